"""Fits a simulation that has no gradient, first one call at a time and then on a pool of processes.

A wall is made of eight layers. One side is heated, and a thermometer in each layer records how it warms up.
The fit finds each layer's conductivity from those records. Usage: simulation_on_a_pool.py [WORKERS]
"""

import os
import sys
import time

import numpy as np
from numpy.typing import NDArray

import cg_solver

Array = NDArray[np.float64]

LAYERS, CELLS_IN_A_LAYER, TIME_STEPS, READINGS = 8, 3, 2000, 20
# The explicit time steps are stable for conductivities up to 5.
STEP, BOUNDS = 0.1, (0.1, 4.0)


def simulate(conductivity: Array) -> Array:
    """The thermometers' readings, from explicit steps of the heat equation."""
    conductance = STEP * np.repeat(conductivity, CELLS_IN_A_LAYER)
    temperature = np.zeros(len(conductance) + 1)
    temperature[0] = 100.0
    readings = []
    for step in range(1, TIME_STEPS + 1):
        flux = conductance * (temperature[1:] - temperature[:-1])
        temperature[1:-1] += flux[1:] - flux[:-1]
        temperature[-1] -= flux[-1]
        if step % (TIME_STEPS // READINGS) == 0:
            readings.append(temperature[CELLS_IN_A_LAYER::CELLS_IN_A_LAYER].copy())
    return np.array(readings)


def misfit(conductivity: Array, measured: Array) -> float:
    return float(np.sum((simulate(conductivity) - measured) ** 2))


def main() -> None:
    cores = int(sys.argv[1]) if len(sys.argv) > 1 else min(os.cpu_count() or 1, LAYERS)
    truth = np.array([2.0, 1.5, 0.6, 0.8, 2.5, 1.0, 0.5, 0.7])
    measured = simulate(truth) + np.random.default_rng(0).normal(0, 0.02, (READINGS, LAYERS))

    results = []
    for workers in (1, cores):
        began = time.perf_counter()
        result = cg_solver.minimize(
            misfit, np.ones(LAYERS), args=(measured,), bounds=BOUNDS, options={"workers": workers}
        )
        seconds = time.perf_counter() - began
        print(f"{workers} worker(s): {result.nfev} simulations in {seconds:.1f} s of wall time")
        results.append(result)

    serial, pooled = results
    print(f"fitted: {pooled.x.round(2)}\ntrue:   {truth}")
    if not (
        pooled.success and np.array_equal(pooled.x, serial.x) and np.allclose(pooled.x, truth, 0.05)
    ):
        sys.exit("expected both runs to find the same conductivities, near the true ones")


# A new process may import this file, and must not then start a fit of its own.
if __name__ == "__main__":
    main()
