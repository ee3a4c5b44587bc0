//! Non-negative least squares, by Lawson and Hanson's active-set method, for a unit right-hand side.

/// A column is linearly dependent if its component orthogonal to the chosen columns is at most this
/// fraction of its norm.
const DEPENDENT: f64 = 1e-11;
/// A column is added only if the cosine of its angle with the residual exceeds this.
const USELESS: f64 = 1e-12;

/// Finds the weights w ≥ 0 that bring Σ wⱼ·columnⱼ nearest to (0, …, 0, 1).
#[derive(Default)]
pub(super) struct LeastSquares {
    rows: usize,
    columns: Vec<f64>,
    pub weights: Vec<f64>,
    /// The right-hand side minus Σ wⱼ·columnⱼ.
    pub residual: Vec<f64>,
    /// The indices of the columns with a positive weight, and their QR factors. Q and R are
    /// column-major, with `rows` numbers in each column.
    chosen: Vec<usize>,
    q: Vec<f64>,
    r: Vec<f64>,
    solution: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn subtract(from: &mut [f64], factor: f64, v: &[f64]) {
    from.iter_mut().zip(v).for_each(|(from, v)| *from -= factor * v);
}

impl LeastSquares {
    pub fn new(rows: usize, most_columns: usize) -> Self {
        Self {
            rows,
            columns: Vec::with_capacity(rows * most_columns),
            weights: Vec::with_capacity(most_columns),
            residual: vec![0.0; rows],
            chosen: Vec::with_capacity(rows),
            q: vec![0.0; rows * rows],
            r: vec![0.0; rows * rows],
            solution: vec![0.0; rows],
        }
    }

    pub fn clear(&mut self) {
        self.columns.clear();
    }

    pub fn push(&mut self, column: impl Iterator<Item = f64>) {
        self.columns.extend(column);
    }

    pub fn solve(&mut self) {
        self.weights.clear();
        self.weights.resize(self.columns.len() / self.rows, 0.0);
        self.chosen.clear();
        self.update_residual();
        for _ in 0..4 * self.weights.len() {
            let Some(column) = self.most_useful() else { break };
            self.chosen.push(column);
            if !self.factor(self.chosen.len() - 1) {
                self.chosen.pop();
                break;
            }
            while !self.move_to_solution() {}
            self.update_residual();
            if self.weights[column] == 0.0 {
                break;
            }
        }
    }

    fn most_useful(&self) -> Option<usize> {
        let least = USELESS * dot(&self.residual, &self.residual).sqrt();
        let unused =
            self.columns.chunks(self.rows).enumerate().filter(|(j, _)| self.weights[*j] == 0.0);
        let gains =
            unused.map(|(j, column)| (j, dot(column, &self.residual) / dot(column, column).sqrt()));
        let best = gains.filter(|(_, gain)| *gain > least).max_by(|a, b| a.1.total_cmp(&b.1));
        best.filter(|_| self.chosen.len() < self.rows).map(|(j, _)| j)
    }

    /// Orthogonalises chosen column `k` by Gram–Schmidt, applied twice to keep Q orthogonal.
    /// Returns whether the column is linearly independent.
    fn factor(&mut self, k: usize) -> bool {
        let (rows, column) = (self.rows, &self.columns[self.chosen[k] * self.rows..][..self.rows]);
        let (earlier, rest) = self.q.split_at_mut(k * rows);
        let (q, r) = (&mut rest[..rows], &mut self.r[k * rows..][..=k]);
        q.copy_from_slice(column);
        r.fill(0.0);
        for (j, other) in earlier.chunks(rows).enumerate().cycle().take(2 * k) {
            let product = dot(other, q);
            subtract(q, product, other);
            r[j] += product;
        }
        r[k] = dot(q, q).sqrt();
        q.iter_mut().for_each(|q| *q /= r[k]);
        r[k] > DEPENDENT * dot(column, column).sqrt()
    }

    /// Moves the weights towards the unconstrained least-squares solution on the chosen columns. If
    /// a weight reaches 0 first, drops that column and returns false.
    fn move_to_solution(&mut self) -> bool {
        let (rows, count) = (self.rows, self.chosen.len());
        (0..count).for_each(|k| self.solution[k] = self.q[k * rows + rows - 1]);
        for k in (0..count).rev() {
            let weight = self.solution[k] / self.r[k * rows + k];
            self.solution[k] = weight;
            subtract(&mut self.solution[..k], weight, &self.r[k * rows..]);
        }
        let pairs = self.chosen.iter().map(|j| self.weights[*j]).zip(&self.solution).enumerate();
        let blocking =
            pairs.filter(|(_, (_, to))| **to <= 0.0).map(|(k, (from, to))| (k, from / (from - to)));
        let first = blocking.min_by(|a, b| a.1.total_cmp(&b.1));
        let share = first.map_or(1.0, |(_, share)| share.max(0.0));
        for (j, to) in self.chosen.iter().zip(&self.solution) {
            self.weights[*j] += share * (to - self.weights[*j]);
        }
        let Some((dropped, _)) = first else { return true };
        self.weights[self.chosen.remove(dropped)] = 0.0;
        for k in dropped..count - 1 {
            self.factor(k);
        }
        false
    }

    fn update_residual(&mut self) {
        self.residual.fill(0.0);
        self.residual[self.rows - 1] = 1.0;
        // Projecting twice keeps the direction of a tiny residual accurate.
        for q in
            self.q.chunks(self.rows).take(self.chosen.len()).cycle().take(2 * self.chosen.len())
        {
            let product = dot(q, &self.residual);
            subtract(&mut self.residual, product, q);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_meets_the_conditions_of_optimality() {
        for (rows, count) in [(2, 1), (3, 8), (6, 4), (9, 30), (20, 25)] {
            let element = |j: usize, i: usize| ((1 + i + rows * j).pow(2) as f64).sin() + 0.3;
            let mut problem = LeastSquares::new(rows, count);
            (0..count).for_each(|j| problem.push((0..rows).map(|i| element(j, i))));
            problem.solve();
            let sum = |i| (0..count).map(|j| problem.weights[j] * element(j, i)).sum::<f64>();
            let residual: Vec<f64> = (0..rows).map(|i| f64::from(i + 1 == rows) - sum(i)).collect();
            assert!(residual.iter().zip(&problem.residual).all(|(a, b)| (a - b).abs() < 1e-12));
            for (j, weight) in problem.weights.iter().enumerate() {
                let gain: f64 = (0..rows).map(|i| element(j, i) * residual[i]).sum();
                assert!(
                    *weight >= 0.0 && gain < 1e-10 && (weight * gain).abs() < 1e-10,
                    "{rows}, {j}"
                );
            }
        }
    }
}
