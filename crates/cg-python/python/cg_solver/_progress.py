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

    def show(self, number: int, calls: int, value: float, norm: float, estimated: bool) -> None:
        now = time.monotonic()
        if not self._is_due(number, now):
            return
        if self._printed is None:
            print(f"{'iteration':>9} {'calls':>9} {'f':>17} {'|g|':>10} {'seconds':>9}")
        self._printed = now
        mark = "~" if estimated else " "
        figures = f"{value:>17.9e} {norm:>10.2e}{mark}{now - self._began:>9.1f}"
        print(f"{number:>9} {calls:>9} {figures}", flush=True)

    def _is_due(self, number: int, now: float) -> bool:
        if self._every is not None:
            return number % self._every == 0
        is_round = len(str(number).rstrip("0")) == 1
        return is_round or self._printed is None or now - self._printed >= _LONGEST_SILENCE


def print_summary(result: OptimizeResult) -> None:
    print(f"f = {result.fun:.9g} after {result.nit} iterations and {result.nfev} calls")
    print(result.message)
