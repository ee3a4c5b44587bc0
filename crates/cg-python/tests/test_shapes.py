"""A start of any shape."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from objectives import Recorded, assert_solved, rosen_pair
from scipy.optimize import Bounds

from cg_solver import check_gradient, minimize

START = np.linspace(-1, 0.5, 6).reshape(2, 3)


def shaped_pair(x):
    value, gradient = rosen_pair(x.ravel())
    return value, gradient.reshape(x.shape)


@pytest.mark.parametrize("jac", [True, "separate", None])
@pytest.mark.parametrize(
    "start", [START, np.asfortranarray(START), START.reshape(6, 1), START.reshape(1, 2, 3)]
)
def test_every_array_has_the_shape_and_the_path_is_the_flat_one(start, jac):
    def solve(x0):
        fun = Recorded(shaped_pair if jac is True else lambda x: shaped_pair(x)[0])
        gradient, callback = Recorded(lambda x: shaped_pair(x)[1]), Recorded(len)
        precondition = Recorded(lambda g: g / 2)
        result = minimize(
            fun,
            x0,
            jac=gradient if jac == "separate" else jac,
            callback=callback,
            options={"precondition": precondition, "return_all": True},
        )
        seen = fun.points + gradient.points + callback.points + precondition.points
        assert {x.shape for x in [*seen, *result.allvecs, result.x, result.jac]} == {x0.shape}
        return result

    shaped, flat = solve(start), solve(start.ravel())
    assert shaped.success and shaped.nfev == flat.nfev
    assert_array_equal(shaped.x.ravel(), flat.x)


UPPER = np.array([[0.1, 0.2, 0.3], [0.1, 0.2, 0.3]])


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds(-9, UPPER),
        Bounds(-9, UPPER[0]),
        Bounds(-9, UPPER.ravel()),
        Bounds(np.full((2, 1), -9), UPPER),
        np.stack([-UPPER, UPPER], axis=-1),
        [(None, end) for end in UPPER.flat],
    ],
)
def test_bounds_are_flat_or_broadcast_to_the_shape(bounds):
    result = minimize(lambda x: (((x - 1) ** 2).sum(), 2 * (x - 1)), START, jac=True, bounds=bounds)
    assert_solved(result, UPPER, atol=0)


def test_a_flat_gradient_will_do_but_no_transpose():
    assert minimize(lambda x: rosen_pair(x.ravel()), START, jac=True).success
    with pytest.raises(ValueError, match=r"gradient has the shape \(3, 2\).*\(2, 3\)"):
        minimize(lambda x: ((x * x).sum(), 2 * x.T), START, jac=True)
    with pytest.raises(ValueError, match=r"bounds has the shape \(3, 2\)"):
        minimize(shaped_pair, START, jac=True, bounds=Bounds(-9, UPPER.T))


def test_the_checker_takes_a_shape():
    check = check_gradient(lambda x: ((x * x).sum(), x * [[2, 2, 2], [2, 5, 2]]), START)
    assert [mismatch.element for mismatch in check.mismatches] == [4]
