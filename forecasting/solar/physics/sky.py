"""The state of the sky before each issue row, as seen by one series that follows the sun."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arrays import Floats, Rows
from ...data.history import History, take
from .envelope import WINDOW_DAYS, Envelope, SolarDays
from .limits import FLAG_LOOKBACK, full_scale
from .trailing import rows_in, trailing_max, trailing_sum

MEAN_HOURS = (240, 72, 24, 12, 4, 2, 1)
CHANGE_HOURS = (72, 12, 2)
LAGS = (2, 1, 0)
OLDEST_READING = pd.Timedelta(days=7)  # older ones say nothing about the present sky
# How far back a sky's values reach. The three days allow for parts of days at either end.
LOOKBACK = (
    pd.Timedelta(days=WINDOW_DAYS + 3, hours=max(MEAN_HOURS) + max(CHANGE_HOURS)) + FLAG_LOOKBACK
)

_USUAL_INDEX, _USUAL_CHANGE = 0.7, 0.1
_HIGHEST_INDEX = 1.6
# Below this share of the day's peak, a row gets less weight than the longer mean.
_LOW_LIGHT = 0.03
_CLOUD_EDGE = 1.15  # the highest hourly index that weather alone explains
_LOWEST_LEVEL = 0.01
_SCALE_HOURS = 720  # of high sun, so about three months


def clear_scale(history: History, values: Floats, default: float) -> float:
    """What a series lately gave under a clear sky of 1000 W/m2."""
    sunlight = SolarDays.of(history).sunlight_at(np.arange(len(values)))
    lit = (values > 0) & (sunlight > sunlight.max(initial=0) / 4)
    ratios = (values[lit] / sunlight[lit])[-rows_in(history, _SCALE_HOURS) :]
    return float(np.quantile(ratios, 0.85)) if len(ratios) else default


class Sky:
    """Clear-sky indices of a scaled series: its values over `size` times the envelope's shape.

    All of an issue row's indices share its `size`, so they stay comparable when the size changes.
    In dim light an index is mixed with the next longer mean, so at night it is the evening's. It
    is NaN only where there was daylight and no value.
    """

    def __init__(self, history: History, values: Floats, spread: Floats | None = None) -> None:
        self.history, self.envelope = history, Envelope(history, values)
        rows = np.arange(len(values))
        # Per row: the clear sky's shape, the value, and the shape where there is a value.
        self.expected_output = self.envelope.shape(rows, rows)
        self.values = np.where(self.expected_output > 0, values, 0.0)
        self.clear = np.where(np.isnan(self.values), 0.0, self.expected_output)
        peak = np.nan_to_num(trailing_max(self.expected_output, rows_in(history, 24)))
        self.low_light_floor = _LOW_LIGHT * (peak + 1e-3)
        # The standard deviation of the readings inside each row.
        self.spread = np.where(self.expected_output > 0, np.nan if spread is None else spread, 0.0)
        self.size = self._envelope_size = self.envelope.size(np.arange(len(values) + 1))

    @cached_property
    def level(self) -> Floats:
        """Per issue row, the size over the envelope's."""
        return self.size / self._envelope_size

    def reference(self, issues: Rows, rows: Rows) -> Floats:
        """What rows would give under a clear sky, as known at their issue rows."""
        return self.envelope.shape(issues, rows) * self.size[issues]

    def last_seen(self, issues: Rows, tolerated_hours: float = 0.0) -> Rows:
        """For each issue row, the last issue row at which the readings were up to date.

        That is the issue row itself, unless over `tolerated_hours` of daylight have passed since
        the newest value. It lies at most `OLDEST_READING` back.
        """
        grid, (gap_start, daylight_rows) = self.history.site.grid, self._gaps
        start = np.maximum(gap_start[issues], issues - grid.count(OLDEST_READING))
        missing_hours = (daylight_rows[issues] - daylight_rows[start]) * 24 / grid.per_day
        return np.where(missing_hours > tolerated_hours, start, issues)

    def unseen_for(self, hours: float) -> NDArray[np.bool_]:
        """Per issue row, whether the hours before it hold no value in daylight."""
        return trailing_sum((self.clear > 0).astype(float), rows_in(self.history, hours)) == 0

    @cached_property
    def _gaps(self) -> tuple[Rows, Rows]:
        """Per issue row: the first daylight row after the newest value, and a count of daylight."""
        rows, end, lit = np.arange(len(self.clear)), len(self.clear), self.expected_output > 0
        after_value = np.maximum.accumulate(np.r_[0, np.where(self.clear > 0, rows + 1, 0)])
        daylight = np.r_[np.flatnonzero(lit), end]
        following = daylight[np.searchsorted(daylight, after_value)]
        return np.minimum(following, np.arange(end + 1)), np.r_[0, np.cumsum(lit)]

    @cached_property
    def indices(self) -> dict[str, Floats]:
        """Per issue row, the index of the last hours (as `4h`) and of single rows (as `lag0`)."""
        found, longer = {}, np.full(len(self.size), _USUAL_INDEX)
        series = (self.values, self.clear, self.expected_output)
        for hours in MEAN_HOURS:
            rows = rows_in(self.history, hours)
            measured, clear, expected = (trailing_sum(values, rows) for values in series)
            longer = self._index(measured, clear, longer, np.sqrt(rows))
            found[f"{hours}h"] = np.where((clear == 0) & (expected > 0), np.nan, longer)
        for lag in LAGS:
            before = np.arange(len(self.size)) - 1 - lag
            measured, clear, expected = (np.nan_to_num(take(values, before)) for values in series)
            index = self._index(measured, clear, longer, 1)
            found[f"lag{lag}"] = np.where((clear == 0) & (expected > 0), np.nan, index)
        return found

    @cached_property
    def changes(self) -> dict[str, Floats]:
        """Per issue row, how far the index moved from row to row in the last hours, on average."""
        change = np.abs(np.diff(self.indices["lag0"]))
        weight = np.where(np.isnan(change), 0.0, self.clear)
        found, longer = {}, np.full(len(self.size), _USUAL_CHANGE)
        for hours in CHANGE_HOURS:
            moved, lit = (
                trailing_sum(values, rows_in(self.history, hours))
                for values in (change * weight, weight)
            )
            longer = (moved + self.low_light_floor * longer) / (lit + self.low_light_floor)
            found[f"{hours}h"] = longer
        return found

    @cached_property
    def within_interval_spread(self) -> Floats:
        """Per issue row, the spread inside the row before it, as an index."""
        return self.in_last_row(np.r_[np.nan, self.spread] / self.size)

    def in_last_row(self, amounts: Floats) -> Floats:
        """Per issue row, an amount as a share of the clear sky of the row before; 0 at night."""
        expected = np.r_[np.nan, self.expected_output]
        return np.where(
            expected == 0, 0.0, np.clip(amounts / (expected + 2 * self.low_light_floor), -1, 1)
        )

    def _index(self, measured: Floats, clear: Floats, longer: Floats, prior_rows: float) -> Floats:
        prior = prior_rows * self.low_light_floor
        return np.clip((measured / self.size + prior * longer) / (clear + prior), 0, _HIGHEST_INDEX)


