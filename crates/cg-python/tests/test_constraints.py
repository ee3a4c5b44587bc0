"""Constraints in SciPy's forms. Five variables take dense steps, and 300 the augmented Lagrangian."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import cg_solver
from cg_solver import minimize

both_sizes = pytest.mark.parametrize("n", [5, 300])
UNIT_NORM = {"type": "eq", "fun": lambda x: x @ x - 1, "jac": lambda x: 2 * x}


def goal(n):
    return np.linspace(1, 2, n)


def distance(x):
    return (x - goal(x.size)) @ (x - goal(x.size)), 2 * (x - goal(x.size))


def rayleigh(x):
    """On the unit sphere its least value is 1, and so is the multiplier."""
    diagonal = np.r_[1, np.linspace(2, 30, x.size - 1)]
    return x @ (diagonal * x), 2 * diagonal * x


def on_sphere(n, **how):
    return minimize(rayleigh, np.ones(n), jac=True, constraints=UNIT_NORM, **how)


BALLS = {
    "dict": {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x},
    "args": {"type": "INEQ", "fun": lambda x, r: r - x @ x, "args": (1,)},
    "dense": NonlinearConstraint(lambda x: -x @ x, -1, np.inf, lambda x: [-2 * x]),
    "sparse": NonlinearConstraint(lambda x: -x @ x, -1, 0, lambda x: sparse.csc_array([-2 * x])),
    "product": NonlinearConstraint(
        lambda x: -x @ x, -1, 0, lambda x: aslinearoperator(-2 * x[None])
    ),
    "differences": NonlinearConstraint(lambda x: -x @ x, -1, np.inf, "3-point"),
}


@both_sizes
@pytest.mark.parametrize("form", BALLS)
def test_every_form_finds_the_nearest_point_of_a_ball(n, form):
    result = minimize(distance, np.zeros(n), jac=True, constraints=BALLS[form])
    length = np.linalg.norm(goal(n))
    assert result.success and result.maxcv <= 1e-8
    assert result.x == pytest.approx(goal(n) / length, abs=1e-6)
    assert result.multipliers == pytest.approx([length - 1], rel=1e-5)


@both_sizes
@pytest.mark.parametrize("matrix", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_a_multiplier_is_the_rate_at_which_f_follows_its_limit(n, matrix):
    rows = matrix(np.array([np.ones(n), np.eye(n)[0], np.eye(n)[1]]))
    limits = LinearConstraint(rows, [-np.inf, 3, -50], [1, np.inf, 50])
    result = minimize(distance, np.zeros(n), jac=True, constraints=[limits])
    shift = (goal(n)[1:].sum() + 2) / (n - 1)
    assert result.success
    assert result.multipliers == pytest.approx([-2 * shift, 4 + 2 * shift, 0], abs=1e-5)


@pytest.mark.parametrize("method", [None, "SLSQP", "trust-constr", "CG", "BFGS", "L-BFGS-B"])
def test_problem_71_of_hock_and_schittkowski_with_no_derivatives(method):
    result = minimize(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method=method,
        bounds=(1, 5),
        constraints=[
            NonlinearConstraint(np.prod, 25, np.inf),
            {"type": "eq", "fun": lambda x: x @ x - 40},
        ],
        options={"ftol": 1e-2, "xtol": 1e-2},
    )
    assert result.success and result.x[0] == 1
    assert result.x == pytest.approx([1, 4.7429994, 3.8211503, 1.3794082], abs=1e-6)


@both_sizes
def test_through_scipy(n):
    how = {"jac": True, "constraints": UNIT_NORM, "method": cg_solver.scipy_method}
    result = scipy.optimize.minimize(rayleigh, np.ones(n), **how)
    assert result.fun == pytest.approx(1) and np.array_equal(result.x, on_sphere(n).x)


@both_sizes
@pytest.mark.parametrize("jac", [True, None])
@pytest.mark.parametrize(
    "f_unit, x_unit, c_unit", [(1e-12, 1, 1e9), (1e12, 1e-7, 1), (1, 1e7, 1e-12)]
)
def test_a_success_holds_in_any_units(n, jac, f_unit, x_unit, c_unit):
    def fun(z):
        f, g = rayleigh(z / x_unit)
        return (f_unit * f, f_unit * g / x_unit) if jac else f_unit * f

    norm = {"type": "eq", "fun": lambda z: c_unit * (z @ z / x_unit**2 - 1)}
    if jac:
        norm["jac"] = lambda z: 2 * c_unit * z / x_unit**2
    result = minimize(fun, np.full(n, x_unit), jac=jac, constraints=norm)
    assert result.success
    assert np.abs(result.x / x_unit) == pytest.approx(np.eye(n)[0], abs=1e-5)
    assert result.multipliers * c_unit / f_unit == pytest.approx([1], rel=1e-4)


@both_sizes
def test_redundant_constraints_are_solved(n):
    again = NonlinearConstraint(lambda x: [np.exp(x @ x), 3 * x @ x], [np.e, 3], [np.e, np.inf])
    always = {"type": "eq", "fun": lambda x: 0.0}
    constraints = [UNIT_NORM, UNIT_NORM, again, always]
    result = minimize(rayleigh, np.full(n, 1.2 / n**0.5), jac=True, constraints=constraints)
    assert result.success and result.fun == pytest.approx(1, abs=1e-7)


@both_sizes
def test_contradictions_end_soon_with_the_least_violation(n):
    total = LinearConstraint(np.ones((3, n)), [-np.inf, -np.inf, 10], [0, 0, np.inf])
    result = minimize(
        distance, np.ones(n), jac=True, constraints=[LinearConstraint(np.eye(n)[0], -9), total]
    )
    assert (result.success, result.status) == (False, 4)
    assert result.maxcv == pytest.approx(20 / 3) and result.nfev <= {5: 53, 300: 16}[n]
    assert "row 2 of constraints[1]" in result.message


@both_sizes
@pytest.mark.parametrize(
    "bounds, offset, least, most_calls",
    [(None, 2, 1, {5: 198, 300: 45}), ((1, 2), 0, None, {5: 4, 300: 6})],
)
def test_a_sphere_that_cannot_be_reached(n, bounds, offset, least, most_calls):
    sphere = {**UNIT_NORM, "fun": lambda x: x @ x - 1 + offset}
    result = minimize(distance, goal(n), jac=True, bounds=bounds, constraints=sphere)
    assert result.status == 4 and result.nfev <= most_calls[n]
    assert result.maxcv == pytest.approx(least or n - 1, rel=1e-6)


@both_sizes
def test_a_stationary_start_that_is_no_minimum_is_left(n):
    start = np.eye(n)[-1] if n < 100 else np.zeros(n)
    assert minimize(rayleigh, start, jac=True, constraints=UNIT_NORM).fun == pytest.approx(1)


@both_sizes
def test_no_lower_bound_is_no_success(n):
    level = LinearConstraint(np.eye(n)[0] - np.eye(n)[1], 0, 0)
    result = minimize(lambda x: (x.sum(), np.ones(n)), np.ones(n), jac=True, constraints=level)
    assert not result.success and "unbounded" in result.message


@both_sizes
def test_a_wrong_jacobian_is_no_success(n):
    wrong = {**UNIT_NORM, "jac": lambda x: -2 * x}
    result = minimize(distance, np.ones(n), jac=True, constraints=wrong)
    assert not result.success and "check_gradient" in result.message
    assert result.nfev <= {5: 124, 300: 80}[n]


@both_sizes
def test_no_call_leaves_the_bounds(n):
    def inside(function):
        return lambda x: function(x) if np.all(x >= 0) else pytest.fail(f"called at {x}")

    total = {"type": "eq", "fun": inside(lambda x: x.sum() - 1)}
    result = minimize(
        inside(lambda x: distance(x)[0]), -np.ones(n), bounds=(0, None), constraints=total
    )
    assert result.success
    assert result.x == pytest.approx(np.maximum(goal(n) + result.multipliers / 2, 0), abs=1e-6)


@both_sizes
@pytest.mark.parametrize("name, limit, count", [("maxiter", 3, "nit"), ("maxfun", 6, "nfev")])
def test_budgets(n, name, limit, count):
    result = on_sphere(n, options={name: limit})
    assert (result.status, result[count]) == (1, limit)
    assert (result.fun, result.maxcv) == (rayleigh(result.x)[0], abs(result.x @ result.x - 1))
    assert on_sphere(n, options={"max_time": 0}).nfev == 1


@both_sizes
def test_tolerances_of_ones_own_end_it_sooner(n):
    loose = on_sphere(n, options={"gtol": 1e-2, "constraint_tolerance": 1e-3})
    assert loose.success and loose.maxcv <= 1e-3
    assert loose.nfev <= {5: 18, 300: 38}[n] < on_sphere(n).nfev
    assert np.abs(loose.jac - 2 * loose.multipliers * loose.x).max() <= 1e-2
    tight = on_sphere(n, tol=1e-10)
    assert tight.success and np.abs(tight.jac - 2 * tight.multipliers * tight.x).max() <= 1e-10


@both_sizes
def test_callbacks_and_progress(n, capsys):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 4:
            raise StopIteration

    result = on_sphere(n, callback=watch, options={"disp": True, "return_all": True})
    assert (result.status, result.nit, len(result.allvecs)) == (99, 4, 5)
    assert all((r.fun, r.maxcv) == (rayleigh(r.x)[0], abs(r.x @ r.x - 1)) for r in seen)
    assert "violation" in capsys.readouterr().out.splitlines()[0]
    assert on_sphere(n, method="trust-constr", callback=lambda x, state: state.nit == 2).nit == 2


@both_sizes
@pytest.mark.parametrize("part", ["fun", "jac"])
def test_an_exception_carries_the_best_point(n, part):
    calls = iter(range(8))

    def failing(x):
        return UNIT_NORM[part](x) if next(calls) < 7 else 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        minimize(rayleigh, np.ones(n), jac=True, constraints={**UNIT_NORM, part: failing})
    best = caught.value.cg_solver_result
    assert best.fun == rayleigh(best.x)[0] and best.maxcv < n - 1 and not best.success


@both_sizes
def test_a_checkpoint_resumes_and_a_result_starts_warm(n, tmp_path):
    whole, saving = on_sphere(n), {"checkpoint": tmp_path / "run"}
    first = on_sphere(n, options={**saving, "maxiter": whole.nit // 2})
    resumed = on_sphere(n, options=saving)
    assert resumed.success and first.nfev < resumed.nfev == whole.nfev + 1
    with pytest.raises(ValueError, match="another start"):
        minimize(rayleigh, goal(n), jac=True, constraints=UNIT_NORM, options=saving)
    for fun, constraints in [
        (distance, UNIT_NORM),
        (rayleigh, [UNIT_NORM] * 2),
        (rayleigh, BALLS["dense"]),
    ]:
        with pytest.raises(ValueError, match="another problem"):
            minimize(fun, np.ones(n), jac=True, constraints=constraints, options=saving)
    warm = {"warm_start": pickle.loads(pickle.dumps(whole))}
    again = minimize(rayleigh, 1.001 * whole.x, jac=True, constraints=UNIT_NORM, options=warm)
    assert again.success and again.nfev <= {5: 10, 300: 6}[n]


def test_matrices_and_complex_states():
    columns = {"type": "eq", "fun": lambda x: x.sum(0) - 1}
    result = minimize(lambda x: (x * x).sum(), np.zeros((4, 2)), constraints=columns)
    assert result.x == pytest.approx(np.full((4, 2), 0.25))
    H = np.array([[2, 1j], [-1j, 2]])
    norm = {"type": "eq", "fun": lambda z: np.vdot(z, z) - 1, "jac": lambda z: 2 * z}
    result = minimize(
        lambda z: (np.vdot(z, H @ z), 2 * H @ z), [1, 0.5j], jac=True, constraints=norm
    )
    assert result.success and H @ result.x == pytest.approx(result.x, abs=1e-6)


def test_a_sparse_jacobian_is_never_made_dense():
    n = 20_000
    pairs = sparse.csr_array(sparse.kron(sparse.eye_array(n // 2), np.ones((1, 2)), format="csr"))
    circles = NonlinearConstraint(lambda x: pairs @ x**2, 1, 1, lambda x: pairs * (2 * x))
    tracemalloc.start()
    result = minimize(distance, np.ones(n), jac=True, constraints=circles)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 50 * 8 * n
    assert result.x == pytest.approx(goal(n) / np.sqrt(pairs @ goal(n) ** 2).repeat(2), abs=1e-6)


def test_a_start_outside_a_constraints_domain_fails_and_names_it():
    result = minimize(
        distance, [1, 1], jac=True, constraints=[UNIT_NORM, {"type": "eq", "fun": lambda x: np.nan}]
    )
    assert result.status == 2 and "constraints[1] is NaN" in result.message


@pytest.mark.parametrize(
    "constraint, error, words",
    [
        (LinearConstraint([1, 1], 0, 1, keep_feasible=True), ValueError, "keep_feasible"),
        (LinearConstraint([1, 1, 1], 0, 1), ValueError, r"shape \(1, 3\)"),
        (LinearConstraint([1, 1], 2, 1), ValueError, "limits 2.0 and 1.0"),
        (NonlinearConstraint(np.sin, [0, 0, 0], 1), ValueError, "3 elements for 2"),
        (
            NonlinearConstraint(lambda x: x[[0, 1, 1]], 0, 1, lambda x: np.ones((2, 3))),
            ValueError,
            r"\(3, 2\)",
        ),
        ({"type": "le", "fun": np.sum}, ValueError, "'eq' or 'ineq'"),
        ({"type": "eq"}, TypeError, "callable"),
        ({"type": "eq", "fun": lambda x: None}, TypeError, "real numbers"),
        ({**UNIT_NORM, "jac": "exact"}, ValueError, "2-point"),
        (scipy.optimize.Bounds(0, 1), TypeError, "`bounds`"),
        (np.sum, TypeError, "LinearConstraint"),
    ],
)
def test_bad_constraints_are_refused(constraint, error, words):
    with pytest.raises(error, match=words):
        minimize(distance, [1, 1], jac=True, constraints=constraint)


class Logged:
    """A problem on a ball that lists the calls of all its functions."""

    def __init__(self, n, form):
        self.n, self.form = n, form
        self.calls, self.steps, self.fails_at = [], [], None

    def log(self, name, x):
        if len(self.calls) == self.fails_at:
            raise KeyboardInterrupt
        self.calls.append((name, x.tobytes()))

    def fun(self, x):
        self.log("f", x)
        value = np.cosh(x - goal(self.n)).sum()
        return value if self.form is None else (value, np.sinh(x - goal(self.n)))

    def ball(self, x):
        self.log("c", x)
        return self.n - x @ x

    def normal(self, x):
        self.log("a", x)
        return self.form(-2 * x[None])

    def solve(self, **options):
        ball = {"type": "ineq", "fun": self.ball, "jac": self.form and self.normal}
        return minimize(
            self.fun,
            np.zeros(self.n),
            jac=self.form is not None,
            constraints=ball,
            callback=lambda x: self.steps.append(x.tobytes()),
            options=options,
        )

    def solve_in_slices(self, **options):
        """Returns the last result and the number of resumptions."""
        result = self.solve(**options)
        for resumptions in range(2000):
            if result.status != 1:
                return result, resumptions
            earlier = {} if "checkpoint" in options else {"resume": result}
            result = self.solve(**options, **pickle.loads(pickle.dumps(earlier)))
        raise AssertionError("the slices do not end")


def assert_same_answer(result, whole):
    assert whole.success
    assert (result.status, result.nit, result.fun) == (whole.status, whole.nit, whole.fun)
    assert np.array_equal(result.x, whole.x)
    assert np.array_equal(result.multipliers, whole.multipliers)


@pytest.mark.parametrize("has_file", [False, True])
@pytest.mark.parametrize(
    ("n", "form", "maxfun"),
    [
        (4, None, 2),
        (6, None, 23),
        (101, None, 900),
        (6, np.array, 2),
        (6, aslinearoperator, 5),
        (120, np.array, 5),
        (120, sparse.csr_array, 3),
        (120, aslinearoperator, 10),
    ],
)
def test_slices_make_the_calls_of_the_unbroken_solve(n, form, maxfun, has_file, tmp_path):
    unbroken, sliced = Logged(n, form), Logged(n, form)
    whole = unbroken.solve()
    saving = {"checkpoint": tmp_path / "run"} if has_file else {}
    result, resumptions = sliced.solve_in_slices(maxfun=maxfun, **saving)
    assert whole.success and resumptions > 0
    assert_same_answer(result, whole)
    assert sliced.steps == unbroken.steps
    assert result.nfev == whole.nfev + resumptions == sum(name == "f" for name, _ in sliced.calls)
    assert result.njev == whole.njev + (resumptions if form else 0)
    # Each resumption calls the constraint at x0, to learn its shape, and at the saved point.
    assert len(sliced.calls) <= len(unbroken.calls) + 4 * resumptions


@pytest.mark.parametrize("n", [6, 120])
def test_slices_of_steps_count_from_the_resumption(n, tmp_path):
    whole, sliced = Logged(n, np.array).solve(), Logged(n, np.array)
    saving = {"checkpoint": tmp_path / "run", "maxiter": 2}
    assert [sliced.solve(**saving).nit for _ in range(2)] == [2, 4]
    assert_same_answer(sliced.solve_in_slices(**saving)[0], whole)


class Noisy(Logged):
    """Each call has a new error. Those that follow the calls on `tape` have the errors there."""

    def __init__(self, n, form, tape=()):
        super().__init__(n, form)
        self.rng, self.tape, self.made = np.random.default_rng(len(tape)), list(tape), []

    def solve(self, **options):
        self.checks = bool(self.made)
        return super().solve(**options)

    def fun(self, x):
        follows = self.tape and self.tape[0][0] == x.tobytes() and not self.checks
        error = self.tape.pop(0)[1] if follows else 1e-4 * self.rng.normal()
        self.made.append((x.tobytes(), error))
        self.checks = False
        returned = super().fun(x)
        return returned + error if self.form is None else (returned[0] + error, returned[1])


@pytest.mark.parametrize(("n", "form"), [(1, None), (4, np.array), (120, np.array)])
def test_slices_of_a_noisy_objective_end_as_the_unbroken_solve(n, form):
    unbroken = Noisy(n, form)
    whole = unbroken.solve()
    result, resumptions = Noisy(n, form, unbroken.made).solve_in_slices(maxfun=10)
    assert_same_answer(result, whole)
    assert whole.nfev < result.nfev - resumptions <= whole.nfev + 3


def test_noise_does_not_hide_another_problem():
    first = Noisy(4, np.array).solve(maxfun=4)
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="another problem"):
        minimize(
            lambda x: x @ x + 1e-4 * rng.normal(),
            np.zeros(4),
            constraints={"type": "ineq", "fun": lambda x: 4 - x @ x},
            options={"resume": first},
        )


def test_a_file_that_was_saved_within_a_gradient_loses_no_call(tmp_path):
    unbroken, path = Logged(4, None), tmp_path / "run"
    whole = unbroken.solve()
    for killed_at in (7, 8, 41, len(unbroken.calls) - 3):
        copy = tmp_path / f"copy {killed_at}"

        class Killed(Logged):
            def log(self, name, x, copy=copy):
                if len(self.calls) == self.fails_at:
                    copy.write_bytes(path.read_bytes())
                super().log(name, x)

        killed, resumed = Killed(4, None), Logged(4, None)
        killed.fails_at = killed_at
        with pytest.raises(KeyboardInterrupt):
            killed.solve(checkpoint=path, checkpoint_every=0)
        path.unlink()
        result = resumed.solve(checkpoint=copy)
        assert_same_answer(result, whole)
        assert result.nfev == whole.nfev + 1
        rest = unbroken.calls[killed_at:]
        assert resumed.calls[-len(rest) :] == rest and len(resumed.calls) <= len(rest) + 3


@pytest.mark.parametrize("n", [6, 120])
def test_other_options_go_on_from_the_saved_point(n):
    whole, first = Logged(n, np.array).solve(), Logged(n, np.array).solve(maxfun=5)
    other = Logged(n, np.array)
    result = other.solve(resume=first, max_step=0.01)
    assert result.success and result.x == pytest.approx(whole.x, abs=1e-5)
    assert len(other.steps) == result.nit - first.nit > 0


@pytest.mark.parametrize("maxfun", [3, 40])
@pytest.mark.parametrize("option", ["resume", "warm_start"])
def test_a_run_without_constraints_passes_over_their_journal(option, maxfun):
    problem = Logged(4, None)
    result = minimize(problem.fun, np.zeros(4), options={option: problem.solve(maxfun=maxfun)})
    assert result.success and result.x == pytest.approx(goal(4), abs=1e-4)


@pytest.mark.parametrize("n", [6, 101])
def test_workers_keep_the_bits_and_the_order_of_the_functions(n):
    serial, batched, sizes = Logged(n, None), Logged(n, None), []

    def spread(function, points):
        sizes.append(len(points))
        return map(function, points)

    whole, result = serial.solve(), batched.solve(workers=spread)
    assert_same_answer(result, whole)
    assert (result.nfev, result.njev) == (whole.nfev, whole.njev)
    assert sorted(batched.calls) == sorted(serial.calls)
    assert min(sizes) == n and sum(sizes) > (0.85 if n < 100 else 0.95) * whole.nfev
    objective, constraint = batched.calls[2::2], batched.calls[3::2]
    assert [("c", x) for _, x in objective] == constraint
    sliced, resumptions = Logged(n, None).solve_in_slices(maxfun=whole.nfev // 7, workers=spread)
    assert_same_answer(sliced, whole)
    assert sliced.nfev == whole.nfev + resumptions


@pytest.mark.parametrize("jac", [None, scipy.optimize.rosen_der])
def test_workers_take_a_constraint_that_cannot_be_pickled(jac):
    def solve(workers):
        ball = {"type": "ineq", "fun": lambda x: 2 - x @ x}
        options = {"workers": workers}
        return minimize(scipy.optimize.rosen, [0, 0, 0], jac=jac, constraints=ball, options=options)

    def pickling(function, points):
        return map(pickle.loads(pickle.dumps(function)), points)

    whole = solve(None)
    for result in (solve(pickling), solve(2)):
        assert_same_answer(result, whole)
        assert result.nfev == whole.nfev


def test_a_failure_in_a_worker_keeps_the_best_point():
    whole, problem = Logged(6, None).solve(), Logged(6, None)
    problem.fails_at = 90
    with pytest.raises(KeyboardInterrupt) as raised:
        problem.solve(workers=map, maxfun=5000)
    best = raised.value.cg_solver_result
    assert best.nit > 0
    assert_same_answer(Logged(6, None).solve(resume=best), whole)


def test_a_long_solve_drops_its_journal_at_little_cost():
    def solve(**options):
        ball = {"type": "ineq", "fun": lambda x: 140 - x @ x, "jac": lambda x: -2 * x}
        rosen, jac = scipy.optimize.rosen, scipy.optimize.rosen_der
        return minimize(rosen, np.zeros(150), jac=jac, constraints=ball, options=options)

    whole, result, sizes = solve(), solve(maxfun=60), []
    while result.status == 1 and len(sizes) < 100:
        sizes.append(len(pickle.dumps(result)))
        result = solve(maxfun=60, resume=result)
    assert result.success and result.fun == pytest.approx(whole.fun, rel=1e-9)
    # The unbroken count depends on the CPU's BLAS, which moves this ratio between 1.00 and 1.05.
    assert result.nfev - len(sizes) <= 1.1 * whole.nfev
    assert sizes != sorted(sizes) and max(sizes) < 4 << 20


@pytest.mark.parametrize("n", [150, 1000])
@pytest.mark.parametrize("load", [2, 0.01])
def test_a_minimum_at_which_the_terms_of_f_cancel_is_a_success(n, load):
    """A chain under a load that the constraint carries. f is 0 at the solution, but its terms are not."""
    solution = np.sin(0.03 * np.arange(n))

    def chain(x):
        miss = x - solution
        stretch = np.diff(miss)
        value = np.sum(miss * (miss / 2 + load)) + 50 * stretch @ stretch
        return value, miss + load - 100 * np.diff(stretch, prepend=0, append=0)

    total = LinearConstraint(np.ones((1, n)), solution.sum(), np.inf)
    result = cg_solver.minimize(chain, np.zeros(n), jac=True, constraints=total)
    assert result.success
    assert_allclose(result.x, solution, atol=1e-6)
    assert_allclose(result.multipliers, load, rtol=1e-4)
