"""Stop waiting for a call that does not return."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import TypeVar

T = TypeVar("T")


class Deadline:
    """A time limit [s] that starts now, and may start again when the work has made progress."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.restart()

    def restart(self) -> None:
        self._end = time.monotonic() + self.seconds

    @property
    def seconds_left(self) -> float:
        """Zero once it has passed."""
        return max(self._end - time.monotonic(), 0.0)

    def call(self, function: Callable[[], T]) -> T:
        """The result of a function, or `TimeoutError` when the deadline passes first.

        A network library's timeouts apply to each read, so they miss a server that answers very
        slowly. The function is not interrupted: it needs timeouts of its own that end it later.
        """
        outcome: Future[T] = Future()

        def run() -> None:
            try:
                outcome.set_result(function())
            except Exception as error:
                outcome.set_exception(error)

        Thread(target=run, daemon=True).start()  # an executor's thread would delay the exit
        while self.seconds_left and not outcome.done():
            wait([outcome], self.seconds_left)
        return outcome.result(0)
