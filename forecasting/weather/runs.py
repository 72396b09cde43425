"""What a site's stored answers say: which values were known when, and which are still missing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.grid import as_times
from ..site import Site
from .answers import DAY, HOUR, LIVE, VARIABLES, Answer, lead_days_for, published
from .interpolation import interval_means, last_stamp_used
from .plausibility import plausible

REFRESH = HOUR  # how long an answer is used before the service is asked again

_LIVE_PREFERRED = 12 * HOUR  # for this long, a live answer is about as new as any past run
# Days without values are asked for again, except those before most models' past runs begin.
_TRIES = 3
_PAST_RUNS_BEGIN = int(pd.Timestamp("2024-04-01").timestamp())


@dataclass(frozen=True)
class Need:
    """The weather that forecasts issued from `start` to `end` need."""

    site: Site
    variables: tuple[str, ...]  # the main one first
    start: int
    end: int

    @property
    def ahead(self) -> int:
        """How far past its issue time a forecast uses stamps [s]."""
        site = self.site
        late = site.delay.longest if site.delay else pd.Timedelta(0)
        return int((site.horizon * site.grid.length + late).total_seconds()) + 2 * HOUR

    @property
    def days(self) -> range:
        """The days since 1970 that hold those stamps."""
        return range((self.start - HOUR) // DAY, (self.end + self.ahead) // DAY + 1)


@dataclass(frozen=True)
class _Rows:
    """Values on the site's grid."""

    row: Rows
    known: Rows
    values: Floats  # (variables, rows)


