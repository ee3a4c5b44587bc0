"""The gradient checker."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._bounds import BoundsLike, read_start
from ._complex import ComplexVariables, is_complex
from ._functions import Function, JacLike, Objective
from ._requests import Kind, answer_all


class Mismatch(NamedTuple):
    """A wrong element of the gradient, with its given value and its finite-difference estimate.

    `element` is an index into the flattened gradient. For complex variables, 2k is the real part
    of element k and 2k + 1 its imaginary part.
    """

    element: int
    given: float
    expected: float
    uncertainty: float


@dataclass(frozen=True)
class GradientCheck:
    """The result of `check_gradient`. It prints as a report, and is true if the check passed.

    Attributes
    ----------
    verdict : "consistent", "wrong" or "inconclusive"
        "inconclusive" means that no error was found, but that rounding, noise, a kink or the edge
        of the domain could hide one.
    mismatches : tuple of Mismatch
        The elements that were found to be wrong, in order of decreasing error. With more than 100
        variables, at most five are located.
    resolution : float
        An estimate of the largest error in one element that the check could have missed.
    nfev : int
        The number of calls of `fun`.
    message : str
        The report.
    """

    verdict: Literal["consistent", "wrong", "inconclusive"]
    mismatches: tuple[Mismatch, ...]
    resolution: float
    nfev: int
    message: str

    def __bool__(self) -> bool:
        return self.verdict == "consistent"

    def __str__(self) -> str:
        return self.message


def check_gradient(
    fun: Function,
    x: ArrayLike,
    args: object = (),
    *,
    jac: Function | Literal[True] = True,
    bounds: BoundsLike | None = None,
) -> GradientCheck:
    """Check a gradient at `x` against finite differences, and find the elements that are wrong.

    `fun`, `args`, `jac` and `bounds` are as in `minimize`, but by default `fun` returns the value
    and the gradient. The check takes about 12 calls for each variable, or about 100 calls in total
    if there are more than 100 variables.
    Choose a point without symmetry: a wrong term can vanish at 0, at 1 or at a minimum.

    >>> import cg_solver
    >>> check = cg_solver.check_gradient(lambda x: (x @ x, [2 * x[0], x[1]]), [0.7, 1.9])
    >>> check.verdict, check.mismatches[0].element
    ('wrong', 1)
    """
    gradient: JacLike = jac
    if is_complex(x):
        z = ComplexVariables(x, "x", bounds)
        x, (fun, gradient) = z.start, z.objective(fun, jac)
    start = read_start(x, "x", bounds)
    objective = Objective(fun, gradient, args, start.shape)
    if objective.differenced:
        raise ValueError(f"jac = {jac!r} gives no gradient to check; give a function or True")
    job = _native.check_gradient(start.x, start.bounds)
    answer_all(job, {Kind.GRADIENT: objective.value_and_gradient})
    findings = job.report()
    findings["mismatches"] = tuple(map(Mismatch._make, findings["mismatches"]))
    return GradientCheck(**findings)
