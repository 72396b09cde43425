"""Estimate how long work will still take."""

import time
from collections.abc import Callable, Sequence

import yaml

from ... import conf

_MIN_DONE = 2  # one job says too little about the others
_MIN_SECONDS = 10


class TimeLeft:
    """Assumes that a series of jobs keeps its pace. `efforts` are their relative sizes."""

    def __init__(
        self, efforts: Sequence[float], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._efforts, self._clock, self._started = efforts, clock, clock()

    def after(self, done: int) -> str:
        """Words to end a progress line with; empty while it is too early to say, or nearly over."""
        if done < _MIN_DONE:
            return ""
        pace = (self._clock() - self._started) / sum(self._efforts[:done])
        return seconds_left(pace * sum(self._efforts[done:]))


def seconds_left(seconds: float) -> str:
    if seconds < _MIN_SECONDS:
        return ""
    left = f"{10 * round(seconds / 10)} s" if seconds < 90 else f"{round(seconds / 60)} min"
    return f" (about {left} left)"


def model_efforts(kind: str, names: Sequence[str]) -> list[float]:
    efforts = yaml.safe_load((conf.FOLDER / "effort.yaml").read_bytes()).get(kind, {})
    return [efforts.get(name, 2 if name.endswith("_indirect") else 1) for name in names]
