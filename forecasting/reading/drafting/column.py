"""One series of numbers in an export, and how its values behave."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...base.units import Unit
from ..tables.numbers import Floats
from ..text.dates import DAY, HOUR
from ..times.intervals import usual_step
from ..times.stamps import Times
from ..values.quantities import looks_like_counter
from . import vocabulary

_NIGHT_HOURS = 4  # the sun is down for at least this long, outside the polar summer
_NIGHT_SHARE = 0.02  # of a solar plant's output, for standby draw and sensor noise
# The length of the mean vector of the time of day. Half a cosine over 12 hours has 0.79.
_SOLAR_CONCENTRATION = 0.45


@dataclass(frozen=True, eq=False)
class Column:
    """A column's values for one device or sensor, or the sum of several such."""

    names: tuple[str, ...]  # in the header; several are added up
    words: str  # of its name, and of its sensor's
    unit: Unit | None
    wall: Times  # the stamps as written, sorted; only rows with a value
    values: Floats
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sum_over: str | None = None
    parts: tuple["Column", ...] = ()
    ambiguous_decimal: bool = False

    def says(self, pattern: str) -> bool:
        """Whether its name has one of `vocabulary`'s patterns."""
        return bool(re.search(pattern, self.words))

    @property
    def could_be_power(self) -> bool:
        """Whether neither its unit nor its name rules out power or energy."""
        suits = self.unit is None or self.unit.measures("power")
        return suits and not self.says(vocabulary.NOT_POWER)

    @cached_property
    def step(self) -> int:
        """The logging interval [ns]; 0 for a single row."""
        return usual_step(np.unique(self.wall[:500]))

    @cached_property
    def varies(self) -> bool:
        return bool(self.values.max() > self.values.min())

    @cached_property
    def is_counter(self) -> bool:
        """Whether it is a running total of energy."""
        if self.parts:
            return any(part.is_counter for part in self.parts)
        if self.unit:
            is_amount = self.unit.quantity in ("energy", "irradiation")
        else:
            before, after = self.values[:-1], self.values[1:]
            decreases = np.count_nonzero((after < before) & (after > before / 4))
            is_amount = self.could_be_power and not self.says(vocabulary.POWER)
            is_amount &= bool(decreases <= len(after) / 500)
        frequent = self.step < 25 * DAY
        return is_amount and frequent and looks_like_counter(self.values, self.words)

    @cached_property
    def flow(self) -> pd.Series:
        """The values by stamp; for a counter, the rise since the row before."""
        if self.parts:
            flows = [p.flow if p.is_counter == self.is_counter else 0 * p.flow for p in self.parts]
            return pd.concat(flows).groupby(level=0).sum()
        series = pd.Series(self.values, self.wall)
        if not self.is_counter:
            return series
        adjacent = np.diff(self.wall) <= max(1.5 * self.step, HOUR)
        return series.diff().iloc[1:][adjacent].clip(lower=0)

    @cached_property
    def peak(self) -> float:
        """The size of the highest values of `flow`, without rare spikes."""
        return float(self.flow.abs().quantile(0.995)) if len(self.flow) else 0.0

    @cached_property
    def hourly(self) -> pd.Series:
        """The mean of `flow` in each hour [W where the unit is known]."""
        means = self.flow.groupby(self.flow.index // HOUR).mean()
        per_hour = HOUR / (self.step or HOUR) if self.unit and self.unit.quantity == "energy" else 1
        return means * per_hour * (self.unit.factor if self.unit else 1)

    @cached_property
    def follows_sun(self) -> bool | None:
        """Whether it is zero at night and highest around one time of day, on any clock.

        None for less than a day of values, and for daily ones.
        """
        sizes = self.hourly.abs()
        if not sizes.any() or self.step > 3 * HOUR or np.ptp(sizes.index) < 20:
            return None
        by_hour = sizes.groupby(sizes.index % 24).mean().reindex(range(24), fill_value=0)
        shares = by_hour.to_numpy() / by_hour.sum()
        night = min(np.roll(shares, -hour)[:_NIGHT_HOURS].sum() for hour in range(24))
        concentration = abs(shares @ np.exp(2j * np.pi * np.arange(24) / 24))
        return bool(night < _NIGHT_SHARE and concentration > _SOLAR_CONCENTRATION)

    def agrees_with(self, other: "Column") -> bool:
        """Whether both measure the same thing, as power and its energy counter do."""
        ours, theirs = self.hourly.align(other.hourly, join="inner")
        if not ours.any() or abs(ours.sum() - theirs.sum()) > 0.07 * ours.abs().sum():
            return False
        return bool((ours - theirs).abs().sum() <= 0.3 * ours.abs().sum())
