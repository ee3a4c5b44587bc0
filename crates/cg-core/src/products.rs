//! The inner products that a direction formula reads.

/// The step just taken, and the inner products of the vectors around it.
///
/// `g` is the new gradient, `g0` the previous one, `d` the previous direction, `s = αd` the step,
/// and `y = g − g0`. With a preconditioner P, these are the inner products of the problem in the
/// variables P^(−1/2)·x, so a formula needs no change to support preconditioning.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Products {
    /// The step α along `d`, after any acceleration.
    pub alpha: f64,
    /// The value of f at the new point. After an interpolated step, it and `g` are estimates.
    pub f: f64,
    /// The value of f at the previous point.
    pub f0: f64,
    /// g·g
    pub gg: f64,
    /// g·y
    pub gy: f64,
    /// y·y
    pub yy: f64,
    /// g·d
    pub gd: f64,
    /// d·y
    pub dy: f64,
    /// d·d
    pub dd: f64,
    /// g0·g0
    pub g0g0: f64,
    /// g0·d
    pub g0d: f64,
    /// Steps taken since the last [`Start`](crate::Branch::Start), [`Restart`](crate::Branch::Restart)
    /// or [`Fallback`](crate::Branch::Fallback) direction, this one included.
    pub steps_since_restart: usize,
}

impl Products {
    /// g·g0
    pub fn gg0(&self) -> f64 {
        self.gg - self.gy
    }

    /// s·g
    pub fn sg(&self) -> f64 {
        self.alpha * self.gd
    }

    /// s·y
    pub fn sy(&self) -> f64 {
        self.alpha * self.dy
    }

    /// s·s
    pub fn ss(&self) -> f64 {
        self.alpha * self.alpha * self.dd
    }
}
