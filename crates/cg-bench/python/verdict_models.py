"""Problems with a known minimum, on which a solver can easily report the wrong status.

Each family draws its own data, and `k` says which of its variants is wanted.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize
from scipy.special import expit, logsumexp, softmax

VARIANTS = 18

Function = Callable[[Any], tuple[Any, Any]]


@dataclass
class Case:
    """An answer is right if the exact f is within `close` of `lowest`."""

    exact: Function
    start: Any
    lowest: float
    close: float
    bounds: Any = None
    spoil: Callable[[Any, float], float] = lambda x, f: f


Family = Callable[[Generator, int], Case]
FAMILIES: dict[str, Family] = {}


def family(draw: Family) -> Family:
    FAMILIES[draw.__name__] = draw
    return draw


def polynomial(rng: Generator, t: Any, degree: int) -> Case:
    centred, raw = np.vander((t - t.mean()) / t.std(), degree + 1), np.vander(t, degree + 1)
    y = centred @ (5 * rng.normal(size=degree + 1)) + rng.normal(size=len(t))
    lowest = np.linalg.lstsq(centred, y)[1][0]
    return Case(
        lambda w: ((r := raw @ w - y) @ r, 2 * raw.T @ r),
        np.zeros(degree + 1),
        lowest,
        1e-3 * lowest,
    )


def bowl(rng: Generator, condition: float, centre: Any) -> Case:
    n = len(centre)
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0]
    root = np.logspace(0, np.log10(condition) / 2, n)[:, None] * rotation
    start = centre + 3 * rng.normal(size=n)
    return Case(lambda x: ((r := root @ (x - centre)) @ r / 2, root.T @ r), start, 0, 1e-3)


@family
def calendar_years(rng: Generator, k: int) -> Case:
    return polynomial(rng, np.linspace(2024 - [15, 40, 100][k // 3 % 3], 2024, 36), 1 + k % 3)


@family
def unix_times(rng: Generator, k: int) -> Case:
    return polynomial(rng, 1.75e9 + np.sort(rng.uniform(0, 120 * 8 ** (k % 6), 50)), 1)


@family
def constant_in_f(rng: Generator, k: int) -> Case:
    case = bowl(rng, 100.0 ** (1 + k // 3), rng.normal(size=[2, 6, 15][k % 3]))
    return replace(case, spoil=lambda x, f: f + 1e6)


@family
def far_origin(rng: Generator, k: int) -> Case:
    return bowl(rng, 100.0 ** (1 + k // 3), 1e5 + rng.normal(size=[2, 6, 15][k % 3]))


@family
def noise(rng: Generator, k: int) -> Case:
    size = [1e-9, 1e-6, 1e-3][k // 6]

    def rough(x: Any, f: float) -> float:
        return 1 + f + size * np.random.default_rng(zlib.crc32(x.tobytes())).uniform(-1, 1)

    case = bowl(rng, [1e2, 1e4, 1e5][k % 3], rng.normal(size=[2, 5][k % 2]))
    return replace(case, spoil=rough, close=1e-3 + 100 * size)


@family
def against_bounds(rng: Generator, k: int) -> Case:
    n = [3, 8, 16][k % 3]
    case = bowl(rng, 100.0 ** (1 + k // 3), rng.uniform(0.5, 2, n) * (rng.random(n) < 0.5))
    return replace(case, start=rng.uniform(0, 5, n), bounds=[(0, 5)] * n)


@family
def small_signal(rng: Generator, k: int) -> Case:
    """A decay in volts, microvolts and so on, with no weights."""
    t, unit = np.linspace(0, 10, 80), 1e-3 ** (k % 6 - 1)
    y = unit * (2 * np.exp(-t / rng.uniform(1.5, 3)) + 0.1 + 0.01 * rng.normal(size=80))

    def misfit(p: Any) -> Any:
        return p[0] * np.exp(-t / p[1]) + p[2] - y

    def squares(p: Any) -> tuple[Any, Any]:
        r, decay = misfit(p), np.exp(-t / p[1])
        return r @ r, 2 * np.array([decay, p[0] * decay * t / p[1] ** 2, 1 + 0 * t]) @ r

    scaled = optimize.least_squares(lambda p: misfit(p * [unit, 1, unit]) / unit, [2, 2, 0])
    lowest = 2 * unit**2 * scaled.cost
    return Case(squares, [unit, 1, 0], lowest, 1e-3 * lowest)


@family
def large_data(rng: Generator, k: int) -> Case:
    """The mean and the standard deviation of a normal law."""
    y = 1e3 ** (k % 6) * rng.normal(5, 1, 400)

    def likelihood(p: Any) -> tuple[Any, Any]:
        z = (y - p[0]) / p[1]
        return 400 * np.log(p[1]) + z @ z / 2, np.array([-z.sum(), 400 - z @ z]) / p[1]

    start = [1, 1] if k % 4 else [y[0], y[0]]
    return Case(likelihood, start, likelihood([y.mean(), y.std()])[0], 1e-3)


def factors(matrix: Any, rank: int) -> Function:
    """The squared error of a product of two factors, which x holds one after the other."""
    split = rank * len(matrix)

    def squares(x: Any) -> tuple[Any, Any]:
        left, right = x[:split].reshape(-1, rank), x[split:].reshape(rank, -1)
        r = left @ right - matrix
        return np.sum(r * r), 2 * np.r_[(r @ right.T).ravel(), (left.T @ r).ravel()]

    return squares


@family
def symmetric_start(rng: Generator, k: int) -> Case:
    """A maximum, a product of factors at 0, and a mixture of two equal parts."""
    if k % 3 == 0:
        start = np.zeros(1 + k // 3)
        return Case(lambda x: (np.sum((x * x - 3) ** 2), 4 * x * (x * x - 3)), start, 0, 1e-4)
    if k % 3 == 1:
        matrix = np.outer(rng.normal(size=4), rng.normal(size=3))
        return Case(factors(matrix, 1), np.zeros(7), 0, 1e-4)
    y = rng.normal([-2, 3], 1, (60, 2)).reshape(-1, 1)

    def mixture(means: Any) -> tuple[Any, Any]:
        logs = -((y - means) ** 2) / 2
        return -logsumexp(logs, 1).sum(), np.sum(softmax(logs, 1) * (means - y), 0)

    return Case(mixture, np.zeros(2), optimize.minimize(mixture, [-2, 3], jac=True).fun, 1e-3)


def large_problems(rng: Generator) -> dict[str, tuple[Function, Any]]:
    """Problems of 300 to 1600 variables with their starts, all in units near 1."""
    load, image = 5 + rng.normal(size=600), 3 + rng.normal(size=(40, 40))
    columns = rng.normal(size=(600, 300)) * 10 ** rng.uniform(-1, 0, 300)
    labels = rng.random(600) < 0.5
    matrix = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 80)) + 0.1 * rng.normal(size=(80, 80))

    def mesh(u: Any) -> tuple[Any, Any]:
        h, d = 1 / (len(u) + 1), np.diff(np.r_[0, u, 0])
        return d @ d / 2 / h + h * np.sum(u**4 - load * u), h * (4 * u**3 - load) - np.diff(d) / h

    def rosenbrock(x: Any) -> tuple[Any, Any]:
        a, d = x[::2], x[1::2] - x[::2] ** 2
        gradient = np.c_[-400 * d * a - 2 * (1 - a), 200 * d].ravel()
        return 100 * d @ d + np.sum((1 - a) ** 2), gradient

    def logistic(w: Any) -> tuple[Any, Any]:
        z = columns @ w
        return np.logaddexp(0, z).sum() - labels @ z + w @ w, columns.T @ (
            expit(z) - labels
        ) + 2 * w

    def denoising(x: Any) -> tuple[Any, Any]:
        u = x.reshape(image.shape)
        f, g = np.sum((u - image) ** 2) / 2, u - image
        for view, target in (u, g), (u.T, g.T):
            jumps = np.diff(view, axis=0)
            sizes = np.sqrt(jumps**2 + 0.01)
            f += sizes.sum()
            target[1:] += jumps / sizes
            target[:-1] -= jumps / sizes
        return f, g.ravel()

    return {
        "mesh": (mesh, np.zeros(600)),
        "rosenbrock": (rosenbrock, np.tile([-1.2, 1], 500) + 0.1 * rng.normal(size=1000)),
        "logistic": (logistic, np.zeros(300)),
        "denoising": (denoising, image.ravel()),
        "factors": (factors(matrix, 2), rng.normal(size=320)),
    }
