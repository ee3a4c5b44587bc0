"""With no options, a success is a minimum. Each case tempts a solver to stop somewhere else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der, rosen_hess
from scipy.special import gammaln

import cg_solver

J = np.arange(50.0)


@pytest.fixture(params=[None, "CG", "BFGS", "L-BFGS-B"])
def solve(request):
    return lambda fun, x0, **rest: cg_solver.minimize(fun, x0, method=request.param, **rest)


def valley(x, stiffness):
    return (x[0] + x[1] - 3) ** 2 + stiffness * (x[0] - 2 * x[1]) ** 2


def test_a_valley_under_a_constant(solve):
    result = solve(lambda x: 1e6 + valley(x, 1e10), [0, 0])
    assert result.success and result.checked
    assert_allclose(result.x, [2, 1], atol=1e-3)


def test_a_valley_under_noise(solve):
    result = solve(lambda x: 1 + valley(x, 1e5) + 1e-3 * np.sin(1e9 * x[0] + 3e9 * x[1]), [5, 5])
    assert result.success and result.fun < 1.02


def test_a_line_through_unix_times(solve):
    columns, y = np.c_[1.7e9 + 600 * J, np.ones(50)], 20 + J / 5 + np.sin(J * J)

    def misfit(w):
        residual = columns @ w - y
        return residual @ residual, 2 * columns.T @ residual

    result = solve(misfit, [0, 0], jac=True)
    assert result.success and result.fun == pytest.approx(np.polyfit(J, y, 1, full=True)[1][0])


def test_a_small_f(solve):
    t, truth = np.linspace(0, 10, 100), [2e-6, 2, 1e-7]

    def model(p):
        return p[0] * np.exp(-t / p[1]) + p[2]

    result = solve(lambda p: np.sum((model(p) - model(truth)) ** 2), [1e-6, 1, 0])
    assert result.success
    assert_allclose(result.x, truth, rtol=1e-4)


@pytest.mark.parametrize("unit", [1e9, 1e16])
def test_a_large_x(solve, unit):
    y = unit * (1 + 0.2 * np.sin(J * J))
    result = solve(lambda m: np.sum(((y - m) / (0.2 * unit)) ** 2), [unit / 2])
    assert result.success and result.x[0] == pytest.approx(y.mean())


def test_a_penalty_outside_the_domain_is_never_the_result(solve):
    result = solve(lambda x: 1e10 if x[0] < 0 else (x[0] + 5) ** 2, [5])
    assert result.fun == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize(
    ("fun", "x0", "most_calls"),
    [
        (lambda x: (x[0] - x[1]) ** 2 - x[0] - x[1], [1, 0], 195),
        (lambda x: -np.sum(np.log(x)) if x.min() > 0 else np.inf, [1, 2, 3], 310),
    ],
)
def test_no_lower_bound(solve, fun, x0, most_calls):
    result = solve(fun, x0)
    assert not result.success and "unbounded" in result.message and result.nfev <= most_calls


def test_noise_on_a_round_bowl(solve):
    noise = np.random.default_rng(35)
    result = solve(lambda x: np.sum((x - [1, 2]) ** 2) + 1e-4 * noise.normal(), [0, 0])
    assert result.success
    assert_allclose(result.x, [1, 2], atol=0.05)


def test_leaving_a_saddle(solve):
    result = solve(lambda x: 100 + (x[0] + x[1] - 1) ** 2 + ((x[0] - x[1]) ** 2 - 4) ** 2, [0, 0])
    assert result.success and result.fun == pytest.approx(100, abs=1e-8)


def test_a_stiff_minimum_far_from_the_origin_is_a_success(solve):
    def bowl(x):
        return (x[0] + x[1] - 200000.3) ** 2 + 1e8 * (0.6 * (x[0] - 1e5) - 0.8 * (x[1] - 1e5)) ** 2

    result = solve(bowl, [1e5 + 1, 1e5 + 2])
    assert result.success and result.fun < 1e-10


def test_a_likelihood_whose_best_size_is_infinite():
    counts = np.random.default_rng(113).poisson(6, 200)

    def negative_binomial(logs):
        mean, size = np.exp(logs)
        ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
        odds = size * np.log(size / (size + mean)) + counts * np.log(mean / (size + mean))
        return -np.sum(ways + odds)

    result = cg_solver.minimize(negative_binomial, [0, 0])
    assert result.success and "flat in x[1]" in result.message
    assert result.x[0] == pytest.approx(np.log(counts.mean()), abs=1e-3)


@pytest.mark.parametrize("jac", [rosen_der, None])
def test_a_checked_result_holds_the_measured_inverse_hessian(solve, jac):
    result = solve(rosen, np.zeros(6), jac=jac)
    assert result.success and result.checked
    errors = np.sqrt(np.diag(result.hess_inv))
    assert_allclose(errors, np.sqrt(np.diag(np.linalg.inv(rosen_hess(result.x)))), rtol=0.01)
    assert not solve(rosen, np.zeros(6), jac=jac, tol=1e-3).checked


@pytest.mark.parametrize("fmin", [cg_solver.fmin_cg, cg_solver.fmin_bfgs, cg_solver.fmin_l_bfgs_b])
def test_the_default_tolerances_of_fmin_count_as_none(fmin):
    def run(**tolerance):
        found = fmin(lambda x: 1e-7 * (x[0] - 3) ** 2, [0], lambda x: 2e-7 * (x - 3), **tolerance)
        return np.ravel(found[0])[0]

    name = "pgtol" if fmin is cg_solver.fmin_l_bfgs_b else "gtol"
    assert run() == pytest.approx(3) and run(**{name: 2e-5}) == 0


@pytest.mark.parametrize("height", [1e-6, 1e-4])
def test_fine_ripples_in_f_are_noise_and_not_a_wrong_gradient(height):
    """The gradient is that of the smooth part, as from the adjoint of a simulation."""

    def rippled(x):
        return rosen(x) + height * np.sin(1e9 * x[0] + 3e9 * x[1]), rosen_der(x)

    results = [cg_solver.minimize(rippled, np.full(n, 0.3), jac=True) for n in range(2, 12)]
    assert all(rosen(result.x) < 100 * height for result in results)
    assert sum(result.success for result in results) >= 9


def test_a_saddle_is_left_though_the_old_steps_of_differences_then_overshoot():
    units = np.array([2.8e4, 610, 1.2e-5, 4, 6.1e5, 1.3e-4])
    matrix = np.outer([0.64, 1.0, 0.78], [0.047, 0.081, 0.088])

    def factors(z):
        x = z / units
        return 4.3e7 * np.sum((np.outer(x[:3], x[3:]) - matrix) ** 2)

    for method in (None, "CG"):
        result = cg_solver.minimize(factors, np.zeros(6), method=method, bounds=(0, None))
        assert result.success and result.fun < 1e-9


def test_a_variable_whose_move_has_changed_nothing_may_have_a_far_larger_unit():
    """Lines through Unix times, with coefficients in units of 1e-9."""
    for seed in range(150):
        rng = np.random.default_rng(seed)
        t = 1.75e9 + np.sort(rng.uniform(0, 120 * 8 ** (seed % 3), 50))
        y = 5 * rng.normal() * (t - t.mean()) / t.std() + rng.normal(size=50) + 5 * rng.normal()
        lowest = np.linalg.lstsq(np.vander(t - t.mean(), 2), y, rcond=None)[1][0]
        result = cg_solver.minimize(
            lambda w, t, y: np.sum((w[0] / 1e9 * t + w[1] / 1e9 - y) ** 2), [0, 0], (t, y), "CG"
        )
        assert result.success and result.fun < 1.001 * lowest, seed


def test_a_kink_is_judged_in_the_units_of_f():
    """A quadratic with a heavy penalty on |Σx − 1|, in tiny units."""
    for seed in range(12):
        rng = np.random.default_rng(seed)
        weights = rng.uniform(1, 3, 3)

        def penalised(z, weights=weights):
            return 1e-19 * (weights @ (1e10 * z) ** 2 + 1e5 * abs(1e10 * z.sum() - 1))

        result = cg_solver.minimize(penalised, 1e-10 * rng.random(3), method="CG")
        assert not result.success or 1e19 * result.fun < 1.01 / np.sum(1 / weights), seed
        # The run may stop short of the minimum, but it must reach the kink and say so.
        assert abs(1e10 * result.x.sum() - 1) < 1e-8 and "kink" in result.message, seed
