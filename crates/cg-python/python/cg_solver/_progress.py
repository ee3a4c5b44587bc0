"""What `disp` and `iprint` print. None of it costs a call."""

import time

from ._result import OptimizeResult

_LONGEST_SILENCE = 2.0  # seconds


class Progress:
    """Prints a line every so many iterations, or else often enough for a person to follow."""

    def __init__(self, every: int | None) -> None:
        self._every = every
        self._began = time.monotonic()
        self._printed: float | None = None

    def show(
        self,
        number: int,
        calls: int,
        value: float,
        norm: float,
        estimated: bool,
        violation: float | None,
    ) -> None:
        now = time.monotonic()
        if not self._is_due(number, now):
            return
        if self._printed is None:
            head = f"{'iteration':>9} {'calls':>9} {'f':>17} {'|g|':>10} {'seconds':>9}"
            print(head if violation is None else f"{head} {'violation':>10}")
        self._printed = now
        mark = "~" if estimated else " "
        figures = f"{value:>17.9e} {norm:>10.2e}{mark}{now - self._began:>9.1f}"
        figures += "" if violation is None else f" {violation:>10.2e}"
        print(f"{number:>9} {calls:>9} {figures}", flush=True)

    def _is_due(self, number: int, now: float) -> bool:
        if self._every is not None:
            return number % self._every == 0
        is_round = len(str(number).rstrip("0")) == 1
        return is_round or self._printed is None or now - self._printed >= _LONGEST_SILENCE


def print_summary(result: OptimizeResult) -> None:
    print(f"f = {result.fun:.9g} after {result.nit} iterations and {result.nfev} calls")
    if "maxcv" in result:
        print(f"the largest violation of a constraint is {result.maxcv:.3g}")
    print(result.message)
