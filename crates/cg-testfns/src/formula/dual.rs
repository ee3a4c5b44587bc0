//! Forward-mode differentiation that compiles to what one would write by hand.
//!
//! IEEE arithmetic forbids the compiler to drop a product with zero, so a plain dual number pays
//! for every partial in every operation, and turns an infinity into NaN in partials that should be
//! zero. Here each number records which variables it depends on. After inlining that record is a
//! constant, and only the partials that exist are computed: none at all in a value-only pass.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The additive identity of IEEE arithmetic, which is −0 and not +0. The compiler removes an
/// addition of it.
pub(crate) const NOTHING: f64 = -0.0;

/// A value with its partial derivatives by `N` variables.
#[derive(Clone, Copy)]
pub(crate) struct Dual<const N: usize> {
    pub value: f64,
    /// [`NOTHING`] wherever the bit of `depends` is clear.
    pub partials: [f64; N],
    depends: u32,
}

impl<const N: usize> Dual<N> {
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self { value, partials: [NOTHING; N], depends: 0 }
    }

    /// The `N` variables, or constants if no gradient is wanted.
    #[inline(always)]
    pub fn variables(values: [f64; N], gradient: bool) -> [Self; N] {
        let mut variables = [Self::constant(0.0); N];
        for k in 0..N {
            variables[k].value = values[k];
            if gradient {
                variables[k].partials[k] = 1.0;
                variables[k].depends = 1 << k;
            }
        }
        variables
    }

    /// The chain rule: a function of `self` that has this value and slope.
    #[inline(always)]
    pub fn through(mut self, value: f64, slope: f64) -> Self {
        self.value = value;
        for k in 0..N {
            if self.depends & (1 << k) != 0 {
                self.partials[k] *= slope;
            }
        }
        self
    }

    /// `slope` times the gradient of `self`, with no value.
    #[inline(always)]
    pub fn gradient_times(self, slope: f64) -> Self {
        self.through(NOTHING, slope)
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        self.depends |= other.depends;
        for k in 0..N {
            self.partials[k] += other.partials[k];
        }
        self
    }
}

impl<const N: usize> Neg for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.through(-self.value, -1.0)
    }
}

macro_rules! operators {
    ($($op:ident $method:ident |$a:ident: $left:ty, $b:ident: $right:ty| $result:expr;)*) => {$(
        impl<const N: usize> $op<$right> for $left {
            type Output = Dual<N>;

            #[inline(always)]
            fn $method(self, $b: $right) -> Dual<N> {
                let $a = self;
                $result
            }
        }
    )*};
}

operators! {
    Add add |a: Dual<N>, c: f64| Dual { value: a.value + c, ..a };
    Add add |c: f64, a: Dual<N>| a + c;
    Sub sub |a: Dual<N>, b: Dual<N>| a + -b;
    Sub sub |a: Dual<N>, c: f64| a + -c;
    Sub sub |c: f64, a: Dual<N>| -a + c;
    Mul mul |a: Dual<N>, b: Dual<N>| a * b.value + b.gradient_times(a.value);
    Mul mul |a: Dual<N>, c: f64| a.through(a.value * c, c);
    Mul mul |c: f64, a: Dual<N>| a * c;
    Div div |c: f64, a: Dual<N>| Dual::constant(c) / a;
    Div div |a: Dual<N>, b: Dual<N>| {
        let (quotient, inverse) = (a.value / b.value, 1.0 / b.value);
        a.through(quotient, inverse) + b.gradient_times(-quotient * inverse)
    };
}

#[inline(always)]
pub(crate) fn sq<const N: usize>(a: Dual<N>) -> Dual<N> {
    a.through(a.value * a.value, 2.0 * a.value)
}

#[inline(always)]
pub(crate) fn cube<const N: usize>(a: Dual<N>) -> Dual<N> {
    let square = a.value * a.value;
    a.through(square * a.value, 3.0 * square)
}

#[inline(always)]
pub(crate) fn fourth<const N: usize>(a: Dual<N>) -> Dual<N> {
    let square = a.value * a.value;
    a.through(square * square, 4.0 * a.value * square)
}

#[inline(always)]
pub(crate) fn abs<const N: usize>(a: Dual<N>) -> Dual<N> {
    a.through(a.value.abs(), a.value.signum())
}

#[inline(always)]
pub(crate) fn sqrt<const N: usize>(a: Dual<N>) -> Dual<N> {
    let root = a.value.sqrt();
    a.through(root, 0.5 / root)
}

#[inline(always)]
pub(crate) fn exp<const N: usize>(a: Dual<N>) -> Dual<N> {
    let power = libm::exp(a.value);
    a.through(power, power)
}

#[inline(always)]
pub(crate) fn ln<const N: usize>(a: Dual<N>) -> Dual<N> {
    a.through(libm::log(a.value), 1.0 / a.value)
}

// libm's `sincos` shares its argument reduction and kernels with `sin` and `cos`, so both passes
// get the same bits.
#[inline(always)]
pub(crate) fn sin<const N: usize>(a: Dual<N>) -> Dual<N> {
    if a.depends == 0 {
        return Dual::constant(libm::sin(a.value));
    }
    let (sin, cos) = libm::sincos(a.value);
    a.through(sin, cos)
}

#[inline(always)]
pub(crate) fn cos<const N: usize>(a: Dual<N>) -> Dual<N> {
    if a.depends == 0 {
        return Dual::constant(libm::cos(a.value));
    }
    let (sin, cos) = libm::sincos(a.value);
    a.through(cos, -sin)
}

#[inline(always)]
pub(crate) fn tan<const N: usize>(a: Dual<N>) -> Dual<N> {
    let tan = libm::tan(a.value);
    a.through(tan, 1.0 + tan * tan)
}
