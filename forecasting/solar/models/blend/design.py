"""The table that `blend` learns from: which features a site has, and which member takes which."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ....base.arrays import Floats, Rows
from ....data.history import History
from ...physics.snow import SNOW_VARIABLES
from .completion import usable_columns
from .features import (
    Input,
    curves,
    find_inputs,
    forecast_curves,
    geometry,
    recent_course,
    snow,
    target_course,
)
from .pairs import PAIRS_AT_ONCE, Pairs, lead_group_starts

_SUN, _TARGET = -1, 0
# Slowly changing features let the extra trees identify single days, and overfit to them.
_SLOW = ("240h", "72h", "24h", "12h", "level", "past", "yesterday")


class Feature(NamedTuple):
    source: int  # the input's number, or _SUN
    name: str
    curve: bool = False


_KEY = (
    *(Feature(_TARGET, name) for name in ("lag0", "last", "24h")),
    Feature(_SUN, "usual"),
)


@dataclass(frozen=True)
class Design:
    sources: list[Input]  # the target first
    features: list[Feature]
    starts: Rows  # of the lead groups
    lead_hours: Floats  # of each group

    @classmethod
    def of(cls, history: History, pairs: Pairs) -> Self:
        """Keep the inputs with a feature that varies and is known in over 2 % of the pairs."""
        sources = find_inputs(history)
        columns = _columns(history, sources, pairs[:: len(pairs) // PAIRS_AT_ONCE + 1])
        features, usable = list(columns), usable_columns(np.column_stack(list(columns.values())))
        kept = {_TARGET} | {features[column].source for column in usable}
        sources = [source for number, source in enumerate(sources) if number in kept]
        starts = lead_group_starts(history.horizon)
        lead_hours = starts * 24 / history.site.grid.per_day
        return cls(sources, list(_columns(history, sources, pairs[:1])), starts, lead_hours)

    def table(self, history: History, pairs: Pairs) -> Floats:
        """The features of some pairs, with NaN for what is missing."""
        table = np.empty((len(pairs), len(self.features)), order="F")
        for first in range(0, len(pairs), PAIRS_AT_ONCE):
            part = slice(first, first + PAIRS_AT_ONCE)
            columns = _columns(history, self.sources, pairs[part])
            for place, feature in enumerate(self.features):
                table[part, place] = columns[feature]
        return table

    def reference(self, history: History, pairs: Pairs) -> Floats:
        """What the pairs' rows would give under a clear sky, in the site's unit."""
        return self.target.sky(history).reference(pairs.issues, pairs.rows) * self.target.scale

    @property
    def target(self) -> Input:
        return self.sources[_TARGET]

    @property
    def night_weight(self) -> int:
        return self.features.index(Feature(_SUN, "night weight"))

    @property
    def latest(self) -> int:
        return self.features.index(Feature(_TARGET, "lag0"))

    @cached_property
    def key(self) -> NDArray[np.bool_]:
        """The features that a sound forecast needs, however little data there is."""
        return np.array([f in _KEY or f.name == "around 1h" for f in self.features])

    @cached_property
    def plain(self) -> NDArray[np.bool_]:
        """All but the curves, which trees can form by themselves."""
        return np.array([not feature.curve for feature in self.features])

    @cached_property
    def quick(self) -> NDArray[np.bool_]:
        """The plain features that change within hours."""
        return self.plain & np.array([not self._slow(feature) for feature in self.features])

    def _slow(self, feature: Feature) -> bool:
        source = self.sources[feature.source]
        weather = feature.source != _SUN and not source.follows_sun
        if weather and (source.ahead or feature.name == "now"):
            return True
        return any(word in _SLOW for word in feature.name.split())


def _columns(history: History, sources: list[Input], pairs: Pairs) -> dict[Feature, Floats]:
    sky = sources[_TARGET].sky(history)
    sun = geometry(history, sky, pairs)
    plain = {_SUN: sun} | {n: source.columns(history, pairs) for n, source in enumerate(sources)}
    plain[_TARGET] |= target_course(history, sky, pairs, sun) | recent_course(history, sky, pairs)
    if any(source.ahead and source.variable in SNOW_VARIABLES for source in sources):
        plain[_SUN] = sun | snow(history, pairs)
    curved = {_TARGET: curves(sun, plain[_TARGET])} | {
        number: forecast_curves(sun, plain[_TARGET], plain[number])
        for number, source in enumerate(sources)
        if source.ahead and source.follows_sun
    }
    return {
        Feature(number, name, groups is curved): values
        for groups in (plain, curved)
        for number, group in groups.items()
        for name, values in group.items()
    }
