//! Turns a formula, written once, into a value-only routine and a value-and-gradient routine.

pub(crate) mod dual;
pub(crate) mod shapes;
pub(crate) mod sum;
mod windows;

/// The two compiled forms of one formula. Both expect slices of a legal length.
#[derive(Clone, Copy)]
pub(crate) struct Formula {
    #[cfg(feature = "fastest")]
    pub value: fn(&[f64]) -> f64,
    pub evaluate: fn(&[f64], &mut [f64]) -> f64,
}

impl Formula {
    pub fn value(&self, x: &[f64]) -> f64 {
        #[cfg(feature = "fastest")]
        return (self.value)(x);
        #[cfg(not(feature = "fastest"))]
        (self.evaluate)(x, &mut vec![0.0; x.len()])
    }
}

/// One evaluation. Its methods are the shapes of sum that formulas are made of.
///
/// A formula must begin with exactly one shape that overwrites all of `g`. Only shapes that are
/// documented as adding to `g` may follow. Indices start at 1, as in the sources.
pub(crate) struct Pass<'a, const GRADIENT: bool> {
    pub x: &'a [f64],
    /// As long as `x` if `GRADIENT`, and otherwise empty.
    pub g: &'a mut [f64],
}

/// Compiles `|p| value` or `|p, n| value` twice; `p` is a [`Pass`] and `n` the size as an `f64`.
macro_rules! formula {
    (|$p:ident $(, $n:ident)?| $value:expr) => {{
        fn run<const GRADIENT: bool>(x: &[f64], g: &mut [f64]) -> f64 {
            // Equal lengths let the compiler drop bounds checks.
            let g = if GRADIENT { &mut g[..x.len()] } else { g };
            let $p = &mut $crate::formula::Pass::<GRADIENT> { x, g };
            $(let $n = x.len() as f64;)?
            $value
        }
        $crate::formula::Formula {
            #[cfg(feature = "fastest")]
            value: |x| run::<false>(x, &mut []),
            evaluate: run::<true>,
        }
    }};
}

pub(crate) use formula;
