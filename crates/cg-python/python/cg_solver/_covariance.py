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
    """What `covariance` found. It prints as a table. Indices are those of the flattened `x`.

    Attributes
    ----------
    matrix, correlation : ndarray
        Each is n by n. Off the diagonal, a variable that a bound holds has 0, and an undetermined
        one NaN.
    errors : ndarray
        The standard errors, in the shape of `x`.
    undetermined : list of int
        The variables that take part in a flat direction. Their errors are infinite.
    on_bounds : list of int
        The variables that a bound holds. Their errors are 0, and the others' are those with these
        fixed.
    reliable : bool
        False if `fun` is too noisy, or too far from a parabola, for errors within 1%.
    uncertainty : float
        An estimate of the relative error in `errors`.
    nfev : int
        The calls of `fun`.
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
        As in `minimize`, for real variables. No call leaves the bounds.
    x
        The minimum, such as `result.x`.
    errordef
        The rise in `fun` that makes one standard error: 0.5 for a negative log-likelihood, and 1
        for χ². For a plain sum of squares of m residuals, it is `result.fun / (m - n)`.

    Raises
    ------
    ValueError
        If `x` is no minimum, `fun` is not smooth there, or the gradient contradicts it. Or, before
        any call, if there are more than 5000 variables.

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
