"""Large objectives with sparse Hessians, and some on which a sparse factor cannot help.

Each takes a random generator and a size, where 1 is some thousands of variables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree
from scipy.special import expit

Random = np.random.Generator
Pair = tuple[float, Any]


@dataclass
class Model:
    fun: Callable[[Any], Pair]
    start: Any
    # The Hessian's pattern, for a model on which a factor should save calls.
    pattern: Any = None
    hess: Callable[[Any], Any] | None = None
    box: tuple[Any, Any] | None = None


def differences(n: int, order: int = 1) -> Any:
    matrix: Any = sparse.eye_array(n, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def grid_differences(m: int, order: int = 1) -> list[Any]:
    """Along each axis of an m by m grid."""
    line, same = differences(m, order), sparse.eye_array(m)
    return [sparse.kron(line, same, "csr"), sparse.kron(same, line, "csr")]


def incidence(n: int, i: Any, j: Any) -> Any:
    identity: Any = sparse.eye_array(n, format="csr")
    return identity[i] - identity[j]


def weighted(operator: Any, weights: Any, right: Any = None) -> Any:
    return operator.T @ sparse.diags_array(weights) @ (operator if right is None else right)


def coupling(*operators: Any, components: int = 1) -> Any:
    """The pattern of a sum of terms, each a function of the same row of every operator."""
    terms: Any = sum(abs(operator) for operator in operators)
    return sparse.kron(np.ones((components, components)), terms.T @ terms, "csr")


def triangles(points: Any, cells: Any) -> tuple[Any, Any, Any]:
    """The x and y derivatives of a piecewise linear function on each cell, and the cells' areas."""
    corners = points[cells]
    edges = np.roll(corners, -1, 1) - np.roll(corners, 1, 1)
    twice = edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
    places = np.repeat(np.arange(len(cells)), 3), cells.ravel()
    dx, dy = (
        sparse.csr_array(((side / twice[:, None]).ravel(), places), (len(cells), len(points)))
        for side in (edges[:, :, 1], -edges[:, :, 0])
    )
    return dx, dy, np.abs(twice) / 2


def rectangle(nx: int, ny: int, width: float = 1.0) -> tuple[Any, Any]:
    axes = np.meshgrid(np.linspace(0, width, nx), np.linspace(0, 1, ny), indexing="ij")
    k = np.arange(nx * ny).reshape(nx, ny)[:-1, :-1].ravel()
    cells = np.r_[np.c_[k, k + ny, k + ny + 1], np.c_[k, k + ny + 1, k + 1]]
    return np.stack(axes, -1).reshape(-1, 2), cells


def square(size: float) -> tuple[Any, Any, Any, Any, Any]:
    """The points of a mesh, which of them are inside, and its `triangles`."""
    side = int(100 * size**0.5)
    points, cells = rectangle(side, side)
    return points, np.all((points > 0) & (points < 1), 1), *triangles(points, cells)


def held(whole: Model, free: Any) -> Model:
    """The model in the free variables, with the others held at their start."""

    def filled(x: Any) -> Any:
        z = whole.start.copy()
        z[free] = x
        return z

    def fun(x: Any) -> Pair:
        f, g = whole.fun(filled(x))
        return f, g[free]

    def part(matrix: Any) -> Any:
        return sparse.csr_array(matrix)[free][:, free]

    of_all = whole.hess
    hess = (lambda x: part(of_all(filled(x)))) if of_all else None
    box = (whole.box[0][free], whole.box[1][free]) if whole.box else None
    return Model(fun, whole.start[free], part(whole.pattern), hess, box)


