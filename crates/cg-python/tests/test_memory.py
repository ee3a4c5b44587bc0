"""The limit that the user sets, and the one that the system sets."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from objectives import assert_identical, chain

import cg_solver

# It prints, for each cap on the address space, what a run in a forked process gave.
UNDER_CAPS = """
import os, resource, sys, warnings
import numpy as np
import cg_solver

warnings.simplefilter("ignore")
method, n, *caps = sys.argv[1:]
weights, x0 = np.geomspace(1, 1e3, int(n)), np.zeros(int(n))

def f(x):
    gradient = weights * (x - 1)
    return np.sum((x - 1) * gradient) / 2, gradient

for mib in caps:
    if os.fork() == 0:
        with open("/proc/self/statm") as sizes:
            used = int(sizes.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + int(mib) * 2**20,) * 2)
        try:
            result = cg_solver.minimize(f, x0, jac=True, method=method or None, options={"maxiter": 6})
            print("array" if isinstance(result.hess_inv, np.ndarray) else "operator", flush=True)
        except MemoryError:
            print("none", flush=True)
        os._exit(0)
    assert os.wait()[1] == 0
"""
linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def under_caps(method, n, caps):
    command = [sys.executable, "-c", UNDER_CAPS, method, str(n), *map(str, caps)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


@linux
def test_what_runs_under_one_cap_runs_under_every_larger_one():
    endings = under_caps("", 200_000, range(6, 150, 6))
    assert endings == sorted(endings) and (endings[0], endings[-1]) == ("none", "operator")


@linux
def test_bfgs_needs_two_matrices_and_answers_with_one():
    """A matrix takes 30.5 MiB."""
    assert under_caps("BFGS", 2000, [20, 45, 75]) == ["none", "array", "array"]


def test_bfgs_keeps_its_answer_if_hess_inv_does_not_fit(monkeypatch):
    def refuse(_):
        raise MemoryError

    expected = cg_solver.minimize(chain, np.zeros(9), jac=True, method="BFGS")
    monkeypatch.setattr("cg_solver._inverse_hessian.InverseHessian.todense", refuse)
    with pytest.warns(cg_solver.OptimizeWarning, match="hess_inv is a LinearOperator"):
        result = cg_solver.minimize(chain, np.zeros(9), jac=True, method="BFGS")
    assert_identical(result, expected)
    assert np.allclose(result.hess_inv @ np.ones(9), expected.hess_inv @ np.ones(9))


def test_memory_limit(minimize):
    def solve(method=None, **options):
        options["hess_sparsity"] = False
        return minimize(chain, np.zeros(300), jac=True, method=method, options=options)

    pair = 16 * 300
    free, limited = solve(), solve(memory_limit=5 * pair)
    assert limited.success and len(pickle.dumps(limited)) < 12 * pair < len(pickle.dumps(free))
    assert_identical(solve(memory_limit=np.inf), free)
    with pytest.raises(ValueError, match="memory_limit = -1"):
        solve(memory_limit=-1)
    with pytest.warns(cg_solver.OptimizeWarning, match="memory_limit is ignored"):
        solve("BFGS", memory_limit=pair)
