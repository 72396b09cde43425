"""What a plant or a sensor gives under a clear sky, learned each night from its own last weeks.

The sun's height supplies the broad shape. The measurements supply what tilt, azimuth, tracking,
shade and clipping make of it, so none of them has to be known.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...base.arrays import Floats, Rows
from ...base.grid import as_times
from ...data.history import History
from .clear_sky import ClearSky
from .limits import STANDARD_IRRADIANCE
from .sun import solar_day, sun_position

WINDOW_DAYS = 18
_CLEAR_RANK, _RANK_WIDTH = 0.85, 0.08  # a smooth 85th percentile
_SMOOTHING_HOURS = 0.75
_TWILIGHT = 0.02  # sky light at sunrise, so that nothing is divided by almost zero
_DUSK = 0.15  # of 1000 W/m2
_FLOOR = 0.02  # below this ratio a plant is off, or in deep shade


@dataclass(frozen=True)
class SolarDays:
    """A history's rows, laid out as whole solar days of equal slots."""

    day: Rows  # of each row, from 0
    slot: Rows
    sunlight: Floats  # (days, slots): a clear sky's share of 1000 W/m2 on level ground

    @classmethod
    def of(cls, history: History) -> Self:
        return history.memo("solar days", lambda: cls._lay_out(history))

    @classmethod
    def _lay_out(cls, history: History) -> Self:
        site = history.site
        slots, length = site.grid.per_day, site.grid.length.value
        first = history.edges.asi8[0] + length // 2
        days_back = solar_day(site, first - length * np.arange(slots))
        first_slot = int((days_back == days_back[0]).sum()) - 1
        day, slot = np.divmod(first_slot + np.arange(len(history.edges)), slots)
        middles = first + length * (np.arange((day[-1] + 1) * slots) - first_slot)
        sun = sun_position(site, as_times(middles))
        zenith = sun["zenith"].to_numpy().reshape(-1, slots)
        sunlight = ClearSky().irradiance(zenith) / STANDARD_IRRADIANCE + _TWILIGHT * (zenith < 90)
        return cls(day, slot, sunlight)

    def sunlight_at(self, rows: Rows) -> Floats:
        return self.sunlight[self.day[rows], self.slot[rows]]

    def night_weight(self, issues: Rows) -> Floats:
        """From 0 by day to 1 at night: how little the row before an issue says about the sky."""
        return np.exp(-self.sunlight_at(np.maximum(issues - 1, 0)) / _DUSK)

    def read(self, table: Floats, issues: Rows, rows: Rows) -> Floats:
        """From a table of (days, slots), what each issue's day holds for a row's time of day."""
        return table[self.day[issues], self.slot[rows]]


class Envelope:
    """Tables of (days, slots) of a series over the sunlight, each day's from the days before it.

    Scale the series so that 1 is a fair guess at that ratio: it stands in where no data is known.
    """

    def __init__(self, history: History, values: Floats) -> None:
        self.days = days = SolarDays.of(history)
        rows = np.arange(len(values))
        sunlight = days.sunlight_at(rows)
        ratios = np.full((WINDOW_DAYS + len(days.sunlight), days.sunlight.shape[1]), np.nan)
        ratios[WINDOW_DAYS + days.day[rows], days.slot[rows]] = values / np.where(
            sunlight > 0, sunlight, np.nan
        )
        # A day that was largely an outage, or under snow, says nothing about a clear one.
        dead, measured = (
            (rule[WINDOW_DAYS:] * days.sunlight).sum(axis=1)
            for rule in (ratios < _FLOOR, np.isfinite(ratios))
        )
        ratios[WINDOW_DAYS:][dead > measured / 3] = np.nan
        windows = np.sort(sliding_window_view(ratios[:-1], WINDOW_DAYS, axis=0))
        counts = np.isfinite(windows).sum(axis=-1)
        windows = np.nan_to_num(windows, copy=False)
        upper = np.einsum("dsw,dsw->ds", windows, _rank_weights()[counts])
        weights = counts * days.sunlight

        self.bright = np.maximum(_smoothed(upper, weights, _SMOOTHING_HOURS), _FLOOR)
        # Unsmoothed, it keeps the edges of shadows and of clipping, and more noise.
        self.sharp = _smoothed(upper, weights, _SMOOTHING_HOURS / 10)
        mean = windows.sum(axis=-1) / np.maximum(counts, 1)
        self.usual = _smoothed(mean, weights, _SMOOTHING_HOURS)
        self._sizes = np.average(self.bright, axis=1, weights=days.sunlight + 1e-12)

    def size(self, issues: Rows) -> Floats:
        """A clear day's total over that of the sunlight, as known at each issue row."""
        return self._sizes[self.days.day[issues]]

    def shape(self, issues: Rows, rows: Rows) -> Floats:
        """What rows would give under a clear sky if the `size` were 1."""
        bright = self.days.read(self.bright, issues, rows)
        return bright * self.days.sunlight_at(rows) / self.size(issues)

    def relative(self, table: Floats, issues: Rows, rows: Rows) -> Floats:
        """`sharp` or `usual` as a share of the clear sky."""
        share = self.days.read(table, issues, rows) / self.days.read(self.bright, issues, rows)
        return np.clip(share, 0, 2)


def _rank_weights() -> Floats:
    """For each count of values from 0, the weights on their ranks that give the upper quantile."""
    counts, ranks = np.arange(WINDOW_DAYS + 1)[:, None], np.arange(WINDOW_DAYS)
    distance = ((ranks + 0.5) / np.maximum(counts, 1) - _CLEAR_RANK) / _RANK_WIDTH
    weights = np.exp(-0.5 * distance**2) * (ranks < counts)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)


def _smoothed(table: Floats, weights: Floats, hours: float) -> Floats:
    """Weighted means over neighbouring slots; the day's mean far from data, and 1 without any."""
    slots = np.arange(table.shape[1])
    apart_hours = (slots[:, None] - slots) * 24 / len(slots)
    kernel = np.exp(-0.5 * (apart_hours / hours) ** 2) + 1e-5
    return ((weights * table) @ kernel + 1e-9) / (weights @ kernel + 1e-9)
