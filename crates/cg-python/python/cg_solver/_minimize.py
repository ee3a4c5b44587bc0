"""The two entry points."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ._bounds import BoundsLike, read_start
from ._callback import of_trust_constr
from ._complex import ComplexVariables, is_complex
from ._constraints import read_constraints
from ._functions import Function, JacLike, Objective, without_scipys_cache
from ._hessian import with_hessian, without_hessian
from ._options import for_constraints, read_settings
from ._progress import print_summary
from ._result import OptimizeResult, warn
from ._solve import solve


def minimize(
    fun: Function,
    x0: ArrayLike,
    args: object = (),
    method: str | Function | None = None,
    jac: JacLike = None,
    hess: object = None,
    hessp: object = None,
    bounds: BoundsLike | None = None,
    constraints: object = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Find a local minimum of a smooth function, as `scipy.optimize.minimize` does.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns f, or ``(f, gradient)`` if `jac` is True. Each x is a new float64
        array shaped like `x0`. Outside its domain it should return NaN or infinity.
    x0 : array_like
        The start, of any shape, which is clipped to the bounds. If it is complex, so is each x, and
        the gradient is ``df/dRe(x) + 1j * df/dIm(x)``.
    args : tuple
        Further arguments of `fun` and `jac`. Anything else is one argument.
    method : str or callable, optional
        None spends the solver's time to save calls, "CG" is the lean default, "BFGS" keeps a dense
        matrix, and "L-BFGS-B" `maxcor` pairs. Or an id from `methods()`, in any letter case. Every
        method takes bounds. A function is handed to SciPy as a custom method.
    jac : callable, bool, "2-point" or "3-point", optional
        ``jac(x, *args)`` returns the gradient. Without one, finite differences are taken.
    hess : callable, optional
        ``hess(x, *args)`` returns the Hessian as an array or a SciPy sparse matrix, whose factor
        then preconditions the run. "2-point" measures a sparse one from the gradient.
    hessp
        Not used, with a warning: a factor cannot be made from products.
    bounds : sequence, array or scipy.optimize.Bounds, optional
        ``(lower, upper)`` for each variable, or one pair for all. None is no bound. `fun` is never
        called outside them.
    constraints : dict, LinearConstraint, NonlinearConstraint or a list of them, optional
        As in SciPy. A `jac` may return an array, a sparse matrix or a LinearOperator, of which only
        `rmatvec` is used. The functions are called at points that break the constraints, so
        `keep_feasible` is refused. The methods "SLSQP" and "trust-constr" are the same as None.
    tol : float, optional
        The default of `gtol`.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. It may raise
        StopIteration to end the run at the best point so far.
    options : dict, optional
        gtol, norm
            Converge when the projected gradient's `norm` (inf) is at most `gtol`. Without `gtol`
            it must be at most 1e-6, and x must also pass a check of the curvature.
        constraint_tolerance
            How far a constraint may be outside its limits. The default does not depend on units.
        relative_gradient_tolerance
            Converge when that norm has fallen by this factor.
        until
            ``until(x, f, gradient)`` returns True to end the run, in place of those tests. The
            result is then an evaluated point that passed it.
        ftol
            Also succeed when a step changes f by at most ``ftol * max(1, |f|)``. Off by default.
        xrtol
            Also succeed when a step is this short, relative to x. Off by default.
        maxiter, maxfun, max_time
            Limits on iterations (100,000), calls of `fun`, and seconds.
        max_step
            The furthest that any variable moves in one iteration.
        memory or maxcor
            Use L-BFGS with this many pairs.
        memory_limit
            The most bytes that the pairs of the default method take (1 GiB).
        hess_sparsity
            A matrix whose elements mark those of the Hessian, which is then measured from the
            gradient. True seeks the pattern at once, and False never. The default method seeks it
            once the run's progress shows that it would pay.
        learn_scaling
            Whether to learn the variables' scales. On, except for an id or a `direction`.
        precondition, hess_inv0, precondition_diagonal
            A fixed estimate of the inverse Hessian, as a function that applies it or as a matrix;
            or an estimate of the Hessian's diagonal.
        warm_start
            An earlier result, or the path of a checkpoint: start with what that run had learnt.
        checkpoint, checkpoint_every
            A file that is saved at most every so many seconds (60), and at any ending. If it
            exists, the run goes on from it.
        direction
            A formula of your own. It takes `Products` and returns beta, for ``-g + beta*d``, or
            ``(a, b, c)``, for ``a*g + b*d + c*y``.
        c1, c2
            Use a strong Wolfe search with these constants.
        eps or finite_diff_rel_step
            The first step of differences, relative to ``max(1, |x[i]|)``.
        verbose
            As in trust-constr: 1 prints a summary, and more prints progress too.
        return_all
            Keep the iterates in `allvecs`.
        disp, iprint
            Print progress: at a readable pace if `disp` is True, or every `iprint` iterations.

    Returns
    -------
    OptimizeResult
        With `x`, `fun`, `jac`, `hess_inv`, `nit`, `nfev`, `njev`, `success`, `message`, and
        `status`: 0 for success, 1 for a spent budget, 2 for no progress, and 99 for StopIteration.
        `checked` is True if the Hessian was measured at x; `hess_inv` is then its inverse.
        Otherwise `hess_inv` is only a model. For standard errors, see `covariance`.
        With constraints there is no `hess_inv`, and status 4 says that they cannot be met. `maxcv`
        is the largest violation. `multipliers` has one for each row, in the order given, such that
        ``jac = multipliers @ jacobian`` off the bounds: at least 0 on a lower limit.

    Raises
    ------
    BaseException
        Whatever one of your functions raises, or KeyboardInterrupt. Its attribute
        `cg_solver_result` holds the best point so far, or None if there was none yet.

    Examples
    --------
    >>> import cg_solver
    >>> result = cg_solver.minimize(lambda x: ((x - 3) ** 2).sum(), [0, 0], bounds=[(0, 1), (0, 9)])
    >>> result.x.round(4)
    array([1., 3.])
    """
    if method is scipy_method:
        method = None
    elif callable(method):
        import scipy.optimize

        # A method of the user's own is written to SciPy's protocol.
        theirs: Callable[..., OptimizeResult] = scipy.optimize.minimize  # type: ignore[assignment]
        return theirs(
            fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback, options
        )
    limits = read_constraints(constraints)
    if isinstance(method, str) and method.lower() == "trust-constr":
        callback = of_trust_constr(callback)
    if is_complex(x0):
        z = ComplexVariables(x0, "x0", bounds)
        (fun, jac), callback = z.objective(fun, jac), z.callback(callback)
        options = z.options(options)
        limits = [z.constraint(limit) for limit in limits]
        if hess is not None or hessp is not None:
            warn("hess and hessp are not used, since x0 is complex")
        return z.result(
            lambda: minimize(
                fun, z.start, args, method, jac, None, None, None, limits, tol, callback, options
            )
        )
    start = read_start(x0, "x0", bounds)
    objective = Objective(fun, jac, args, start.shape)
    settings = read_settings(
        method, tol, options, start.shape, objective.differenced or bool(limits)
    )
    if limits:
        settings = without_hessian(for_constraints(settings), hess, hessp)
    elif hess is not None or hessp is not None or settings.hess_sparsity is not None:
        settings = with_hessian(settings, hess, hessp, args, objective)
    result = solve(objective, start, settings, callback, limits)
    if settings.prints_summary:
        print_summary(result)
    return result


def scipy_method(
    fun: Function,
    x0: ArrayLike,
    args: object = (),
    *,
    jac: JacLike = None,
    hess: object = None,
    hessp: object = None,
    bounds: BoundsLike | None = None,
    constraints: object = (),
    callback: Function | None = None,
    **options: Any,
) -> OptimizeResult:
    """`minimize`, as a `method` for `scipy.optimize.minimize` and whatever calls that.

    The options are those of `minimize`, and the option `method` chooses among its methods.

    >>> import cg_solver
    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=cg_solver.scipy_method).x.round(4)
    array([1., 1.])
    """
    fun, jac = without_scipys_cache(fun, jac)
    method, tol = options.pop("method", None), options.pop("tol", None)
    return minimize(
        fun, x0, args, method, jac, hess, hessp, bounds, constraints, tol, callback, options
    )
