"""Estimate how long a series of jobs will still take."""

import time
from collections.abc import Callable

_LEAST_DONE = 2  # one job says too little about the others
_LEAST_SECONDS = 10


class TimeLeft:
    """Assumes that the jobs to come take as long as those done did, on average."""

    def __init__(self, total: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._total, self._clock, self._started = total, clock, clock()

    def after(self, done: int) -> str:
        """Words to end a progress line with; empty while it is too early to say, or nearly over."""
        if done < _LEAST_DONE:
            return ""
        seconds = (self._clock() - self._started) / done * (self._total - done)
        if seconds < _LEAST_SECONDS:
            return ""
        left = f"{10 * round(seconds / 10)} s" if seconds < 90 else f"{round(seconds / 60)} min"
        return f" (about {left} left)"
