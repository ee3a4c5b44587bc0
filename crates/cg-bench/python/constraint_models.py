"""Large problems with constraints, as people write them for SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse


@dataclass
class Problem:
    """`evaluate` returns f, its gradient, the rows and their Jacobian. The first rows are the
    `equalities`, and the others must be at least 0."""

    evaluate: Callable[[Any], tuple[float, Any, Any, Any]]
    x0: Any
    equalities: int
    box: tuple[Any, Any] = (-np.inf, np.inf)
    lowest: float | None = None


def portfolio(rng: np.random.Generator, n: int = 1000) -> Problem:
    """The least variance for a given mean return, with weights that sum to one."""
    factors, mean = 0.2 * rng.normal(size=(8, n)), rng.uniform(0.02, 0.15, n)
    own, A = rng.uniform(0.02, 0.2, n), np.array([np.ones(n), mean])

    def evaluate(w: Any) -> tuple[float, Any, Any, Any]:
        g = factors.T @ (factors @ w) + own * w
        return 100 * w @ g, 200 * g, A @ w - [1, 0.12], A

    return Problem(evaluate, np.full(n, 1 / n), 1, (0, 0.2))


def support_vectors(rng: np.random.Generator, n: int = 600) -> Problem:
    """The dual problem of a classifier with a Gaussian kernel."""
    X, sign = rng.normal(size=(n, 4)), rng.choice([-1.0, 1], n)
    X += 0.6 * sign[:, None]
    Q = np.outer(sign, sign) * np.exp(-np.sum((X[:, None] - X) ** 2, 2) / 4)

    def evaluate(a: Any) -> tuple[float, Any, Any, Any]:
        g = Q @ a
        return a @ g / 2 - a.sum(), g - 1, sign[None] @ a, sign[None]

    return Problem(evaluate, np.zeros(n), 1, (0, 1))


def ground_state(rng: np.random.Generator, n: int = 800) -> Problem:
    """A Bose-Einstein condensate in a trap, with a state of unit norm."""
    t = np.linspace(-8, 8, n)
    h, trap = t[1] - t[0], t**2 / 2 + 3 * np.cos(rng.uniform(2, 3) * t)

    def evaluate(u: Any) -> tuple[float, Any, Any, Any]:
        linear, cubic = -np.diff(u, 2, prepend=0, append=0) / (2 * h) + h * trap * u, h * u * u * u
        norm = np.array([h * u @ u - 1])
        return u @ linear + 25 * u @ cubic, 2 * linear + 100 * cubic, norm, 2 * h * u[None]

    return Problem(evaluate, np.exp(-(t**2) / 4), 1)


def hanging_chain(rng: np.random.Generator, n: int = 500) -> Problem:
    """Links of unit length between two posts: one sparse row for every two variables."""
    joints = n // 2
    links, mass = joints + 1, rng.uniform(0.5, 1.5, joints)
    k = np.arange(joints)
    places = np.r_[k, k + 1, k, k + 1], np.r_[k, k, joints + k, joints + k]

    def evaluate(z: Any) -> tuple[float, Any, Any, Any]:
        dx = np.diff(z[:joints], prepend=0, append=0.625 * links)
        dy = np.diff(z[joints:], prepend=0, append=0.125 * links)
        A = sparse.csr_array((2 * np.r_[dx[:-1], -dx[1:], dy[:-1], -dy[1:]], places))
        return mass @ z[joints:], np.r_[0 * mass, mass], dx * dx + dy * dy - 1, A

    s = (k + 1) / links
    return Problem(evaluate, links * np.r_[0.625 * s, 0.125 * s - s * (1 - s)], links)


def monotone_fit(rng: np.random.Generator, n: int = 600) -> Problem:
    """The nearest rising sequence to noisy data: one sparse inequality for each variable."""
    data = np.linspace(0, 3, n) ** 2 + rng.normal(size=n)
    A = sparse.csr_array(sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n))
    return Problem(lambda x: ((x - data) @ (x - data), 2 * (x - data), A @ x, A), np.zeros(n), 0)


def sphere(rng: np.random.Generator, n: int) -> Problem:
    """The least eigenvalue of a diagonal matrix, which is 1."""
    diagonal = np.r_[1, rng.uniform(2, 10, n - 1)]

    def evaluate(x: Any) -> tuple[float, Any, Any, Any]:
        return x @ (diagonal * x), 2 * diagonal * x, np.array([x @ x - 1]), 2 * x[None]

    return Problem(evaluate, np.full(n, n**-0.5), 1, lowest=1)


def simplex(rng: np.random.Generator, n: int) -> Problem:
    """The nearest point of the simplex in a weighted norm. Its multiplier is found by bisection."""
    weights, target, ones = n * rng.uniform(1, 10, n), 3 * rng.normal(size=n) / n, np.ones((1, n))

    def evaluate(x: Any) -> tuple[float, Any, Any, Any]:
        g = weights * (x - target)
        return g @ (x - target) / 2, g, np.array([x.sum() - 1]), ones

    low, high = -100.0, 100.0
    for _ in range(60):
        best = np.maximum(target + (low + high) / 2 / weights, 0)
        low, high = (low, (low + high) / 2) if best.sum() > 1 else ((low + high) / 2, high)
    return Problem(evaluate, np.full(n, 1 / n), 1, (0, np.inf), evaluate(best)[0])


LARGE = [portfolio, support_vectors, ground_state, hanging_chain, monotone_fit]
