"""Bring an archive up to date for a need, with as few requests as possible."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..base.arrays import Rows
from .answers import DAY, Answer, lead_days_for
from .archive import Archive
from .open_meteo import MOST_FORECAST_DAYS, OpenMeteo, ServiceError
from .rate_limiter import RateLimiter
from .runs import REFRESH, Need, Runs

_DAYS_PER_REQUEST = 92
_BRIDGED_DAYS = 7  # so that scattered gaps do not take a request each
_SPARE_DAYS = 6  # beyond the horizon, so that the last good run still serves after a failure


class Fetcher:
    """Fetches what one place's archive lacks. Its methods raise `ServiceError`."""

    def __init__(
        self, service: OpenMeteo, archive: Archive, limiter: RateLimiter, place: str
    ) -> None:
        self._service, self._archive, self._place = service, archive, place
        self._limiter = limiter
        self._first_day = 0  # of the service's past runs, once it has said so

    def stored(self, need: Need) -> Runs:
        """What the archive holds for a need."""
        return Runs(need, self._archive.between(need.days.start * DAY, need.days.stop * DAY))

    def update_live(self, need: Need) -> None:
        """Fetch the newest run, unless a complete one was fetched lately."""
        if self._is_fresh(need):
            return
        with self._limiter.holding(self._place):
            if not self._is_fresh(need):  # another process may have fetched it meanwhile
                send = partial(self._fetch_live, need)
                self._limiter.request(self._service.address(live=True), self._place, send)

    def update_past(self, need: Need) -> None:
        """Fetch the past runs that are missing, the newest first."""
        with self._limiter.holding(self._place):
            for days in _requests(self.stored(need).missing_days(int(time.time()))):
                lead_days = lead_days_for(need.ahead)
                if days.stop <= self._first_day:
                    self._store_as_empty(days, lead_days)
                    continue
                send = partial(self._fetch_past, days, lead_days)
                self._limiter.request(self._service.address(live=False), self._place, send)

    def _is_fresh(self, need: Need) -> bool:
        now = int(time.time()) + 1
        recent = [a for a in self._archive.between(now, now) if 0 <= now - a.fetched < REFRESH]
        return bool(len(Runs(need, recent).complete_fetches))

    def _fetch_live(self, need: Need, seconds: float) -> None:
        days = min(need.ahead // DAY + 1 + _SPARE_DAYS, MOST_FORECAST_DAYS)
        answer = self._service.newest_run(days, seconds)
        self._archive.add([answer])
        if not len(Runs(need, [answer]).complete_fetches):
            raise ServiceError(f"its {need.variables[0]} has gaps or false zeros", 200)

    def _fetch_past(self, days: range, lead_days: range, seconds: float) -> None:
        try:
            self._archive.add(self._service.past_runs(days, lead_days, seconds))
        except ServiceError as error:
            if (allowed := error.allowed_days) is None:
                raise
            self._first_day = allowed.start
            if offered := range(max(days.start, allowed.start), min(days.stop, allowed.stop)):
                self._archive.add(self._service.past_runs(offered, lead_days, seconds))
            if early := range(days.start, min(days.stop, allowed.start)):
                self._store_as_empty(early, lead_days)
            if late := range(max(days.start, allowed.stop), days.stop):
                self._store_as_empty(late, lead_days)

    def _store_as_empty(self, days: range, lead_days: range) -> None:
        variables, now = self._service.variables, int(time.time())
        nothing = np.full((len(variables), 24 * len(days)), np.nan)
        self._archive.add(Answer(now, n, days.start * DAY, variables, nothing) for n in lead_days)


def _requests(days: Rows) -> Iterator[range]:
    """Periods that cover some ascending days, the newest first."""
    for group in reversed(np.split(days, np.flatnonzero(np.diff(days) > _BRIDGED_DAYS) + 1)):
        if len(group):
            first, last = int(group[0]), int(group[-1])
            for stop in range(last + 1, first, -_DAYS_PER_REQUEST):
                yield range(max(stop - _DAYS_PER_REQUEST, first), stop)