def soap_film(rng: Random, size: float) -> Model:
    points, inside, dx, dy, area = square(size)

    def fun(u: Any) -> Pair:
        ux, uy = dx @ u, dy @ u
        root = np.sqrt(1 + ux**2 + uy**2)
        return area @ root, dx.T @ (area * ux / root) + dy.T @ (area * uy / root)

    def hess(u: Any) -> Any:
        ux, uy = dx @ u, dy @ u
        w = area / (1 + ux**2 + uy**2) ** 1.5
        mixed = weighted(dx, -w * ux * uy, dy)
        return weighted(dx, w * (1 + uy**2)) + weighted(dy, w * (1 + ux**2)) + mixed + mixed.T

    start = 0.3 * ~inside * np.sin(points @ rng.uniform(3, 7, 2))
    return held(Model(fun, start, coupling(dx, dy), hess), inside)


def rubber_beam(rng: Random, size: float) -> Model:
    points, cells = rectangle(int(200 * size**0.5), int(25 * size**0.5), width=8)
    dx, dy, area = triangles(points, cells)
    weight = rng.uniform(1e-3, 2e-3) * np.bincount(cells.ravel(), np.repeat(area / 3, 3))

    def fun(z: Any) -> Pair:
        x, y = z.reshape(2, -1)
        a, b, c, d = dx @ x, dy @ x, dx @ y, dy @ y
        volume = a * d - b * c
        log = np.log(volume)
        k = (4 * log - 1) / volume
        stored = area @ ((a * a + b * b + c * c + d * d - 2) / 2 - log + 2 * log**2)
        gx = dx.T @ (area * (a + k * d)) + dy.T @ (area * (b - k * c))
        gy = dx.T @ (area * (c - k * b)) + dy.T @ (area * (d + k * a))
        return stored + weight @ (y - points[:, 1]), np.r_[gx, gy + weight]

    whole = Model(fun, points.T.ravel(), coupling(dx, dy, components=2))
    return held(whole, np.tile(points[:, 0] > 0, 2))


def membrane_on_an_obstacle(rng: Random, size: float) -> Model:
    points, inside, dx, dy, area = square(size)
    stiffness = sparse.csr_array(weighted(dx, area) + weighted(dy, area))
    floor = 0.3 - 4 * np.sum((points - rng.uniform(0.4, 0.6, 2)) ** 2, 1)

    def fun(u: Any) -> Pair:
        g = stiffness @ u
        return u @ g / 2, g

    box = floor, np.full(len(floor), np.inf)
    return held(Model(fun, np.zeros(len(points)), stiffness, lambda _: stiffness, box), inside)


def phase_field(rng: Random, size: float) -> Model:
    points, inside, dx, dy, area = square(size)
    stiffness, well = sparse.csr_array(weighted(dx, area) + weighted(dy, area)), 300 / len(points)

    def fun(u: Any) -> Pair:
        g = stiffness @ u
        return u @ g / 2 + well * np.sum((u * u - 1) ** 2) / 4, g + well * u * (u * u - 1)

    def hess(u: Any) -> Any:
        return stiffness + sparse.diags_array(well * (3 * u * u - 1))

    start = np.tanh(5 * (points[:, 0] - 0.5 + rng.uniform(0.1, 0.3) * np.sin(5 * points[:, 1])))
    return held(Model(fun, start, stiffness, hess), inside)


def total_variation(rng: Random, size: float) -> Model:
    m = int(100 * size**0.5)
    t = np.linspace(-1, 1, m)
    y = ((t[:, None] ** 2 + t**2 < 0.5) + 0.5 * (t > 0.2) + 0.2 * rng.normal(size=(m, m))).ravel()
    jumps = sparse.vstack(grid_differences(m), "csr")

    def fun(u: Any) -> Pair:
        jump = jumps @ u
        root = np.sqrt(jump**2 + 1e-6)
        return np.sum((u - y) ** 2) / 2 + 0.3 * root.sum(), u - y + 0.3 * (jumps.T @ (jump / root))

    def hess(u: Any) -> Any:
        return sparse.eye_array(m * m) + weighted(jumps, 0.3e-6 / ((jumps @ u) ** 2 + 1e-6) ** 1.5)

    return Model(fun, y, coupling(jumps), hess)


