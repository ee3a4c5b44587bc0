//! The value R against which a step's decrease is measured.

use cg_core::InvalidParameter;

/// A rule for the reference value R in the sufficient decrease condition φ(α) ≤ R + c1·α·φ′(0). It
/// computes [`Request::reference`](crate::Request) from the values f₀, f₁, … at the iterates. If R
/// can exceed the latest value, the search is *nonmonotone*.
///
/// For the rules in this crate, R is never below the latest value. It is −∞ until the first value
/// is recorded.
pub trait Reference: Send + Sync {
    /// Forgets the past, and starts from f₀ = `value`.
    fn reset(&mut self, value: f64);

    /// Records the value at the next iterate.
    fn push(&mut self, value: f64);

    /// R for a search from the latest iterate.
    fn value(&self) -> f64;
}

/// R is the latest value, so every step must decrease f.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Monotone {
    latest: f64,
}

impl Monotone {
    /// Creates the rule, with no value recorded.
    pub const fn new() -> Self {
        Self { latest: f64::NEG_INFINITY }
    }
}

impl Default for Monotone {
    fn default() -> Self {
        Self::new()
    }
}

impl Reference for Monotone {
    fn reset(&mut self, value: f64) {
        self.latest = value;
    }

    fn push(&mut self, value: f64) {
        self.latest = value;
    }

    fn value(&self) -> f64 {
        self.latest
    }
}

/// R is the largest of the last m + 1 values (Grippo, Lampariello and Lucidi 1986).
///
/// It allocates only when it is made or cloned.
#[derive(Clone, Debug, PartialEq)]
pub struct Grippo {
    /// A ring buffer, whose unused entries are −∞.
    values: Box<[f64]>,
    latest: usize,
}

impl Grippo {
    /// Creates the rule for 0 ≤ m ≤ 10 000. The usual choice is 10, and 0 gives a monotone search.
    pub fn new(m: usize) -> Result<Self, InvalidParameter> {
        InvalidParameter::check_count("m", m, m <= 10_000, "at most 10000")?;
        Ok(Self { values: vec![f64::NEG_INFINITY; m + 1].into(), latest: 0 })
    }
}

impl Reference for Grippo {
    fn reset(&mut self, value: f64) {
        self.values.fill(f64::NEG_INFINITY);
        self.push(value);
    }

    fn push(&mut self, value: f64) {
        self.latest = (self.latest + 1) % self.values.len();
        self.values[self.latest] = value;
    }

    fn value(&self) -> f64 {
        self.values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }
}

/// R is a weighted mean C of all the values so far (Zhang and Hager 2004).
///
/// Starting from Q₀ = 1 and C₀ = f₀, it sets Qₖ₊₁ = ζₖQₖ + 1 and Cₖ₊₁ = (ζₖQₖCₖ + fₖ₊₁)/Qₖ₊₁. If
/// fₖ₊₁ > Cₖ, which can happen only after a step that the search did not choose, then Cₖ₊₁ = fₖ₊₁.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ZhangHager {
    first_zetas: [f64; 2],
    /// ζₖ and ζₖ₊₁.
    zetas: [f64; 2],
    q: f64,
    c: f64,
}

impl ZhangHager {
    /// Uses a constant ζ, with 0 ≤ ζ ≤ 1. The usual choice is 0.85. ζ = 0 gives a monotone search,
    /// and ζ = 1 makes R the mean of all the values.
    pub fn new(zeta: f64) -> Result<Self, InvalidParameter> {
        Self::averaged(weight("zeta", zeta)?, zeta)
    }

    /// Uses ζₖ₊₁ = (ζₖ + ζₖ₋₁)/2, as in Li and Yang (2015). Requires 0 ≤ ζ₀ ≤ 1 and 0 ≤ ζ₁ ≤ 1.
    pub fn averaged(zeta0: f64, zeta1: f64) -> Result<Self, InvalidParameter> {
        let zetas = [weight("zeta0", zeta0)?, weight("zeta1", zeta1)?];
        Ok(Self { first_zetas: zetas, zetas, q: 0.0, c: f64::NEG_INFINITY })
    }
}

fn weight(name: &'static str, zeta: f64) -> Result<f64, InvalidParameter> {
    InvalidParameter::check(name, zeta, (0.0..=1.0).contains(&zeta), "in [0, 1]")
}

impl Reference for ZhangHager {
    fn reset(&mut self, value: f64) {
        (self.zetas, self.q, self.c) = (self.first_zetas, 1.0, value);
    }

    fn push(&mut self, value: f64) {
        let [zeta, next] = self.zetas;
        self.zetas = [next, zeta.midpoint(next)];
        let past = zeta * self.q;
        self.q = past + 1.0;
        // In this form rounding cannot take C below the latest value, nor overflow to infinity.
        let share = past / self.q;
        self.c = value + (share * self.c - share * value).max(0.0);
    }

    fn value(&self) -> f64 {
        self.c
    }
}
