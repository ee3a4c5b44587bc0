//! Small convex quadratic programs, by the dual method of Goldfarb and Idnani (1983).

use crate::matrix::{add_scaled, dot};

/// A limit on the step: `lower ≤ normal·d ≤ upper`, to within `slack`.
pub(super) struct Limit {
    pub normal: Vec<f64>,
    pub lower: f64,
    pub upper: f64,
    pub slack: f64,
}

/// The minimum of g·d + d·Bd/2 within the limits.
pub(super) struct Minimum {
    pub step: Vec<f64>,
    /// One for each limit, such that g + Bd = Σ multiplier·normal.
    pub multipliers: Vec<f64>,
    /// The active limits, each as its index and the value that normal·d is held at.
    pub held: Vec<(usize, f64)>,
    /// A basis of the null space of the active normals, with zᵢ·Bzⱼ = δᵢⱼ.
    pub tangents: Vec<Vec<f64>>,
}

pub(super) struct Program<'a> {
    /// A basis of all directions, with zᵢ·Bzⱼ = δᵢⱼ.
    pub basis: &'a [Vec<f64>],
    pub gradient: &'a [f64],
    /// The first `bounds` limits are the bounds on the variables, which are never omitted.
    pub limits: &'a [Limit],
    pub bounds: usize,
    /// A normal is linearly dependent on others if at most this fraction of it lies outside their
    /// span.
    pub dependence: f64,
}

struct Active {
    index: usize,
    /// +1 on the lower side, and −1 on the upper.
    sign: f64,
    multiplier: f64,
    /// This limit's column of R, where Jᵀ·N = R for the active normals N.
    column: Vec<f64>,
}

/// Why a program was not solved.
enum Obstacle {
    /// This limit contradicts others.
    Conflict(usize),
    Cycle,
}

impl Program<'_> {
    /// Rows that contradict the others are left out: far from a solution, the linearisations of
    /// consistent constraints often do. Returns `None` if rounding makes the method cycle.
    pub fn solve(&self) -> Option<Minimum> {
        let mut omitted = vec![false; self.limits.len()];
        for _ in 0..=self.gradient.len() + 10 {
            let mut state = State {
                program: self,
                basis: self.basis.to_vec(),
                active: Vec::new(),
                step: Vec::new(),
            };
            match state.solve(&omitted) {
                Ok(()) => return Some(state.into_minimum()),
                Err(Obstacle::Conflict(index)) => omitted[index] = true,
                Err(Obstacle::Cycle) => break,
            }
        }
        None
    }
}

struct State<'a> {
    program: &'a Program<'a>,
    /// The columns of Goldfarb and Idnani's J. With q active limits, the columns after the first q
    /// span the null space of their normals.
    basis: Vec<Vec<f64>>,
    active: Vec<Active>,
    step: Vec<f64>,
}

