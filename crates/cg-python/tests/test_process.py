"""A solve is a good citizen of any program: threads, recursion, exit and the heap."""

import platform
import subprocess
import sys
import textwrap

import pytest


def run(program):
    """What the program prints. It must end well, and in silence."""
    command = [sys.executable, "-c", textwrap.dedent(program)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_program_may_exit_while_daemon_threads_are_in_any_of_its_functions():
    run("""
        import sys, threading, time
        sys.modules["scipy"] = None
        from cg_solver import Problem, check_gradient, minimize

        arrived = threading.Semaphore(0)
        def forever(*_):
            arrived.release()
            while True:
                time.sleep(0.001)
        def compiled():
            arrived.release()
            large = Problem("generalized-rosenbrock", 20_000)
            minimize(large.fun_and_jac, large.x0, jac=True, method="CG")
        pair = Problem("rosenbrock").fun_and_jac
        jobs = [
            lambda: minimize(forever, [3, 4]),
            lambda: minimize(sum, [3, 4], jac=forever),
            lambda: minimize(pair, [3, 4], jac=True, callback=forever),
            lambda: minimize(pair, [3, 4], jac=True, options={"direction": forever}),
            lambda: minimize(pair, [3, 4], jac=True, options={"precondition": forever}),
            lambda: check_gradient(forever, [3, 4]),
            compiled,
        ]
        for job in jobs:
            threading.Thread(target=job, daemon=True).start()
            arrived.acquire()

        class Slow:
            # The threads wake while the interpreter is being torn down.
            def __del__(self, sleep=time.sleep):
                sleep(0.1)
        sys.modules["slow"] = Slow()
    """)


def test_endless_nesting_is_a_recursion_error_even_on_a_small_stack():
    printed = run("""
        import sys, threading
        sys.modules["scipy"] = None
        from cg_solver import minimize

        def endless(x):
            return minimize(endless, [1.0]).fun
        def attempt():
            try:
                endless(0)
            except RecursionError:
                print(minimize(lambda x: (x @ x, 2 * x), [3], jac=True).success)
        attempt()
        threading.stack_size(1 << 20)
        threading.Thread(target=attempt).start()
    """)
    assert printed == "True\nTrue\n"


def test_the_main_thread_runs_and_is_interrupted_while_another_solves_a_compiled_problem():
    printed = run("""
        import signal, sys, threading, time
        sys.modules["scipy"] = None
        from cg_solver import Problem, minimize

        # A shell starts its background jobs with this signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # Neither end is near: the solve needs minutes.
        problem = Problem("generalized-rosenbrock", 200_000)
        call = {"jac": True, "method": "CG", "options": {"max_time": 60}}
        worker = threading.Thread(
            target=minimize, args=(problem.fun_and_jac, problem.x0), kwargs=call, daemon=True
        )
        worker.start()
        try:
            for _ in range(20):
                time.sleep(0.01)
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print(worker.is_alive())
    """)
    assert printed == "True\n"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's heap")
def test_the_heap_keeps_an_objectives_temporaries_during_a_solve_and_not_after():
    printed = run("""
        import resource, sys, numpy as np
        sys.modules["scipy"] = None
        from cg_solver import minimize

        n, faults = 100_000, []
        weights = np.geomspace(1, 1e3, n)
        def fun(x):
            faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt)
            parts = [weights * x for _ in range(8)]
            return 0.5 * np.sum(parts[0] * x), parts[1]
        minimize(fun, np.ones(n), jac=True, method="hz", options={"maxiter": 20})
        print(np.median(np.diff(faults)))

        def resident():
            return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
        before, arrays = resident(), [np.ones(1_000_000) for _ in range(20)]
        del arrays[:-1]
        print((resident() - before) / arrays[0].nbytes)
    """)
    faults_a_call, arrays_kept = map(float, printed.split())
    assert faults_a_call < 50 and arrays_kept < 3
