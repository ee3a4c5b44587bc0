"""Small models as their users write them, rough edges included. Each function draws its own data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg, optimize, signal
from scipy.special import expit, gammaln

FREE, POSITIVE, UNIT = (None, None), (0, None), (0, 1)


@dataclass
class Fit:
    """The arguments of `minimize`, and what is known of the answer."""

    fun: Callable[[Any], Any]
    start: Any
    jac: Any = None
    bounds: Any = None
    lowest: float = np.inf
    # The exact f, for a model whose rounding errors could make an answer look better.
    exact: Callable[[Any], Any] | None = None

    def value(self, x: Any) -> float:
        """Infinite outside the domain."""
        try:
            value = (self.exact or self.fun)(np.asarray(x, float))
        except (ArithmeticError, np.linalg.LinAlgError):
            return np.inf
        number = float(value[0] if isinstance(value, tuple) else value)
        return number if np.isfinite(number) else np.inf


MODELS: dict[str, Callable[[Generator], Fit]] = {}


def model(draw: Callable[[Generator], Fit]) -> Callable[[Generator], Fit]:
    MODELS[draw.__name__] = draw
    return draw


def polished(fun: Callable[[Any], Any], start: Any) -> float:
    return float(optimize.minimize(fun, start, method="Nelder-Mead", tol=1e-10).fun)


@model
def decay_of_raw_counts(rng: Generator) -> Fit:
    height, life = 10 ** rng.uniform(2, 5), 10 ** rng.uniform(0, 2)
    t = np.linspace(0, 4 * life, 50)
    y = rng.poisson(height * np.exp(-t / life))
    return Fit(
        lambda p: np.sum((p[0] * np.exp(-p[1] * t) - y) ** 2),
        [0.8 * height, 1.5 / life],
        bounds=[POSITIVE] * 2,
    )


@model
def peak(rng: Generator) -> Fit:
    x = np.linspace(0, 20, 200)

    def curve(p: Any) -> Any:
        return p[0] * np.exp(-0.5 * ((x - p[1]) / p[2]) ** 2) + p[3]

    y = curve([25, 9.3, 0.9, 2]) + rng.normal(size=200)
    return Fit(
        lambda p: np.sum((curve(p) - y) ** 2),
        [10, 8, 2, 0],
        bounds=[POSITIVE, (0, 20), (1e-3, 10), FREE],
    )


def garch(rng: Generator, unit: float, wall: float | None) -> Fit:
    returns, variance = np.zeros(1000), 1.2
    for t in range(1000):
        returns[t] = variance**0.5 * rng.normal()
        variance = 0.05 + 0.08 * returns[t] ** 2 + 0.88 * variance
    squares = (unit * returns) ** 2

    def fun(p: Any) -> Any:
        if wall is not None and p[1] + p[2] >= 1:
            return wall
        h = signal.lfilter([1], [1, -p[2]], np.r_[squares.mean(), p[0] + p[1] * squares[:-1]])
        return 0.5 * np.sum(np.log(h) + squares / h)

    lowest = polished(lambda z: fun(np.abs(z) * [unit**2, 1, 1]), [0.05, 0.08, 0.88])
    return Fit(fun, [0.1 * unit**2, 0.1, 0.8], bounds=[(1e-12, None), UNIT, UNIT], lowest=lowest)


@model
def garch_of_raw_returns(rng: Generator) -> Fit:
    return garch(rng, 0.01, None)


@model
def garch_with_a_wall(rng: Generator) -> Fit:
    return garch(rng, 1, 1e10)


@model
def normal(rng: Generator) -> Fit:
    y = rng.normal(rng.uniform(10, 1000), rng.uniform(1, 50), 500)

    def fun(p: Any) -> Any:
        return 500 * np.log(p[1]) + 0.5 * np.sum((y - p[0]) ** 2) / p[1] ** 2

    return Fit(fun, [0, 1], bounds=[FREE, (1e-8, None)], lowest=fun([y.mean(), y.std()]))


@model
def sigmoid_scale(rng: Generator) -> Fit:
    y = rng.normal(rng.uniform(15, 35), rng.uniform(2, 5), 200)

    def fun(p: Any) -> Any:
        sd, e = 10 * expit(p[1]), y - p[0]
        return 200 * np.log(sd) + 0.5 * e @ e / sd**2, np.array(
            [-e.sum() / sd**2, (200 - e @ e / sd**2) * expit(-p[1])]
        )

    return Fit(fun, [0, 0], jac=True, lowest=200 * np.log(y.std()) + 100)


@model
def variance_component(rng: Generator) -> Fit:
    y = 2 + rng.normal(size=(10, 1)) + 2 * rng.normal(size=(10, 5))
    within, between = ((y.T - y.mean(1)) ** 2).sum(), 5 * ((y.mean(1) - y.mean()) ** 2).sum()

    def fun(t: Any) -> Any:
        return 10 * np.log(1 + 5 * t[0] ** 2) + 50 * np.log(within + between / (1 + 5 * t[0] ** 2))

    return Fit(
        fun, [1.0], bounds=[POSITIVE], lowest=fun([max(0.8 * between / within - 0.2, 0) ** 0.5])
    )


@model
def censored_weibull(rng: Generator) -> Fit:
    shape, scale = rng.uniform(0.7, 6), 10 ** rng.uniform(1, 5)
    t = scale * rng.weibull(shape, 200)
    seen, t = t < np.quantile(t, 0.8), np.minimum(t, np.quantile(t, 0.8))

    def fun(p: Any) -> Any:
        return -np.sum(
            seen * (np.log(p[1] / p[0]) + (p[1] - 1) * np.log(t / p[0])) - (t / p[0]) ** p[1]
        )

    return Fit(
        fun,
        [1, 1],
        bounds=[(1e-9, None)] * 2,
        lowest=polished(lambda z: fun(np.exp(z)), np.log([scale, shape])),
    )


@model
def negative_binomial(rng: Generator) -> Fit:
    y = rng.negative_binomial(rng.uniform(1, 8), rng.uniform(0.1, 0.6), 300)

    def fun(p: Any) -> Any:
        m, r = np.exp(p)
        return -np.sum(
            gammaln(y + r)
            - gammaln(r)
            - gammaln(y + 1)
            + r * np.log(r / (r + m))
            + y * np.log(m / (r + m))
        )

    return Fit(fun, [0, 0])


@model
def mixture(rng: Generator) -> Fit:
    y = np.r_[rng.normal(0, 1, 150), rng.normal(4, 1.5, 100)]

    def bell(mean: Any, sd: Any) -> Any:
        return np.exp(-0.5 * ((y - mean) / sd) ** 2) / sd

    def fun(p: Any) -> Any:
        return -np.sum(np.log(p[0] * bell(p[1], p[2]) + (1 - p[0]) * bell(p[3], p[4])))

    return Fit(fun, [0.5, -1, 1, 1, 1], bounds=[UNIT, FREE, (1e-6, None), FREE, (1e-6, None)])


@model
def naive_logistic(rng: Generator) -> Fit:
    X = np.c_[np.ones(100), rng.uniform(30, 100, (100, 2))]
    y = rng.random(100) < expit(X @ [-25, 0.2, 0.2])

    def fun(b: Any) -> Any:
        h = 1 / (1 + np.exp(-X @ b))
        return -np.mean(y * np.log(h) + ~y * np.log(1 - h))

    return Fit(fun, np.zeros(3))


@model
def gaussian_process(rng: Generator) -> Fit:
    x = np.sort(rng.uniform(-4, 4, 50))
    y = np.sin(x) + 10 ** rng.uniform(-2, -1) * rng.normal(size=50)

    def fun(z: Any) -> Any:
        length, size, noise = np.exp(z)
        L = np.linalg.cholesky(
            size**2 * np.exp(-0.5 * ((x[:, None] - x) / length) ** 2) + noise**2 * np.eye(50)
        )
        a = linalg.solve_triangular(L, y, lower=True, check_finite=False)
        return 0.5 * a @ a + np.log(np.diag(L)).sum()

    return Fit(fun, [0, 0, 0])


@model
def binomial_rates(rng: Generator) -> Fit:
    k = np.r_[20, rng.integers(0, 21, 3)]

    def fun(p: Any) -> Any:
        return -np.sum(k * np.log(p) + (20 - k) * np.log(1 - p))

    lowest = fun(np.clip(k / 20, 1e-15, 1 - 1e-15))
    return Fit(
        fun,
        np.full(4, 0.5),
        jac=lambda p: (20 - k) / (1 - p) - k / p,
        bounds=[UNIT] * 4,
        lowest=lowest,
    )


@model
def entropy(rng: Generator) -> Fit:
    c = rng.uniform(0, 8, 100)

    def fun(x: Any) -> Any:
        return (np.sum(x * np.log(x) + c * x), np.log(x) + 1 + c)

    return Fit(fun, np.full(100, 0.5), jac=True, bounds=[UNIT] * 100, lowest=-np.exp(-1 - c).sum())


@model
def square_roots_from_zero(rng: Generator) -> Fit:
    w, c = rng.uniform(0.5, 2.5, 6), rng.uniform(1, 5, 6)
    return Fit(
        lambda x: np.sum(c * x - w * np.sqrt(x)),
        np.zeros(6),
        bounds=[POSITIVE] * 6,
        lowest=-np.sum(w * w / c) / 4,
    )


@model
def start_on_a_ridge(rng: Generator) -> Fit:
    t, rate = np.linspace(0, 3, 20), rng.uniform(0.5, 2)
    return Fit(
        lambda p: np.sum((p[0] * np.exp(-abs(p[1]) * t) - 2 * np.exp(-rate * t)) ** 2),
        [1, 0],
        lowest=0,
    )


@model
def least_deviations(rng: Generator) -> Fit:
    X = np.c_[np.ones(100), rng.normal(size=(100, 3))]
    y = X @ [1, 2, 3, 4] + rng.standard_t(3, 100)
    lowest = -optimize.linprog(-y, A_eq=X.T, b_eq=np.zeros(4), bounds=(-1, 1)).fun
    return Fit(lambda b: np.abs(X @ b - y).sum(), np.zeros(4), lowest=lowest)


@model
def norm_of_an_exact_fit(rng: Generator) -> Fit:
    t, (a, b, c) = np.linspace(0, 4, 30), rng.uniform(1, 3, 3)
    return Fit(
        lambda p: np.linalg.norm(p[0] * np.exp(-p[1] * t) + p[2] - a * np.exp(-b * t) - c),
        [1, 1, 1],
        lowest=0,
    )


@model
def penalised_portfolio(rng: Generator) -> Fit:
    covariance = np.cov(rng.normal(size=(8, 30)))
    return Fit(
        lambda w: w @ covariance @ w + 1e6 * (w.sum() - 1) ** 2,
        np.full(8, 1 / 8),
        bounds=[UNIT] * 8,
    )


@model
def exponential_smoothing(rng: Generator) -> Fit:
    y = (
        1e5
        * (
            1
            + 0.01 * np.arange(60)
            + 0.02 * np.cumsum(rng.normal(size=60))
            + 0.02 * rng.normal(size=60)
        )
    ).tolist()

    def fun(p: Any) -> Any:
        (alpha, beta, level, trend), total = p.tolist(), 0.0
        for value in y:
            error = value - level - trend
            total, level, trend = (
                total + error * error,
                level + trend + alpha * error,
                trend + alpha * beta * error,
            )
        return total

    return Fit(fun, [0.5, 0.1, y[0], y[1] - y[0]], bounds=[UNIT, UNIT, FREE, FREE])


@model
def squares_in_float32(rng: Generator) -> Fit:
    X = rng.normal(size=(500, 10)).astype(np.float32)
    y = (10 * X @ rng.normal(size=10) + rng.normal(size=500)).astype(np.float32)

    def fun(b: Any) -> Any:
        e = X @ b.astype(np.float32) - y
        return e @ e, 2 * X.T @ e

    return Fit(fun, np.zeros(10), jac=True, exact=lambda b: np.sum((X @ b - y) ** 2))


@model
def circuit_energy(rng: Generator) -> Fit:
    H = rng.normal(size=(4, 4))
    H = H + H.T

    def turn(t: Any) -> Any:
        return np.array([[np.cos(t / 2), -np.sin(t / 2)], [np.sin(t / 2), np.cos(t / 2)]])

    def fun(p: Any) -> Any:
        state = np.kron(turn(p[2]), turn(p[3])) @ (
            [1, 1, 1, -1] * np.kron(turn(p[0])[:, 0], turn(p[1])[:, 0])
        )
        return state @ H @ state

    return Fit(fun, rng.uniform(-3, 3, 4))
