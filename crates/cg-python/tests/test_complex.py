"""Complex variables."""

import numpy as np
import pytest

import cg_solver

RANDOM = np.random.default_rng(3)
MATRIX = RANDOM.normal(size=(9, 4)) + 1j * RANDOM.normal(size=(9, 4))
DATA = RANDOM.normal(size=9) + 1j * RANDOM.normal(size=9)
SOLUTION = np.linalg.lstsq(MATRIX, DATA, rcond=None)[0]
START = np.zeros(4, complex)


def misfit(z):
    residual = MATRIX @ z.ravel() - DATA
    return np.vdot(residual, residual)


def gradient(z):
    return (2 * MATRIX.conj().T @ (MATRIX @ z.ravel() - DATA)).reshape(z.shape)


def both(z):
    return misfit(z), gradient(z)


@pytest.mark.parametrize(("fun", "jac"), [(both, True), (misfit, gradient), (misfit, None)])
def test_least_squares(minimize, fun, jac):
    result = minimize(fun, START, jac=jac)
    assert result.success
    assert result.x.dtype == result.jac.dtype == np.complex128
    np.testing.assert_allclose(result.x, SOLUTION, atol=1e-5)


def test_every_function_and_field_has_the_shape_of_the_start():
    seen = []

    def keep(*arrays):
        seen.extend(arrays)
        return arrays[0]

    start = np.asfortranarray(np.array([[1, 2j], [3, 4j]], np.complex64))
    options = {"return_all": True, "precondition": keep}
    for callback in (keep, lambda intermediate_result: keep(intermediate_result.x)):
        result = cg_solver.minimize(both, start, jac=True, callback=callback, options=options)
        keep(result.x, result.jac, *result.allvecs)
    assert {(z.shape, z.dtype.name) for z in seen} == {((2, 2), "complex128")}
    np.testing.assert_array_equal(result.allvecs[0], start)
    np.testing.assert_allclose(result.x.ravel(), SOLUTION, atol=1e-5)


def test_a_diagonal_has_one_number_for_each_complex_variable():
    weights = np.array([1, 1e3, 1e6])
    result = cg_solver.minimize(
        lambda z, w: (w @ abs(z) ** 2, 2 * w * z),
        [1j, 1 + 1j, 2],
        args=(weights,),
        jac=True,
        method="hs",
        options={"precondition_diagonal": 2 * weights},
    )
    assert result.success and result.nit == 1


def test_an_exception_carries_a_complex_point():
    def stop(z):
        raise KeyError

    with pytest.raises(KeyError) as raised:
        cg_solver.minimize(both, START, jac=True, callback=stop)
    best = raised.value.cg_solver_result
    assert best.fun == misfit(best.x).real < misfit(START).real


def test_the_checker_tells_the_conjugate_convention():
    assert cg_solver.check_gradient(both, SOLUTION + 1j)
    check = cg_solver.check_gradient(misfit, SOLUTION + 1j, jac=lambda z: gradient(z).conj())
    assert sorted(mismatch.element for mismatch in check.mismatches) == [1, 3, 5, 7]


def test_bad_input():
    with pytest.raises(ValueError, match="bounds do not apply"):
        cg_solver.minimize(both, START, jac=True, bounds=(0, 1))
    with pytest.raises(ValueError, match="has 3 element.*must have 4"):
        cg_solver.minimize(misfit, START, jac=lambda z: z[:3])
    with pytest.raises(TypeError, match="must be made of real numbers"):
        cg_solver.minimize(lambda z: z[0], [1j])
