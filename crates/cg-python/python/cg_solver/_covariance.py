"""Standard errors from a measured Hessian."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from . import _native
from ._bounds import BoundsLike, read_start
from ._convert import Vector, scalar
from ._functions import Function, JacLike, Objective
from ._requests import Kind, answer_all
from ._result import warn


@dataclass(frozen=True, eq=False)
class Covariance:
    """The result of `covariance`. It prints as a table. Indices refer to the flattened `x`.

    Attributes
    ----------
    matrix, correlation : ndarray
        The n by n covariance and correlation matrices. Off the diagonal, the entries are 0 for a
        variable in `on_bounds`, and NaN for one in `undetermined`.
    errors : ndarray
        The standard errors, in the shape of `x`.
    undetermined : list of int
        The variables that change along some direction in which `fun` is constant. Their standard
        errors are infinite.
    on_bounds : list of int
        The variables that are held at an active bound. Their standard errors are 0, and the errors
        of the other variables are computed with these held fixed.
    reliable : bool
        Whether `uncertainty` is at most 1%. Otherwise `fun` is too noisy, or too far from
        quadratic, for the standard errors to be trusted.
    uncertainty : float
        An estimate of the relative error in `errors`.
    nfev : int
        The number of calls of `fun`.
    message : str
        The table.
    """

    matrix: Vector
    errors: Vector
    correlation: Vector
    undetermined: list[int]
    on_bounds: list[int]
    reliable: bool
    uncertainty: float
    nfev: int
    message: str = field(repr=False)

    def __str__(self) -> str:
        return self.message


def covariance(
    fun: Function,
    x: ArrayLike,
    args: object = (),
    jac: JacLike = None,
    bounds: BoundsLike | None = None,
    errordef: float = 0.5,
) -> Covariance:
    """Measure the covariance and the standard errors of a fit, at its minimum `x`.

    The covariance is 2 * errordef times the inverse Hessian of `fun`. A well-scaled fit of n
    variables takes n to 3n calls with a gradient, and about n²/2 + 5n without.

    Parameters
    ----------
    fun, args, jac, bounds
        As in `minimize`, for real variables. `fun` is never called outside the bounds.
    x
        The minimum, such as `result.x`.
    errordef
        The increase in `fun` that corresponds to one standard error: 0.5 for a negative
        log-likelihood, and 1 for χ². For an unweighted sum of m squared residuals, use
        ``result.fun / (m - n)``.

    Raises
    ------
    ValueError
        If `x` is not a minimum, `fun` is not smooth there, or the gradient disagrees with `fun`. It
        is also raised, before any call, if there are more than 5000 variables.

    Warns
    -----
    OptimizeWarning
        If the result is not `reliable`.

    Examples
    --------
    >>> import cg_solver
    >>> found = cg_solver.covariance(lambda x: (x[0] / 3) ** 2 + (x[1] - 1) ** 2, [0, 1], errordef=1)
    >>> found.errors.round(3)
    array([3., 1.])
    """
    start = read_start(x, "x", bounds)
    objective = Objective(fun, jac, args, start.shape)
    rise = scalar(errordef, "errordef")
    job = _native.covariance(start.x, start.bounds, rise, not objective.differenced)
    answer_all(job, {Kind.VALUE: objective.value, Kind.GRADIENT: objective.value_and_gradient})
    found, square = job.report(), (start.x.size, start.x.size)
    if warning := found.pop("warning"):
        warn(warning)
    for name, shape in ("matrix", square), ("correlation", square), ("errors", start.shape):
        found[name] = found[name].reshape(shape)
    return Covariance(**found)
