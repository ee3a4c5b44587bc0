"""The two entry points."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ._bounds import BoundsLike, read_start
from ._callback import of_trust_constr
from ._complex import ComplexVariables, is_complex
from ._constraints import read_constraints
from ._functions import Function, JacLike, Objective, without_scipys_cache
from ._hessian import with_hessian, with_pattern_only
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
        The starting point, which may have any shape and is clipped to the bounds. If it is complex,
        so is each x, and the gradient is ``df/dRe(x) + 1j * df/dIm(x)``.
    args : tuple
        Extra arguments for `fun` and `jac`. A value that is not a tuple is passed as one argument.
    method : str or callable, optional
        None, the default, is L-BFGS with a memory that adapts to save calls of `fun`. "CG" is the
        conjugate gradient method, which needs less memory and less work in each iteration. "BFGS"
        keeps a dense matrix, and "L-BFGS-B" keeps `maxcor` correction pairs. You can also give the
        id of a published method from `methods()`. Names are not case-sensitive, and every method
        supports bounds. A callable is passed to SciPy as a custom method.
    jac : callable, bool, "2-point" or "3-point", optional
        ``jac(x, *args)`` returns the gradient. Without one, finite differences are taken.
    hess : callable, optional
        ``hess(x, *args)`` returns the Hessian as an array or a SciPy sparse matrix. Its Cholesky
        factor is used as a preconditioner. With "2-point", a sparse Hessian is estimated by finite
        differences of the gradient. With constraints, a function is ignored with a warning.
    hessp
        Ignored with a warning, because the solver needs a matrix to factor.
    bounds : sequence, array or scipy.optimize.Bounds, optional
        ``(lower, upper)`` for each variable, or one pair for all. Use None for a side that is
        unbounded. `fun` is never called outside the bounds.
    constraints : dict, LinearConstraint, NonlinearConstraint or a list of them, optional
        As in SciPy. A `jac` may return an array, a sparse matrix or a LinearOperator, of which only
        `rmatvec` is used. The functions are called at points that violate the constraints, so
        `keep_feasible` is not supported. The methods "SLSQP" and "trust-constr" are the same as
        None.
    tol : float, optional
        The default of `gtol`.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration. It may raise
        StopIteration to end the run at the best point so far.
    options : dict, optional
        gtol, norm
            Converge when the norm of the projected gradient is at most `gtol`. `norm` is the order
            of that norm, and is inf by default. If you give no tolerance, it is 1e-6, and x must
            also pass a check that f cannot decrease significantly further.
        constraint_tolerance
            How far a constraint may be outside its limits. The default is relative: 1e-8 times
            ``sum(abs(x * dc/dx))`` for each constraint c.
        relative_gradient_tolerance
            Converge when the gradient's norm is at most this fraction of its norm at the start.
        until
            Your own stop test, which replaces the gradient tests. The run ends when
            ``until(x, f, gradient)`` returns True at an evaluated point, and returns that point.
        ftol
            Also succeed when a step changes f by at most ``ftol * max(1, |f|)``. Off by default.
        xrtol
            Also succeed when a step's 2-norm is at most ``xrtol * (xrtol + norm(x))``. Off by
            default.
        maxiter, maxfun, max_time
            Limits on the iterations, the calls of `fun`, and the time in seconds. By default
            `maxiter` is 100,000 and the others are unlimited.
        max_step
            The furthest that any variable moves in one iteration.
        memory or maxcor
            Use L-BFGS with this many correction pairs.
        memory_limit
            The limit in bytes on the default method's correction pairs. The default is 1 GiB.
        hess_sparsity
            A matrix whose non-zero elements mark those of the Hessian, which is then estimated by
            finite differences of the gradient. True detects the pattern at the start, and False
            never tries. Otherwise the default method tries once its rate of progress suggests that
            this will save calls, unless there are constraints.
        learn_scaling
            Whether to learn a diagonal scaling of the variables during the run. It is on by
            default, except for a published method or a `direction` formula.
        precondition, hess_inv0, precondition_diagonal
            Three ways to give a preconditioner. `precondition` is a function that multiplies a
            vector by a fixed estimate of the inverse Hessian, and `hess_inv0` is such an estimate
            as a matrix. `precondition_diagonal` is an estimate of the Hessian's own diagonal.
        warm_start
            An earlier result, or the path of a checkpoint. The run starts at `x0` with the
            curvature information of that run.
        resume
            An earlier result, or the path of a checkpoint. The run goes on where that one stopped,
            and `x0` gives only the shape. It takes the place of `warm_start`.
        workers
            A number of processes (-1 for every core), or a function like `map`, such as
            ``pool.map``. It evaluates the samples of finite differences, and those of the check
            of a minimum, at once. The result and the counts are those of the serial run. With
            constraints, one worker calls `fun` and each constraint without a `jac` at a point. A
            constraint that cannot be sent to the workers is called in this process.
        checkpoint, checkpoint_every
            The path of a checkpoint file, and the least number of seconds between saves (60 by
            default). The file is also saved when the run ends. If it exists, the run resumes from
            it.
        direction
            A formula of your own. It takes `Products` and returns beta, for ``-g + beta*d``, or
            ``(a, b, c)``, for ``a*g + b*d + c*y``.
        c1, c2
            Use a strong Wolfe search with these constants.
        eps or finite_diff_rel_step
            The initial step of finite differences, relative to ``max(1, |x[i]|)``.
        verbose
            As in trust-constr: 1 prints a summary, and more prints progress too.
        return_all
            Keep the iterates in `allvecs`.
        disp, iprint
            Print progress. With ``disp=True`` the solver chooses how often, and with `iprint` it
            prints every `iprint` iterations.

    Returns
    -------
    OptimizeResult
        It has the fields `x`, `fun`, `jac`, `hess_inv`, `nit`, `nfev`, `njev`, `success`,
        `message`, `status` and `checked`. `status` is 0 for success, 1 if a limit was reached, 2 if
        no further progress was possible, and 99 if the callback raised StopIteration.

        `checked` is True if the Hessian was measured at x, and `hess_inv` is then its inverse.
        Otherwise `hess_inv` is only a quasi-Newton approximation. For standard errors, use
        `covariance`.

        With constraints there is no `hess_inv`, and status 4 means that they cannot be met. `maxcv`
        is the largest violation. `multipliers` holds the Lagrange multiplier of each row, in the
        order given, such that ``jac = multipliers @ jacobian`` in the variables that are not on a
        bound. A multiplier is at least 0 if the lower limit is active.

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
        settings = with_pattern_only(for_constraints(settings), hess, hessp, objective)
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