class Runs:
    """The answers that a need can use, in the order in which they were fetched."""

    def __init__(self, need: Need, answers: Sequence[Answer]) -> None:
        self.need = need
        # Another kind of site at the same place stores answers with other variables.
        usable = [answer for answer in answers if set(need.variables) <= set(answer.variables)]
        self._past = [answer for answer in usable if answer.lead_days != LIVE]
        self._live = [self._checked(answer) for answer in usable if answer.lead_days == LIVE]
        self._stamps = np.arange(need.days.start * DAY, need.days.stop * DAY, HOUR)

    @cached_property
    def complete_fetches(self) -> Rows:
        """When the live answers were fetched that have the main variable as far as is needed."""
        return np.array([a.fetched for a in self._live if self._is_complete(a)], np.int64)

    def missing_days(self, now: int) -> Rows:
        """The days since 1970 for which past runs should be fetched."""
        wanted = np.zeros(len(self._stamps), bool)
        for lead_days in lead_days_for(self.need.ahead):
            known = published(self._stamps, lead_days)
            values, asked, tries = self._past_runs(lead_days)
            empty = np.isnan(values[0]) & (tries < _TRIES) & (self._stamps >= _PAST_RUNS_BEGIN)
            wanted |= (
                (known <= min(self.need.end, now))
                & ~self.live_serves(known)
                & ((asked < known) | empty)
                & (asked < now - REFRESH)
            )
        return np.unique(self._stamps[wanted] // DAY)

    def channels(self) -> dict[str, pd.DataFrame]:
        """Each variable on the site's grid, as `Readings.forecasts` holds it."""
        first, last = (pd.Timestamp(t, unit="s", tz="UTC") for t in self._stamps[[0, -1]])
        edges = self.need.site.grid.edges(first, last, 1).as_unit("s").asi8
        parts = [*self._past_rows(edges), *self._live_rows(edges)]
        row, known = np.hstack([p.row for p in parts]), np.hstack([p.known for p in parts])
        values, order = np.hstack([p.values for p in parts]), np.lexsort((known, row))
        channels = {}
        for variable, value in zip(self.need.variables, values, strict=True):
            kept = order[np.isfinite(value[order])]
            times = {"start": edges[row[kept]], "end": edges[row[kept] + 1], "known": known[kept]}
            columns = {name: as_times(seconds * 10**9) for name, seconds in times.items()}
            channels[variable] = pd.DataFrame(columns | {"value": value[kept]})
        return channels

    def _checked(self, answer: Answer) -> Answer:
        """An answer's plausible values of the variables that are needed."""
        site, variables = self.need.site, self.need.variables
        assert site.latitude is not None and site.longitude is not None
        values = answer.values[[answer.variables.index(variable) for variable in variables]]
        values = plausible(values, variables, answer.first, site.latitude, site.longitude)
        return replace(answer, variables=variables, values=values)

    def _is_complete(self, answer: Answer) -> bool:
        stamps = answer.stamps
        needed = (stamps >= answer.fetched) & (stamps <= answer.fetched + self.need.ahead)
        return bool(np.isfinite(answer.values[0, needed]).all())

    def live_serves(self, times: Rows) -> NDArray[np.bool_]:
        """Whether a complete live answer was fetched shortly before each time."""
        fetches = np.r_[np.iinfo(np.int64).min // 2, self.complete_fetches]
        return times - fetches[np.searchsorted(fetches, times, "right") - 1] < _LIVE_PREFERRED

    def _past_runs(self, lead_days: int) -> tuple[Floats, Rows, Rows]:
        """Per stamp: the values of one age, when they were last asked for, and how often."""
        count = len(self._stamps)
        values = np.full((len(self.need.variables), count), np.nan)
        asked, tries = np.full(count, np.iinfo(np.int64).min // 2), np.zeros(count, np.int64)
        for answer in self._past:
            if answer.lead_days != lead_days:
                continue
            place = (answer.stamps - self._stamps[0]) // HOUR
            inside = (place >= 0) & (place < count)
            asked[place[inside]] = answer.fetched
            # A value that was not yet published came from an older run, and would change later.
            final = inside & (published(answer.stamps, lead_days) <= answer.fetched)
            tries[place[final]] += 1
            held = values[:, place[final]]
            given = self._checked(answer).values[:, final]
            values[:, place[final]] = np.where(np.isnan(held), given, held)
        return values, asked, tries

    def _means(self, values: Floats, first: int, edges: Rows) -> Floats:
        hour_mean = np.array([VARIABLES[variable].hour_mean for variable in self.need.variables])
        return interval_means(values, hour_mean, first, edges)

    def _past_rows(self, edges: Rows) -> Iterator[_Rows]:
        for lead_days in lead_days_for(self.need.ahead):
            means = self._means(self._past_runs(lead_days)[0], self._stamps[0], edges)
            known = published(last_stamp_used(edges[1:]), lead_days)
            kept = np.flatnonzero((known <= self.need.end) & ~self.live_serves(known))
            yield _Rows(kept, known[kept], means[:, kept])

    def _live_rows(self, edges: Rows) -> Iterator[_Rows]:
        """Each answer's rows from its fetch on, as far as forecasts can use them."""
        answers = list(self._without_repeats())
        complete = set(self.complete_fetches.tolist())
        replacements = np.array([a.fetched for a in answers if a.fetched in complete], np.int64)
        for answer in answers:
            following = np.searchsorted(replacements, answer.fetched, "right")
            replaced = replacements[following] if following < len(replacements) else edges[-1]
            first = max(int(np.searchsorted(edges, answer.fetched, "right")) - 1, 0)
            stop = min(int(np.searchsorted(edges, replaced + self.need.ahead)), len(edges) - 1)
            if first < stop:
                means = self._means(answer.values, answer.first, edges[first : stop + 1])
                yield _Rows(np.arange(first, stop), np.full(stop - first, answer.fetched), means)

    def _without_repeats(self) -> Iterator[Answer]:
        """Most models run every 6 hours, so most hourly answers equal the one before."""
        kept = None
        for answer in self._live:
            if not (
                kept
                and kept.first == answer.first
                and answer.fetched - kept.fetched < _LIVE_PREFERRED
                and np.array_equal(kept.values, answer.values, equal_nan=True)
            ):
                yield (kept := answer)