def smooth_rates(rng: Random, size: float) -> Model:
    n = int(5000 * size)
    counts, bends = rng.poisson(np.exp(1 + np.sin(np.linspace(0, 12, n)))), differences(n, 2)

    def fun(z: Any) -> Pair:
        bend, rate = bends @ z, np.exp(z)
        return np.sum(rate - counts * z) + 5e6 * bend @ bend, rate - counts + 1e7 * (bends.T @ bend)

    def hess(z: Any) -> Any:
        return 1e7 * bends.T @ bends + sparse.diags_array(np.exp(z))

    return Model(fun, np.zeros(n), coupling(bends), hess)


def tracking_with_a_shared_bias(rng: Random, size: float) -> Model:
    """The last two variables are in a term with each of the others."""
    n = int(2500 * size)
    path = np.cumsum(np.cumsum(1e-3 * rng.normal(size=(2, n)), 1), 1)
    seen = rng.random((2, n)) < 0.02
    fixes = path + 0.1 * rng.standard_t(3, (2, n))
    speeds = np.diff(path) + 0.01 + 0.05 * rng.normal(size=(2, n - 1))
    steps, bends = differences(n), differences(n, 2)

    def fun(z: Any) -> Pair:
        x, bias = z[:-2].reshape(2, n), z[-2:, None]
        bend, slip = 1e3 * (bends @ x.T), 20 * (np.diff(x) + bias - speeds)
        miss = 10 * seen * (x - fixes)
        root = np.sqrt(1 + miss**2)
        g = 1e3 * (bends.T @ bend).T + 20 * (steps.T @ slip.T).T + 10 * miss / root
        f = np.sum(bend**2) / 2 + np.sum(slip**2) / 2 + root.sum()
        return f, np.r_[g.ravel(), 20 * slip.sum(1)]

    bands, shared = sparse.block_diag([coupling(bends)] * 2), np.repeat(np.eye(2), n, 1)
    return Model(fun, np.zeros(2 * n + 2), sparse.bmat([[bands, shared.T], [shared, None]]))


def springs(ends: Any, x: Any, rest: Any) -> Pair:
    """Those of unit stiffness between points in the plane, which lie in `x` one after another."""
    edge = ends @ x.reshape(-1, 2)
    length = np.linalg.norm(edge, axis=1)
    return np.sum((length - rest) ** 2) / 2, (
        ends.T @ (edge * (1 - rest / length)[:, None])
    ).ravel()


def in_the_plane(pattern: Any) -> Any:
    return sparse.kron(pattern, np.ones((2, 2)), "csr")


def survey_network(rng: Random, size: float) -> Model:
    """Its points are numbered at random, and it can move and turn as a whole."""
    n = int(3000 * size)
    points = rng.random((n, 2)) * [4, 1] * n**0.5 / 2
    cells = Delaunay(points).simplices
    i, j = np.unique(np.sort(np.r_[cells[:, :2], cells[:, 1:], cells[:, ::2]]), axis=0).T
    true = np.linalg.norm(points[i] - points[j], axis=1)
    measured, is_near = true * (1 + 0.002 * rng.normal(size=len(i))), true < 4
    ends, rest = incidence(n, i[is_near], j[is_near]), measured[is_near]
    start = (points + 0.5 * np.sin(points[:, ::-1] / 9)).ravel()
    return Model(lambda x: springs(ends, x, rest), start, in_the_plane(coupling(ends)))