impl State<'_> {
    fn solve(&mut self, omitted: &[bool]) -> Result<(), Obstacle> {
        let limits = self.program.limits;
        let mut is_settled = omitted.to_vec();
        for (index, limit) in limits.iter().enumerate().filter(|(_, l)| l.lower == l.upper) {
            is_settled[index] = true;
            let column = self.coordinates(&limit.normal, 1.0);
            if self.free_part(&column).is_some() {
                self.add(Active { index, sign: 1.0, multiplier: 0.0, column });
            }
        }
        self.settle();
        let lengths: Vec<f64> = limits.iter().map(|l| dot(&l.normal, &l.normal).sqrt()).collect();
        for _ in 0..10 * (self.step.len() + limits.len()) + 10 {
            let mut candidates = is_settled.clone();
            self.active.iter().for_each(|active| candidates[active.index] = true);
            let reach = dot(&self.step, &self.step).sqrt();
            let broken =
                (0..limits.len()).filter(|&index| !candidates[index]).filter_map(|index| {
                    let (limit, length) = (&limits[index], lengths[index]);
                    let value = dot(&limit.normal, &self.step);
                    let (gap, sign) = if value < limit.lower {
                        (limit.lower - value, 1.0)
                    } else {
                        (value - limit.upper, -1.0)
                    };
                    (gap > limit.slack + 1e-14 * length * reach).then_some((
                        gap / length,
                        index,
                        sign,
                    ))
                });
            let Some((_, index, sign)) = broken.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                return Ok(());
            };
            self.enforce(index, sign)?;
        }
        Err(Obstacle::Cycle)
    }

    /// Makes a violated limit active, and releases any active limit whose multiplier reaches 0 on
    /// the way.
    fn enforce(&mut self, index: usize, sign: f64) -> Result<(), Obstacle> {
        let Program { limits, bounds, .. } = *self.program;
        let normal = &limits[index].normal;
        loop {
            let (column, q) = (self.coordinates(normal, sign), self.active.len());
            let rates = self.solve_triangle(column[..q].to_vec());
            let releasable =
                self.active.iter().zip(&rates).enumerate().filter(|(_, (active, rate))| {
                    **rate > 0.0 && limits[active.index].lower < limits[active.index].upper
                });
            let first =
                releasable.map(|(k, (active, rate))| (active.multiplier.max(0.0) / rate, k));
            let release = first.min_by(|a, b| a.0.total_cmp(&b.0));
            let gap = self.target(index, sign) - sign * dot(normal, &self.step);
            let full = self.free_part(&column).map(|squared| gap / squared);
            match (full, release) {
                (Some(full), _) if release.is_none_or(|(partial, _)| full <= partial) => {
                    self.add(Active { index, sign, multiplier: 0.0, column });
                    self.settle();
                    return Ok(());
                }
                (_, Some((partial, k))) => {
                    for (z, share) in
                        self.basis.iter().zip(&column).skip(q).filter(|_| full.is_some())
                    {
                        add_scaled(&mut self.step, partial * share, z);
                    }
                    self.active
                        .iter_mut()
                        .zip(&rates)
                        .for_each(|(a, rate)| a.multiplier -= partial * rate);
                    self.release(k);
                }
                _ if index >= bounds => return Err(Obstacle::Conflict(index)),
                _ => {
                    let rows =
                        self.active.iter().zip(&rates).filter(|(active, _)| active.index >= bounds);
                    let culprit = rows.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
                    return Err(culprit
                        .map_or(Obstacle::Cycle, |(active, _)| Obstacle::Conflict(active.index)));
                }
            }
        }
    }

    fn target(&self, index: usize, sign: f64) -> f64 {
        let limit = &self.program.limits[index];
        if sign > 0.0 { limit.lower } else { -limit.upper }
    }

    /// sign·Jᵀv
    fn coordinates(&self, v: &[f64], sign: f64) -> Vec<f64> {
        self.basis.iter().map(|z| sign * dot(z, v)).collect()
    }

    /// The squared norm of the part of a normal outside the span of the active normals, or `None`
    /// if the normal depends on them.
    fn free_part(&self, column: &[f64]) -> Option<f64> {
        let free = &column[self.active.len()..];
        Some(dot(free, free))
            .filter(|&free| free > self.program.dependence.powi(2) * dot(column, column))
    }

    /// R⁻¹v
    fn solve_triangle(&self, mut v: Vec<f64>) -> Vec<f64> {
        for (k, active) in self.active.iter().enumerate().rev() {
            v[k] /= active.column[k];
            let element = v[k];
            add_scaled(&mut v[..k], -element, &active.column);
        }
        v
    }

    /// Recomputes the step and the multipliers from the active limits. Updating them instead would
    /// lose accuracy when the unconstrained minimiser is much larger than the step.
    fn settle(&mut self) {
        let mut y = self.coordinates(self.program.gradient, -1.0);
        let mut forces = Vec::new();
        for (k, active) in self.active.iter().enumerate() {
            let rest = self.target(active.index, active.sign) - dot(&active.column[..k], &y[..k]);
            forces.push(rest / active.column[k] - y[k]);
            y[k] = rest / active.column[k];
        }
        self.step = vec![0.0; y.len()];
        self.basis.iter().zip(&y).for_each(|(z, &y)| add_scaled(&mut self.step, y, z));
        let multipliers = self.solve_triangle(forces);
        self.active.iter_mut().zip(multipliers).for_each(|(active, new)| active.multiplier = new);
    }

    fn add(&mut self, mut new: Active) {
        let q = self.active.len();
        for k in (q..new.column.len() - 1).rev() {
            if let Some(rotation) = Rotation::that_clears(&mut new.column, k) {
                rotation.turn_pair(&mut self.basis, k, k + 1);
            }
        }
        new.column.truncate(q + 1);
        self.active.push(new);
    }

    fn release(&mut self, position: usize) {
        self.active.remove(position);
        for k in position..self.active.len() {
            if let Some(rotation) = Rotation::that_clears(&mut self.active[k].column, k) {
                rotation.turn_pair(&mut self.basis, k, k + 1);
                self.active[k + 1..]
                    .iter_mut()
                    .for_each(|later| rotation.turn(&mut later.column, k, k + 1));
            }
            self.active[k].column.truncate(k + 1);
        }
    }

    fn into_minimum(mut self) -> Minimum {
        let mut multipliers = vec![0.0; self.program.limits.len()];
        for active in &self.active {
            let limit = &self.program.limits[active.index];
            let least = if limit.lower < limit.upper { 0.0 } else { f64::NEG_INFINITY };
            multipliers[active.index] = active.sign * active.multiplier.max(least);
        }
        let held =
            self.active.iter().map(|a| (a.index, a.sign * self.target(a.index, a.sign))).collect();
        Minimum {
            multipliers,
            held,
            tangents: self.basis.split_off(self.active.len()),
            step: self.step,
        }
    }
}

/// A plane rotation, which takes (a, b) to (cos·a + sin·b, cos·b − sin·a).
#[derive(Clone, Copy)]
pub(super) struct Rotation {
    pub cos: f64,
    pub sin: f64,
}

impl Rotation {
    /// Applies and returns the Givens rotation that makes `v[k + 1]` zero, or returns `None` if it
    /// is zero already.
    fn that_clears(v: &mut [f64], k: usize) -> Option<Self> {
        let (a, b) = (v[k], v[k + 1]);
        let scale = a.abs().max(b.abs());
        let length = scale * ((a / scale).powi(2) + (b / scale).powi(2)).sqrt();
        (b != 0.0).then(|| {
            (v[k], v[k + 1]) = (length, 0.0);
            Self { cos: a / length, sin: b / length }
        })
    }

    fn of(self, a: f64, b: f64) -> (f64, f64) {
        (self.cos * a + self.sin * b, self.cos * b - self.sin * a)
    }

    pub fn turn(self, v: &mut [f64], i: usize, j: usize) {
        (v[i], v[j]) = self.of(v[i], v[j]);
    }

    /// Rotates the vectors i and j, where i < j.
    pub fn turn_pair(self, vectors: &mut [Vec<f64>], i: usize, j: usize) {
        let (head, tail) = vectors.split_at_mut(j);
        head[i].iter_mut().zip(&mut tail[0]).for_each(|(a, b)| (*a, *b) = self.of(*a, *b));
    }
}
