"""Problems from Hock and Schittkowski, Test Examples for Nonlinear Programming Codes (1981).

Each has its published start and least value. Derivatives are taken by a complex step, which is exact
to rounding.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy import cos, exp, inf, log, pi, sin, sqrt

from constraint_models import Problem

PUBLISHED: dict[str, Problem] = {}
R2, R3 = sqrt(2), sqrt(3)


def add(
    number: int,
    lowest: float,
    start: Sequence[float],
    formulas: Callable[..., list[Any]],
    equalities: int = 0,
    box: tuple[Any, Any] = (-inf, inf),
) -> None:
    """`formulas` returns f, then the rows that must be 0, then those that must be at least 0."""

    def evaluate(x: Any) -> tuple[float, Any, Any, Any]:
        step = 1e-100
        points = x[:, None] + 1j * step * np.eye(len(x))
        table = np.array(np.broadcast_arrays(*formulas(*points), points[0])[:-1])
        values, slopes = table[:, 0].real, table.imag / step
        return values[0], slopes[0], values[1:], slopes[1:]

    PUBLISHED[f"HS{number}"] = Problem(evaluate, np.array(start, float), equalities, box, lowest)


# fmt: off
add(6, 0, [-1.2, 1], lambda a, b: [(1 - a)**2, 10*(b - a*a)], 1)
add(7, -R3, [2, 2], lambda a, b: [log(1 + a*a) - b, (1 + a*a)**2 + b*b - 4], 1)
add(8, -1, [2, 1], lambda a, b: [-1, a*a + b*b - 25, a*b - 9], 2)
add(9, -0.5, [0, 0], lambda a, b: [sin(pi*a/12)*cos(pi*b/16), 4*a - 3*b], 1)
add(10, -1, [-10, 10], lambda a, b: [a - b, -3*a*a + 2*a*b - b*b + 1])
add(11, -8.498464223, [4.9, 0.1], lambda a, b: [(a - 5)**2 + b*b - 25, b - a*a])
add(12, -30, [0, 0], lambda a, b: [a*a/2 + b*b - a*b - 7*a - 7*b, 25 - 4*a*a - b*b])
add(13, 1, [-2, -2], lambda a, b: [(a - 2)**2 + b*b, (1 - a)**3 - b], 0, (0, inf))
add(14, 9 - 2.875*sqrt(7), [2, 2],
    lambda a, b: [(a - 2)**2 + (b - 1)**2, a - 2*b + 1, 1 - a*a/4 - b*b], 1)
add(15, 306.5, [-2, 1],
    lambda a, b: [100*(b - a*a)**2 + (1 - a)**2, a*b - 1, a + b*b], 0, (-inf, [0.5, inf]))
add(18, 5, [2, 2], lambda a, b: [a*a/100 + b*b, a*b - 25, a*a + b*b - 25], 0, ([2, 0], 50))
add(19, -6961.81381, [20.1, 5.84], lambda a, b: [
    (a - 10)**3 + (b - 20)**3, (a - 5)**2 + (b - 5)**2 - 100, 82.81 - (b - 5)**2 - (a - 6)**2,
], 0, ([13, 0], 100))
add(21, -99.96, [-1, -1], lambda a, b: [a*a/100 + b*b - 100, 10*a - b - 10], 0, ([2, -50], 50))
add(22, 1, [2, 2], lambda a, b: [(a - 2)**2 + (b - 1)**2, 2 - a - b, b - a*a])
add(23, 2, [3, 1], lambda a, b: [
    a*a + b*b, a + b - 1, a*a + b*b - 1, 9*a*a + b*b - 9, a*a - b, b*b - a,
], 0, (-50, 50))
add(24, -1, [1, 0.5], lambda a, b: [
    ((a - 3)**2 - 9)*b**3/(27*R3), a/R3 - b, a + R3*b, 6 - a - R3*b,
], 0, (0, inf))
add(26, 0, [-2.6, 2, 2], lambda a, b, c: [(a - b)**2 + (b - c)**4, (1 + b*b)*a + c**4 - 3], 1)
add(27, 0.04, [2, 2, 2], lambda a, b, c: [(a - 1)**2/100 + (b - a*a)**2, a + c*c + 1], 1)
add(28, 0, [-4, 1, 1], lambda a, b, c: [(a + b)**2 + (b + c)**2, a + 2*b + 3*c - 1], 1)
add(29, -16*R2, [1, 1, 1], lambda a, b, c: [-a*b*c, 48 - a*a - 2*b*b - 4*c*c])
add(30, 1, [1, 1, 1], lambda a, b, c: [a*a + b*b + c*c, a*a + b*b - 1], 0, ([1, -10, -10], 10))
add(31, 6, [1, 1, 1],
    lambda a, b, c: [9*a*a + b*b + 9*c*c, a*b - 1], 0, ([-10, 1, -10], [10, 10, 1]))
add(32, 1, [0.1, 0.7, 0.2], lambda a, b, c: [
    (a + 3*b + c)**2 + 4*(a - b)**2, 1 - a - b - c, 6*b + 4*c - a**3 - 3,
], 1, (0, inf))
add(33, R2 - 6, [0, 0, 3], lambda a, b, c: [
    (a - 1)*(a - 2)*(a - 3) + c, c*c - a*a - b*b, a*a + b*b + c*c - 4,
], 0, (0, [inf, inf, 5]))
add(34, -log(log(10)), [0, 1.05, 2.9],
    lambda a, b, c: [-a, b - exp(a), c - exp(b)], 0, (0, [100, 100, 10]))
add(35, 1/9, [0.5] * 3, lambda a, b, c: [
    9 - 8*a - 6*b - 4*c + 2*a*a + 2*b*b + c*c + 2*a*b + 2*a*c, 3 - a - b - 2*c,
], 0, (0, inf))
add(36, -3300, [10] * 3, lambda a, b, c: [-a*b*c, 72 - a - 2*b - 2*c], 0, (0, [20, 11, 42]))
add(37, -3456, [10] * 3, lambda a, b, c: [-a*b*c, 72 - a - 2*b - 2*c, a + 2*b + 2*c], 0, (0, 42))
add(39, -1, [2] * 4, lambda a, b, c, d: [-a, b - a**3 - c*c, a*a - b - d*d], 2)
add(40, -0.25, [0.8] * 4, lambda a, b, c, d: [-a*b*c*d, a**3 + b*b - 1, a*a*d - c, d*d - b], 3)
add(41, 52/27, [2] * 4, lambda a, b, c, d: [2 - a*b*c, a + 2*b + 2*c - d], 1, (0, [1, 1, 1, 2]))
add(42, 28 - 10*R2, [1] * 4, lambda a, b, c, d: [
    (a - 1)**2 + (b - 2)**2 + (c - 3)**2 + (d - 4)**2, a - 2, c*c + d*d - 2,
], 2)
add(43, -44, [0] * 4, lambda a, b, c, d: [
    a*a + b*b + 2*c*c + d*d - 5*a - 5*b - 21*c + 7*d, 8 - a*a - b*b - c*c - d*d - a + b - c + d,
    10 - a*a - 2*b*b - c*c - 2*d*d + a + d, 5 - 2*a*a - b*b - c*c - 2*a + b + d,
])
add(44, -15, [0] * 4, lambda a, b, c, d: [
    a - b - c - a*c + a*d + b*c - b*d, 8 - a - 2*b, 12 - 4*a - b, 12 - 3*a - 4*b,
    8 - 2*c - d, 8 - c - 2*d, 5 - c - d,
], 0, (0, inf))
add(46, 0, [R2/2, 1.75, 0.5, 2, 2], lambda a, b, c, d, e: [
    (a - b)**2 + (c - 1)**2 + (d - 1)**4 + (e - 1)**6, a*a*d + sin(d - e) - 1, b + c**4*d*d - 2,
], 2)
add(48, 0, [3, 5, -3, 2, -2], lambda a, b, c, d, e: [
    (a - 1)**2 + (b - c)**2 + (d - e)**2, a + b + c + d + e - 5, c - 2*(d + e) + 3,
], 2)
add(49, 0, [10, 7, 2, -3, 0.8], lambda a, b, c, d, e: [
    (a - b)**2 + (c - 1)**2 + (d - 1)**4 + (e - 1)**6, a + b + c + 4*d - 7, c + 5*e - 6,
], 2)
add(50, 0, [35, -31, 11, 5, -5], lambda a, b, c, d, e: [
    (a - b)**2 + (b - c)**2 + (c - d)**4 + (d - e)**2,
    a + 2*b + 3*c - 6, b + 2*c + 3*d - 6, c + 2*d + 3*e - 6,
], 3)
add(52, 1859/349, [2] * 5, lambda a, b, c, d, e: [
    (4*a - b)**2 + (b + c - 2)**2 + (d - 1)**2 + (e - 1)**2, a + 3*b, c + d - 2*e, b - e,
], 3)
add(60, 0.03256820025, [2] * 3, lambda a, b, c: [
    (a - 1)**2 + (a - b)**2 + (b - c)**4, a*(1 + b*b) + c**4 - 4 - 3*R2,
], 1, (-10, 10))
add(61, -143.6461422, [0] * 3, lambda a, b, c: [
    4*a*a + 2*b*b + 2*c*c - 33*a + 16*b - 24*c, 3*a - 2*b*b - 7, 4*a - c*c - 11,
], 2)
add(62, -26272.51448, [0.7, 0.2, 0.1], lambda a, b, c: [
    -32.174*(255*log((a + b + c + 0.03)/(0.09*a + b + c + 0.03))
             + 280*log((b + c + 0.03)/(0.07*b + c + 0.03)) + 290*log((c + 0.03)/(0.13*c + 0.03))),
    a + b + c - 1,
], 1, (0, 1))
add(63, 961.7151721, [2] * 3, lambda a, b, c: [
    1000 - a*a - 2*b*b - c*c - a*b - a*c, 8*a + 14*b + 7*c - 56, a*a + b*b + c*c - 25,
], 2, (0, inf))
add(64, 6299.842428, [1] * 3, lambda a, b, c: [
    5*a + 50000/a + 20*b + 72000/b + 10*c + 144000/c, 1 - 4/a - 32/b - 120/c,
], 0, (1e-5, inf))
add(65, 0.9535288567, [-5, 5, 0], lambda a, b, c: [
    (a - b)**2 + (a + b - 10)**2/9 + (c - 5)**2, 48 - a*a - b*b - c*c,
], 0, ([-4.5, -4.5, -5], [4.5, 4.5, 5]))
add(66, 0.5181632741, [0, 1.05, 2.9],
    lambda a, b, c: [0.2*c - 0.8*a, b - exp(a), c - exp(b)], 0, (0, [100, 100, 10]))
add(71, 17.0140173, [1, 5, 5, 1], lambda a, b, c, d: [
    a*d*(a + b + c) + c, a*a + b*b + c*c + d*d - 40, a*b*c*d - 25,
], 1, (1, 5))
add(77, 0.24150513, [2] * 5, lambda a, b, c, d, e: [
    (a - 1)**2 + (a - b)**2 + (c - 1)**2 + (d - 1)**4 + (e - 1)**6,
    a*a*d + sin(d - e) - 2*R2, b + c**4*d*d - 8 - R2,
], 2)
add(78, -2.91970041, [-2, 1.5, 2, -1, -1], lambda a, b, c, d, e: [
    a*b*c*d*e, a*a + b*b + c*c + d*d + e*e - 10, b*c - 5*d*e, a**3 + b**3 + 1,
], 3)
add(79, 0.0787768209, [2] * 5, lambda a, b, c, d, e: [
    (a - 1)**2 + (a - b)**2 + (b - c)**2 + (c - d)**4 + (d - e)**4,
    a + b*b + c**3 - 2 - 3*R2, b - c*c + d + 2 - 2*R2, a*e - 2,
], 3)
add(100, 680.6300573, [1, 2, 0, 4, 0, 1, 1], lambda a, b, c, d, e, f, g: [
    (a - 10)**2 + 5*(b - 12)**2 + c**4 + 3*(d - 11)**2 + 10*e**6 + 7*f*f + g**4 - 4*f*g - 10*f - 8*g,
    127 - 2*a*a - 3*b**4 - c - 4*d*d - 5*e, 282 - 7*a - 3*b - 10*c*c - d + e,
    196 - 23*a - b*b - 6*f*f + 8*g, -4*a*a - b*b + 3*a*b - 2*c*c - 5*f + 11*g,
])
# The book has 7049.330923, but this lower value is feasible too.
add(106, 7049.248021, [5000, 5000, 5000, 200, 350, 150, 225, 425], lambda a, b, c, d, e, f, g, h: [
    a + b + c, 1 - 0.0025*(d + f), 1 - 0.0025*(e + g - d), 1 - 0.01*(h - e),
    a*f - 833.33252*d - 100*a + 83333.333, b*g - 1250*e - b*d + 1250*d, c*h - 1250000 - c*e + 2500*e,
], 0, ([100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5))
# fmt: on
