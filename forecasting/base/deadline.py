"""Stop waiting for a call that does not return."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

T = TypeVar("T")


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """The result of a function, or `TimeoutError` after some seconds.

    A network library's timeouts apply to each read, so they miss a server that answers very
    slowly. The function is not interrupted: it should have timeouts of its own that end it later.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(function())
        except Exception as error:
            outcome.set_exception(error)

    Thread(target=run, daemon=True).start()  # an executor's thread would delay the program's exit
    return outcome.result(max(seconds, 0))