def plate_on_an_obstacle(rng: Random, size: float) -> Model:
    """Bending under bounds, where a projected Newton step is at its worst."""
    m = int(70 * size**0.5)
    t = np.linspace(0, 1, m)
    bends = sparse.vstack(grid_differences(m, 2), "csr") * m
    stiffness, load = sparse.csr_array(bends.T @ bends), rng.uniform(200, 300) / m**2
    floor = (-0.1 - 0.05 * np.sin(9 * t[:, None]) * np.cos(7 * t)).ravel()

    def fun(u: Any) -> Pair:
        bend = bends @ u
        return bend @ bend / 2 + load * u.sum(), bends.T @ bend + load

    inside, box = (t > 0) & (t < 1), (floor, np.full(m * m, np.inf))
    whole = Model(fun, np.zeros(m * m), stiffness, lambda _: stiffness, box)
    return held(whole, np.outer(inside, inside).ravel())


def hanging_cable(rng: Random, size: float) -> Model:
    """It starts slack, where the Hessian is indefinite."""
    n = int(1000 * size)
    ends, t = differences(n), np.linspace(0, 1, n)
    weight = np.tile([0, rng.uniform(0.02, 0.04) / n], n)

    def fun(x: Any) -> Pair:
        f, g = springs(ends, x, 1.2)
        return f + weight @ x, g + weight

    start = np.c_[n * t, -n * t * (1 - t)].ravel()
    return held(Model(fun, start, in_the_plane(coupling(ends))), np.repeat((t > 0) & (t < 1), 2))


def glacier(rng: Random, size: float) -> Model:
    """A p-Laplacian with p = 4/3, on points that are scattered and numbered at random."""
    m = int(80 * size**0.5)
    points, _ = rectangle(m, m)
    inside = np.all((points > 0) & (points < 1), 1)
    order = rng.permutation(m * m)
    points = (points + inside[:, None] * rng.uniform(-0.4, 0.4, points.shape) / m)[order]
    dx, dy, area = triangles(points, Delaunay(points).simplices)

    def fun(u: Any) -> Pair:
        ux, uy = dx @ u, dy @ u
        shear = 1e-4 + ux**2 + uy**2
        w = area * shear ** (-1 / 3)
        return 0.75 * w @ shear - 3 * u.mean(), dx.T @ (w * ux) + dy.T @ (w * uy) - 3 / len(u)

    return held(Model(fun, np.zeros(m * m), coupling(dx, dy)), inside[order])


def touching_beams(rng: Random, size: float) -> Model:
    """A beam is pressed onto another. The pattern that is given is that before they touch."""
    n = int(1000 * size)
    bends, t = differences(n, 2) * n**1.5 / 30, np.linspace(0, 1, n)
    load = rng.uniform(1, 2) * np.r_[np.ones(n), np.zeros(n)] / n

    def fun(z: Any) -> Pair:
        w = z.reshape(2, n)
        bend, overlap = bends @ w.T, np.maximum(w[1] - w[0] - 1, 0)
        force = 3e3 * overlap**2 / n
        f = np.sum(bend**2) / 2 + load @ z + force @ overlap / 3
        return f, (bends.T @ bend).T.ravel() + load + np.r_[-force, force]

    whole = Model(fun, np.zeros(2 * n), sparse.block_diag([coupling(bends)] * 2))
    return held(whole, np.tile((t > 0) & (t < 1), 2))


def electrolyte_in_3d(rng: Random, size: float) -> Model:
    """Easy for conjugate gradients, and costly to factor."""
    m = int(26 * size ** (1 / 3))
    line = (differences(m + 2).T @ differences(m + 2))[1:-1, 1:-1]
    stiffness = sparse.kronsum(sparse.kronsum(line, line), line, "csr")
    charge = 10 * rng.normal(size=m**3) * (rng.random(m**3) < 0.002)

    def fun(u: Any) -> Pair:
        g = stiffness @ u
        f = u @ g / 2 + 0.003 * np.sum(np.cosh(u) - 1) - charge @ u
        return f, g + 0.003 * np.sinh(u) - charge

    return Model(fun, np.zeros(m**3))


