"""Let the processes of a workspace share the service: one request at a time, and pauses for all."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

from ..base.deadline import Deadline
from ..base.errors import StorageError
from ..base.files import read_json, write_json
from .answers import DAY
from .open_meteo import ServiceError

T = TypeVar("T")

PAUSE = 15 * 60  # after a failure [s]

_BUSY = "the time limit passed while other requests were waiting for the service"


@dataclass(frozen=True)
class Limits:
    """How long one request, and all of a reading's requests and waiting, may take [s]."""

    request: float
    total: float


URGENT, PATIENT = Limits(10, 25), Limits(30, 300)


class RateLimiter:
    """One reading's access to the service. Without a folder, nothing is shared.

    A forecast is `urgent`: it has little time, and does not repeat a request that failed lately.
    A training has more time, and waits for the next minute if this one's limit was reached.
    """

    def __init__(self, folder: Path | None, urgent: bool) -> None:
        self._folder, self._urgent = folder, urgent
        limits = URGENT if urgent else PATIENT
        self._request_seconds, self._deadline = limits.request, Deadline(limits.total)
        self._may_wait = bool(folder) and not urgent

    @contextmanager
    def holding(self, name: str) -> Iterator[None]:
        """Hold a lock, or raise `ServiceError` when the time is up."""
        if self._folder is None:
            yield
            return
        lock = FileLock(self._folder / "locks" / f"{name}.lock")
        try:
            held = lock.acquire(self._deadline.seconds_left)
        except Timeout:
            raise ServiceError(_BUSY) from None
        with held:
            yield

    def request(self, address: str, place: str, send: Callable[[float], T]) -> T:
        """Call `send` with its time limit [s], unless the server or the place is paused."""
        try:
            return self._request(address, place, send)
        except ServiceError as error:
            if error.limit_period != 60 or not self._may_wait:
                raise
        self._may_wait = False
        time.sleep(61 - time.time() % 60)
        return self._request(address, place, send)

    def _request(self, address: str, place: str, send: Callable[[float], T]) -> T:
        with self.holding("service"):
            pauses = self._pauses()
            own = [pauses.pop(key) for key in (address, f"{address} {place}") if key in pauses]
            for pause in own:
                if self._urgent or pause["status"] == 429:
                    raise ServiceError(pause["reason"], pause["status"])
            if self._deadline.seconds_left < self._request_seconds / 2:
                raise ServiceError(_BUSY)
            try:
                answer = send(min(self._request_seconds, self._deadline.seconds_left))
            except ServiceError as error:
                now, period = time.time(), error.limit_period
                # The service's counters start again on the UTC minute, hour and day.
                until = (now // period + 1) * period if period else now + PAUSE
                key = address if error.affects_all_places else f"{address} {place}"
                pauses[key] = {"until": until, "reason": str(error), "status": error.status}
                self._store(pauses)
                raise
            if own:
                self._store(pauses)
            return answer

    def _pauses(self) -> dict[str, dict[str, Any]]:
        if self._folder is None:
            return {}
        try:
            stored, now = read_json(self._folder / "pauses.json"), time.time()
            return {key: pause for key, pause in stored.items() if 0 < pause["until"] - now <= DAY}
        except (StorageError, AttributeError, LookupError, TypeError):
            return {}

    def _store(self, pauses: dict[str, dict[str, Any]]) -> None:
        if self._folder:
            with suppress(OSError):
                write_json(self._folder / "pauses.json", pauses)