class PlantSky(Sky):
    """A plant's sky, whose `size` follows a loss or a repair long before the envelope does.

    Beside an irradiance sensor, its `level` is power's index over the sensor's in the last bright
    hours. Without one, it falls when the best hour of some days stays well below the envelope.
    Either way it rises at once when the plant gives more than cloud edges can explain.
    """

    def __init__(
        self, history: History, values: Floats, spread: Floats, sensor: Sky | None
    ) -> None:
        super().__init__(history, values, spread)
        sunlight = self.envelope.days.sunlight_at(np.arange(len(values)))
        noon = np.maximum(trailing_max(sunlight, rows_in(history, 24))[1:], 0.01)
        height = np.where(self.clear > 0, sunlight / noon, 0.0)
        hour = rows_in(history, 1)
        hourly = trailing_sum(self.values, hour) / np.maximum(trailing_sum(self.clear, hour), 1e-6)
        hourly = np.where(trailing_sum(height, hour) > 0.3 * hour, hourly, np.nan)[1:]

        def best_hour(hours: int, unknown: float) -> Floats:
            best = trailing_max(hourly, rows_in(history, hours)) / self._envelope_size
            return np.nan_to_num(best, nan=unknown)

        losses = [np.interp(best_hour(h, 1), (0, 0.5, 0.85), (0, 0.5, 1)) for h in (48, 120)]
        level = np.mean(losses, axis=0)
        if sensor is not None:
            level = self._against(sensor, height, level)
        least = np.maximum(best_hour(3, 0) / _CLOUD_EDGE, _LOWEST_LEVEL)
        self.size = self._envelope_size * np.maximum(level, least)

    def _against(self, sensor: Sky, height: Floats, level: Floats) -> Floats:
        plant, sun = (sky.values / np.maximum(sky.expected_output, 1e-6) for sky in (self, sensor))
        # Under cloud a tilted plant and a level sensor disagree, so bright hours count most.
        brightness = np.clip(sun / sensor.size[:-1], 0, 1)
        bright_hours = brightness**3 * height**2 / rows_in(self.history, 1)
        for hours in (72, 24):
            measured, expected = (
                trailing_sum(bright_hours * values, rows_in(self.history, hours)) / sky.size
                for values, sky in ((plant, self), (sun, sensor))
            )
            # The earlier level counts as one bright hour.
            level = (measured + level) / (expected + 1)
        return level


def measured_sky(history: History, variable: str, scale: float) -> Sky:
    """The sky that a measured variable saw, with values in units of `scale`."""

    def build() -> Sky:
        values, spread = (history.values(name) / scale for name in (variable, f"{variable}:spread"))
        if variable != "power":
            return Sky(history, values, spread)
        sensor = None
        if "irradiance" in history.site.variables:
            sensor = measured_sky(history, "irradiance", full_scale(history.site, "irradiance"))
        return PlantSky(history, values, spread, sensor)

    return history.memo((Sky, variable, scale), build)
