//! Problems of Andrei (2008) in which the first or last variable is coupled to all the others.

use super::mgh_scalable::GRID;
use super::vocabulary::*;

pub(super) const EG2: Formula = formula!(|p| {
    p.arrow(1..=p.n() - 1, [1], |[x, first]| sin(first + sq(x) - 1.0))
        + p.at([p.n()], |[x]| 0.5 * sin(sq(x)))
});

/// NONDQUAR, with the given sign between the last two variables.
#[inline(always)]
pub(super) fn nondquar<const GRADIENT: bool>(p: &mut Pass<GRADIENT>, sign: f64) -> f64 {
    let n = p.n();
    p.arrow(1..=n - 2, [n], |[a, b, last]| fourth(a + b + last))
        + p.at([1, 2, n - 1, n], |[a, b, y, z]| sq(a - b) + sq(y + sign * z))
}

/// SINQUAD, with `outer` applied to each of the middle terms.
#[inline(always)]
pub(super) fn sinquad<const GRADIENT: bool>(
    p: &mut Pass<GRADIENT>,
    outer: impl Fn(Dual<3>) -> Dual<3>,
) -> f64 {
    let n = p.n();
    p.arrow(2..=n - 1, [1, n], |[x, first, last]| outer(sin(x - last) - sq(first) + sq(x)))
        + p.at([1, n], |[first, last]| fourth(first - 1.0) + sq(sq(last) - sq(first)))
}

pub(super) const PROBLEMS: &[Definition] = &[
    define(ANDREI, "almost-perturbed-quadratic", at_least(2), All(0.5))
        .f(formula!(|p| p.elements(|i, x| i * sq(x)) + p.at([1, p.n()], |[a, z]| 0.01 * sq(a + z))))
        .zero("0 at 0")
        .noting("Some sources put the last term inside the sum."),
    define(ANDREI, "bdqrtic", at_least(5), All(1.0))
        .f(formula!(|p| p.arrow(1..=p.n() - 4, [p.n()], |[a, b, c, d, last]| {
            sq(3.0 - 4.0 * a) + sq(sq(a) + 2.0 * sq(b) + 3.0 * sq(c) + 4.0 * sq(d) + 5.0 * sq(last))
        })))
        .least("378.7692 (n = 100), 3983.818 (n = 1000); convex", |n| {
            listed(n, &[(100, 378.7692), (1000, 3983.818)])
        })
        .spelt(&[Cutest("BDQRTIC")])
        .beware(&[NoisyValue]),
    define(ANDREI, "arwhead", at_least(2), All(1.0))
        .f(formula!(
            |p| p.arrow(1..=p.n() - 1, [p.n()], |[x, last]| sq(sq(x) + sq(last)) - 4.0 * x + 3.0)
        ))
        .zero("0 at (1, ..., 1, 0)")
        .spelt(&[Cutest("ARWHEAD")])
        .beware(&[NoisyValue])
        .noting("Each term cancels at the minimiser, so f has an absolute error of about 1e-16 n."),
    define(ANDREI, "nondia", at_least(2), All(-1.0))
        .f(formula!(|p| p.arrow(1..=p.n() - 1, [1], |[x, first]| 100.0 * sq(first - sq(x)))
            + p.at([1], |[x]| sq(x - 1.0))))
        .zero("0 at x₁ = 1, xᵢ = ±1")
        .spelt(&[Arzuka("NONDIA"), Cutest("NONDIA")])
        .noting("The last variable does not occur. Some sources let the sum run to n."),
    define(ANDREI, "nondquar", at_least(3), Repeat(&[1.0, -1.0]))
        .f(formula!(|p| nondquar(p, 1.0)))
        .zero("0 at 0, with a singular Hessian")
        .spelt(&[Jiang("nondquar")])
        .noting("That Jiang et al. use this form is assumed."),
    define(ANDREI, "eg2", at_least(2), All(1.0))
        .f(EG2)
        .least("1/2 - n", |n| exact(0.5 - n))
        .spelt(&[Arzuka("EG2"), Jiang("eg2")])
        .beware(&[LocalMinima])
        .noting("Some sources put the last term inside the sum."),
    define(ANDREI, "liarwhd", at_least(2), All(4.0))
        .f(
            formula!(
                |p| p.arrow(1..=p.n(), [1], |[x, first]| 4.0 * sq(sq(x) - first) + sq(x - 1.0))
            ),
        )
        .zero("0 at all ones")
        .spelt(&[Jiang("liarwhd"), Cutest("LIARWHD")]),
    define(ANDREI, "indef", at_least(3), GRID)
        .f(formula!(|p| {
            let n = p.n();
            p.arrow(2..=n - 1, [1, n], |[x, first, last]| x + 0.5 * cos(2.0 * x - last - first))
                + p.at([1, n], |[first, last]| first + last)
        }))
        .no_value("none, nor any stationary point")
        .spelt(&[Cutest("INDEF")])
        .beware(&[UnboundedBelow, Unsolvable]),
    define(ANDREI, "sinquad", at_least(3), All(0.1))
        .f(formula!(|p| sinquad(p, sq)))
        .zero("0 at all ones, with a singular Hessian")
        .spelt(&[Jiang("sinquad"), Cutest("SINQUAD2")])
        .noting("That Jiang et al. use this form is assumed."),
];
