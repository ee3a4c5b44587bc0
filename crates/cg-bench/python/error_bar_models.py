"""Fits whose Hessian has a closed form. Each function draws its own data.

The benchmark holds those whose names end in `_well_scaled` to a limit on the calls of the gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import optimize
from scipy.special import digamma, expit, gammaln, polygamma


@dataclass
class Fit:
    """A negative log-likelihood, its minimum, and the exact standard errors there."""

    fun: Callable[[Any], Any]
    jac: Callable[[Any], Any]
    x: Any
    errors: Any


Model = Callable[[Generator], Fit]
MODELS: dict[str, Model] = {}


def model(draw: Model) -> Model:
    MODELS[draw.__name__] = draw
    return draw


def errors_of(hessian: Any) -> Any:
    unit = np.sqrt(np.diag(hessian))
    return np.sqrt(np.diag(np.linalg.inv(hessian / np.outer(unit, unit)))) / unit


def linear_model(columns: Any, loss: Callable[[Any], tuple[Any, Any, Any]]) -> Fit:
    """`loss` gives each row's term and its two derivatives. QR keeps the reference accurate."""
    x, size = np.zeros(columns.shape[1]), np.linalg.norm(columns, axis=0)
    for _ in range(40):
        _, slope, weight = loss(columns @ x)
        root = np.sqrt(weight)
        q, r = np.linalg.qr(root[:, None] * columns / size)
        x = x - np.linalg.solve(r, q.T @ (slope / root)) / size
    return Fit(
        lambda w: np.sum(loss(columns @ w)[0]),
        lambda w: columns.T @ loss(columns @ w)[1],
        x,
        np.linalg.norm(np.linalg.inv(r), axis=1) / size,
    )


def signal(rng: Generator, columns: Any) -> Any:
    """A combination of the columns, with a root mean square of about 1."""
    q = np.linalg.qr(columns / np.linalg.norm(columns, axis=0))[0]
    return q @ rng.normal(size=q.shape[1]) * np.sqrt(len(q) / q.shape[1])


def least_squares(rng: Generator, columns: Any) -> Fit:
    y = 5 * signal(rng, columns) + rng.normal(size=len(columns))
    return linear_model(columns, lambda t: ((t - y) ** 2 / 2, t - y, np.ones_like(t)))


def logistic(rng: Generator, columns: Any) -> Fit:
    y = rng.random(len(columns)) < expit(signal(rng, columns))
    return linear_model(
        columns, lambda t: (np.logaddexp(0, t) - y * t, expit(t) - y, expit(t) * expit(-t))
    )


def poisson(rng: Generator, columns: Any) -> Fit:
    y = rng.poisson(np.exp(1 + 0.3 * signal(rng, columns)))
    return linear_model(columns, lambda t: (np.exp(t) - y * t, np.exp(t) - y, np.exp(t)))


def standard(rng: Generator, rows: int) -> Any:
    return np.c_[np.ones(rows), rng.normal(size=(rows, rng.integers(1, 30)))]


def people(rng: Generator, rows: int) -> Any:
    age = rng.uniform(18, 80, rows)
    return np.c_[np.ones(rows), rng.lognormal(10, 0.5, rows), age, age**2]


def years(rng: Generator, rows: int) -> Any:
    return np.vander(np.linspace(rng.integers(1950, 2000), 2020, rows), 3)


@model
def squares_well_scaled(rng: Generator) -> Fit:
    return least_squares(rng, standard(rng, 200))


@model
def logistic_well_scaled(rng: Generator) -> Fit:
    return logistic(rng, standard(rng, 1000))


@model
def poisson_well_scaled(rng: Generator) -> Fit:
    return poisson(rng, standard(rng, 500))


@model
def squares_on_years(rng: Generator) -> Fit:
    return least_squares(rng, years(rng, 60))


@model
def squares_on_unix_times(rng: Generator) -> Fit:
    times = 1.7e9 + rng.uniform(0, 10 ** rng.uniform(4, 7), 60)
    return least_squares(rng, np.c_[np.ones(60), times])


@model
def squares_on_incomes(rng: Generator) -> Fit:
    return least_squares(rng, people(rng, 60))


@model
def squares_on_powers(rng: Generator) -> Fit:
    return least_squares(rng, np.vander(rng.uniform(0, 100, 60), int(rng.integers(4, 9))))


@model
def logistic_on_incomes(rng: Generator) -> Fit:
    return logistic(rng, people(rng, 2000))


@model
def poisson_on_years(rng: Generator) -> Fit:
    return poisson(rng, years(rng, 200))


@model
def normal_in_any_units(rng: Generator) -> Fit:
    m, unit = int(10 ** rng.uniform(1, 4)), 10 ** rng.uniform(-9, 9)
    y = unit * rng.normal(10 ** rng.uniform(-1, 4), 1, m)
    return Fit(
        lambda p: m * np.log(p[1]) + np.sum((y - p[0]) ** 2) / (2 * p[1] ** 2),
        lambda p: (
            np.array([np.sum(p[0] - y), m * p[1] - np.sum((y - p[0]) ** 2) / p[1]]) / p[1] ** 2
        ),
        np.array([y.mean(), y.std()]),
        y.std() / np.sqrt([m, 2 * m]),
    )


@model
def gamma(rng: Generator) -> Fit:
    y = rng.gamma(10 ** rng.uniform(-0.5, 3), 10 ** rng.uniform(-3, 3), 300)
    m, total, logs = len(y), y.sum(), np.log(y).sum()
    spread = np.log(total / m) - logs / m
    shape = optimize.brentq(lambda a: np.log(a) - digamma(a) - spread, 1e-3, 1e6)
    rate = shape * m / total
    return Fit(
        lambda p: m * (gammaln(p[0]) - p[0] * np.log(p[1])) - (p[0] - 1) * logs + p[1] * total,
        lambda p: np.array([m * (digamma(p[0]) - np.log(p[1])) - logs, total - m * p[0] / p[1]]),
        np.array([shape, rate]),
        errors_of(m * np.array([[polygamma(1, shape), -1 / rate], [-1 / rate, shape / rate**2]])),
    )


@model
def decay_on_a_background(rng: Generator) -> Fit:
    height, life = 10 ** rng.uniform(2.5, 6), 10 ** rng.uniform(-6, 3)
    t = np.linspace(0, 4 * life, 50)
    y = rng.poisson(height * (np.exp(-t / life) + 0.1))

    def curve(p: Any) -> Any:
        return p[0] * np.exp(-p[1] * t) + p[2]

    def slopes(p: Any) -> Any:
        return np.array([np.exp(-p[1] * t), -p[0] * t * np.exp(-p[1] * t), np.ones_like(t)])

    def jac(p: Any) -> Any:
        return slopes(p) @ (1 - y / curve(p))

    def hessian(p: Any) -> Any:
        first, second = (np.sum((1 - y / curve(p)) * t**k * np.exp(-p[1] * t)) for k in (1, 2))
        bends = [[0, -first, 0], [-first, p[0] * second, 0], [0, 0, 0]]
        return slopes(p) * y / curve(p) ** 2 @ slopes(p).T + bends

    x = np.array([height, 1 / life, 0.1 * height])
    for _ in range(20):
        x = x - np.linalg.solve(hessian(x), jac(x))
    return Fit(lambda p: np.sum(curve(p) - y * np.log(curve(p))), jac, x, errors_of(hessian(x)))
