import threading

import pytest

from fahsai.forecasting.base import deadline as module
from fahsai.forecasting.base.deadline import Deadline


def test_a_call_that_does_not_return_is_given_up():
    release = threading.Event()
    with pytest.raises(TimeoutError):
        Deadline(0.05).call(release.wait)
    release.set()


def test_progress_restarts_the_limit(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(module.time, "monotonic", lambda: clock[0])
    deadline = Deadline(10)
    clock[0] = 8
    deadline.restart()
    clock[0] = 15
    assert (deadline.seconds_left, deadline.call(lambda: "done")) == (3, "done")
