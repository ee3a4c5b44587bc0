//! A multigrid V-cycle for the five-point Laplacian, which is the Hessian of a flat film.
//!
//! The smoothing after the coarse-grid correction reverses the order of that before it. So the
//! cycle is symmetric and positive definite, as a preconditioner must be.

/// One grid, and the coarser ones below it. Its vectors have a border of zeros.
pub struct Multigrid {
    side: usize,
    solution: Vec<f64>,
    load: Vec<f64>,
    coarser: Option<Box<Multigrid>>,
}

impl Multigrid {
    pub fn new(side: usize) -> Self {
        let zeros = vec![0.0; (side + 2) * (side + 2)];
        let coarser = (side > 1).then(|| Box::new(Self::new(side / 2)));
        Self { side, solution: zeros.clone(), load: zeros, coarser }
    }

    /// Overwrites `out` with about −Δ⁻¹·`g`.
    pub fn apply(&mut self, g: &[f64], out: &mut [f64]) {
        let (side, width) = (self.side, self.side + 2);
        for (row, g) in self.load.chunks_mut(width).skip(1).zip(g.chunks(side)) {
            row[1..=side].copy_from_slice(g);
        }
        self.cycle();
        for (row, out) in self.solution.chunks(width).skip(1).zip(out.chunks_mut(side)) {
            out.copy_from_slice(&row[1..=side]);
        }
    }

    fn cycle(&mut self) {
        self.solution.fill(0.0);
        self.relax([0, 1]);
        if let Some(coarser) = &mut self.coarser {
            let (u, width) = (&mut self.solution, self.side + 2);
            coarser.load.fill(0.0);
            for_each_node(self.side, coarser.side, |node, corners| {
                let residual = self.load[node] + neighbours(u, node, width) - 4.0 * u[node];
                for (corner, weight) in corners {
                    coarser.load[corner] += weight * residual;
                }
            });
            coarser.cycle();
            for_each_node(self.side, coarser.side, |node, corners| {
                u[node] += corners.iter().map(|&(k, w)| w * coarser.solution[k]).sum::<f64>();
            });
        }
        self.relax([1, 0]);
    }

    /// A Gauss–Seidel sweep over each colour of the chessboard.
    fn relax(&mut self, colours: [usize; 2]) {
        let (u, width) = (&mut self.solution, self.side + 2);
        for colour in colours {
            for row in 1..=self.side {
                for column in (1 + (row + colour) % 2..=self.side).step_by(2) {
                    let node = row * width + column;
                    u[node] = 0.25 * (self.load[node] + neighbours(u, node, width));
                }
            }
        }
    }
}

fn neighbours(u: &[f64], node: usize, width: usize) -> f64 {
    u[node - 1] + u[node + 1] + u[node - width] + u[node + width]
}

/// Visits each fine node with the four coarse nodes around it, and their bilinear weights.
fn for_each_node(fine: usize, coarse: usize, mut visit: impl FnMut(usize, [(usize, f64); 4])) {
    let ratio = (coarse + 1) as f64 / (fine + 1) as f64;
    let locate = |node: usize| {
        let position = node as f64 * ratio;
        (node, position as usize, position.fract())
    };
    let axis: Vec<_> = (1..=fine).map(locate).collect();
    for &(row, i, s) in &axis {
        for &(column, j, t) in &axis {
            let (a, b) = (i * (coarse + 2) + j, (i + 1) * (coarse + 2) + j);
            let (p, q) = (1.0 - s, 1.0 - t);
            let corners = [(a, p * q), (a + 1, p * t), (b, s * q), (b + 1, s * t)];
            visit(row * (fine + 2) + column, corners);
        }
    }
}
