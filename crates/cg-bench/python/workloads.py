"""Objectives with a gradient, shaped like those that people minimise. Each draws its own data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array
from scipy.special import expit

from first_pass import Box, Objective


@dataclass(frozen=True)
class Workload:
    """The tolerance is the usual one of its field. A network has none."""

    fun: Objective
    start: Any
    tolerance: float | None
    box: Box | None = None


KINDS: dict[str, Callable[[Generator], Workload]] = {}


def kind(draw: Callable[[Generator], Workload]) -> Callable[[Generator], Workload]:
    KINDS[draw.__name__] = draw
    return draw


def logistic(X: Any, y: Any, penalty: float, tolerance: float) -> Workload:
    """A regression with a ridge penalty on all but the intercept."""

    def fun(x: Any) -> tuple[float, Any]:
        w, z = x[:-1], X @ x[:-1] + x[-1]
        e = expit(z) - y
        loss = np.sum(np.logaddexp(0, z) - y * z) + penalty * w @ w / 2
        return loss / y.size, np.r_[X.T @ e + penalty * w, e.sum()] / y.size

    return Workload(fun, np.zeros(X.shape[1] + 1), tolerance)


@kind
def word_counts(rng: Generator) -> Workload:
    """Classifying 1000 texts by the TF-IDF weights of 2000 words."""
    y = rng.integers(2, size=1000)
    odds = np.exp(0.4 * rng.normal(size=(2, 2000))) / np.arange(1, 2001)
    texts = [rng.multinomial(int(rng.lognormal(4, 0.6)), odds[c] / odds[c].sum()) for c in y]
    X = np.array(texts, float)
    X *= np.log(1001 / (1 + (X > 0).sum(0))) + 1
    return logistic(csr_array(X / np.linalg.norm(X, axis=1, keepdims=True)), y, 0.1, 1e-6)


@kind
def correlated_features(rng: Generator) -> Workload:
    X = rng.normal(size=(180, 3)) @ rng.normal(size=(3, 13)) + rng.normal(size=(180, 13))
    X = (X - X.mean(0)) / X.std(0)
    y = X @ rng.normal(size=13) + 0.3 * rng.normal(size=180) > 1
    return logistic(X, 1.0 * y, 1, 1e-4)


@kind
def uncentred_poisson(rng: Generator) -> Workload:
    """A regression of counts on columns in their raw units."""
    spreads = [13, 0.5, 4.4, 14, 35, 30, 13, 1.3, 0.5, 11]
    means = [48, 1.5, 26, 95, 189, 115, 50, 4, 4.6, 91]
    Z = 0.6 * rng.normal(size=(440, 1)) + 0.8 * rng.normal(size=(440, 10))
    X = np.c_[Z * spreads + means, np.ones(440)]
    y = rng.poisson(np.exp(5 + 0.1 * Z @ rng.normal(size=10)))

    def fun(b: Any) -> tuple[float, Any]:
        z = X @ b
        return np.mean(np.exp(z) - y * z), (np.exp(z) - y) @ X / 440

    return Workload(fun, np.r_[np.zeros(10), np.log(y.mean())], 1e-4)


@kind
def tomography(rng: Generator) -> Workload:
    """A non-negative image of 24 by 24 pixels, from 15 noisy projections."""
    i, j = (np.mgrid[:24, :24] - 11.5).reshape(2, -1)
    positions = [i * np.cos(a) + j * np.sin(a) + 18.5 for a in np.arange(15) * np.pi / 15]
    detectors = np.arange(38)[:, None]
    A = csr_array(np.vstack([np.maximum(0, 1 - abs(p - detectors)) for p in positions]))
    ellipse = (i / 10.8) ** 2 + (j / 8.4) ** 2
    y = A @ ((ellipse < 1) - 0.8 * (ellipse < 0.75)) + 0.1 * rng.normal(size=A.shape[0])

    def fun(x: Any) -> tuple[float, Any]:
        misfit = A @ x - y
        return np.sum(misfit**2) / 2 + 0.01 * x @ x, A.T @ misfit + 0.02 * x

    return Workload(fun, np.zeros(576), 1e-2, (0.0, np.inf))


def helix(rng: Generator, atoms: int) -> Workload:
    """A rattled chain, with ever softer springs for its bonds, angles and torsions."""
    t = np.arange(atoms)
    rest = np.c_[0.6 * np.cos(2.2 * t), 0.6 * np.sin(2.2 * t), 1.1 * t]
    i, j = np.r_[t[:-1], t[:-2], t[:-3]], np.r_[t[1:], t[2:], t[3:]]
    stiffness = np.choose(j - i - 1, [700.0, 100.0, 10.0])
    links = csr_array(np.eye(atoms)[i] - np.eye(atoms)[j])
    lengths = np.linalg.norm(links @ rest, axis=1)

    def fun(x: Any) -> tuple[float, Any]:
        spans = links @ x.reshape(atoms, 3)
        r = np.linalg.norm(spans, axis=1)
        pulls = (stiffness * (1 - lengths / r))[:, None] * spans
        return stiffness @ (r - lengths) ** 2 / 2, (links.T @ pulls).ravel()

    return Workload(fun, (rest + 0.1 * rng.normal(size=rest.shape)).ravel(), 1e-3)


@kind
def chain_molecule(rng: Generator) -> Workload:
    return helix(rng, 30)


@kind
def long_chain_molecule(rng: Generator) -> Workload:
    return helix(rng, 100)


@kind
def log_barrier(rng: Generator) -> Workload:
    """One centring step of a linear programme. It is NaN outside the polytope."""
    A = rng.normal(size=(900, 300))
    gains = A.T @ rng.uniform(0.1, 30, 900)

    def fun(x: Any) -> tuple[float, Any]:
        slack = 1 - A @ x
        return -gains @ x - np.log(slack).sum(), A.T @ (1 / slack) - gains

    return Workload(fun, np.zeros(300), 1e-3)


@kind
def tanh_network(rng: Generator) -> Workload:
    """Two hidden layers, fitted to 150 samples of a smooth function."""
    width, X = 20, rng.uniform(-1, 1, (150, 2))
    y = np.sin(4 * X[:, 0]) * np.cos(3 * X[:, 1]) + X[:, 0] * X[:, 1]
    cuts = np.cumsum([2 * width, width, width**2, width, width])

    def fun(x: Any) -> tuple[float, Any]:
        W, b, V, c, u, d = np.split(x, cuts)
        first = np.tanh(X @ W.reshape(2, width) + b)
        second = np.tanh(first @ V.reshape(width, width) + c)
        e = second @ u + d - y
        back = np.outer(e, u) * (1 - second**2)
        further = back @ V.reshape(width, width).T * (1 - first**2)
        parts = X.T @ further, further.sum(0), first.T @ back, back.sum(0), e @ second, e.sum()
        return e @ e / 150, np.concatenate([np.ravel(part) for part in parts]) / 75

    def layer(inputs: int, outputs: int) -> Any:
        weights = rng.normal(size=inputs * outputs) * (2 / (inputs + outputs)) ** 0.5
        return np.r_[weights, np.zeros(outputs)]

    return Workload(fun, np.r_[layer(2, width), layer(width, width), layer(width, 1)], None)