def rock_in_3d(rng: Random, size: float) -> Model:
    """Flow through rock whose permeability varies a millionfold. It is hard, and costly to factor."""
    m = int(24 * size ** (1 / 3))
    same, line = sparse.eye_array(m), differences(m + 2)[:, 1:-1]
    axes = [(line, same, same), (same, differences(m), same), (same, same, differences(m))]
    drops = sparse.vstack([sparse.kron(sparse.kron(a, b), c) for a, b, c in axes], "csr")
    stiffness = sparse.csr_array(weighted(drops, 10 ** rng.uniform(-6, 0, drops.shape[0])))

    def fun(p: Any) -> Pair:
        g = stiffness @ p
        return p @ g / 2 - p.mean(), g - 1 / len(p)

    return Model(fun, np.zeros(m**3), stiffness, lambda _: stiffness)


def ratings(rng: Random, size: float) -> Model:
    """Sparse, but a random graph, whose factor is nearly dense."""
    n = int(5000 * size)
    games = incidence(n, *rng.integers(n, size=(2, 6 * n)))
    sign = np.where(rng.random(6 * n) < expit(games @ rng.normal(size=n)), 1, -1)

    def fun(s: Any) -> Pair:
        z = -sign * (games @ s)
        return np.logaddexp(0, z).sum() + 5e-4 * s @ s, 1e-3 * s - games.T @ (sign * expit(z))

    return Model(fun, np.zeros(n))


def chained_rosenbrock(rng: Random, size: float) -> Model:
    """The solution travels along the chain, and no preconditioner speeds that up."""

    def fun(x: Any) -> Pair:
        gap, miss = x[1:] - x[:-1] ** 2, 1 - x[:-1]
        g = np.r_[-400 * x[:-1] * gap - 2 * miss, 0] + np.r_[0, 200 * gap]
        return 100 * gap @ gap + miss @ miss, g

    n = int(300 * size)
    return Model(fun, np.resize([-1.2, 1], n) + 0.01 * rng.normal(size=n))


def soft_discs(rng: Random, size: float) -> Model:
    """A jammed packing, whose contacts come and go all through the run."""
    n = int(1000 * size)
    radii, side = rng.choice([0.5, 0.7], n), (1.25 * n) ** 0.5

    def fun(x: Any) -> Pair:
        points = x.reshape(n, 2)
        i, j = KDTree(points).query_pairs(1.4, output_type="ndarray").T
        touch = np.linalg.norm(points[i] - points[j], axis=1) < radii[i] + radii[j]
        f, g = springs(incidence(n, i[touch], j[touch]), x, (radii[i] + radii[j])[touch])
        outside = x - np.clip(x, 0, side)
        return f + outside @ outside / 2, g + outside

    return Model(fun, rng.uniform(0, side, 2 * n))


def dense_regression(rng: Random, size: float) -> Model:
    """Its Hessian is dense."""
    n = int(300 * size**0.5)
    features = rng.normal(size=(4 * n, n)) @ (rng.normal(size=(n, n)) / np.arange(1, n + 1)).T
    features = features @ np.linalg.qr(rng.normal(size=(n, n)))[0]
    sign = np.where(rng.random(4 * n) < expit(features @ rng.normal(size=n) / 30), 1, -1)

    def fun(w: Any) -> Pair:
        z = -sign * (features @ w)
        return np.logaddexp(0, z).sum() + w @ w / 2, w - features.T @ (sign * expit(z))

    return Model(fun, np.zeros(n))


MODELS: dict[str, Callable[[Random, float], Model]] = {
    make.__name__: make
    for make in (
        *(rubber_beam, smooth_rates, tracking_with_a_shared_bias, soap_film, phase_field),
        *(survey_network, membrane_on_an_obstacle, total_variation, plate_on_an_obstacle),
        *(hanging_cable, glacier, touching_beams, rock_in_3d, electrolyte_in_3d, ratings),
        *(chained_rosenbrock, soft_discs, dense_regression),
    )
}
