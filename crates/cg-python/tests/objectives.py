"""Objectives and comparisons that the tests share."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen, rosen_der

START = (-1.2, 1.0)


def rosen_pair(x):
    return rosen(x), rosen_der(x)


def bowl(n, condition=100.0):
    """A quadratic with its minimum at 1, and the diagonal of its Hessian."""
    diagonal = np.geomspace(1, condition, n)

    def pair(x):
        gradient = diagonal * (x - 1)
        return 0.5 * np.sum(gradient * (x - 1)), gradient

    return pair, diagonal


def chain(x):
    """A quadratic with its minimum at 1, which no scaling of the variables makes easier."""
    gradient = np.convolve(x - 1, [-1, 2.01, -1], "same")
    return 0.5 * np.sum(gradient * (x - 1)), gradient


class Recorded:
    """Keeps a copy of each x that `function` is given, and can raise at one call."""

    def __init__(self, function, error=None, at=None):
        self.function, self.error, self.at = function, error, at
        self.points = []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        if self.calls == self.at:
            raise self.error
        return self.function(x, *args)

    @property
    def calls(self):
        return len(self.points)


def assert_solved(result, x=1.0, atol=1e-4):
    assert result.success and result.status == 0, result
    assert_allclose(result.x, np.broadcast_to(x, result.x.shape), atol=atol, rtol=0)


def assert_identical(result, expected, status=0):
    """Two failures can be identical too, so this also checks the `status`."""
    assert expected.status == status, expected
    for field in ("x", "fun", "jac", "nit", "nfev", "status"):
        assert_array_equal(result[field], expected[field], err_msg=field)
