"""Drivers: explanatory variables such as GDP, by month, as they were known at an issue time.

A yearly figure applies to that year's months, but is known only after the year has ended. Months
after the last figure take the user's scenario, or else the driver's own trend.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.errors import DataError
from ..data.history import History
from ..data.resample import nanoseconds
from ..site import Site
from .months import MIN_FIT, WINDOW, YEAR, month_numbers

_TREND_MONTHS = 10 * YEAR
# The largest factor from the last figure to the scenario. More suggests a wrong unit or a growth
# rate.
_MAX_JUMP = 2.5


@dataclass(frozen=True)
class Driver:
    """One variable over consecutive months, up to a forecast's last step."""

    name: str
    months: Rows
    measured: Floats  # NaN where not known by the issue time
    scenario: Floats  # NaN where measured, or not given
    measured_span: int  # months that one figure covers
    scenario_span: int

    @property
    def given(self) -> Floats:
        return np.where(np.isnan(self.measured), self.scenario, self.measured)

    @property
    def planned(self) -> Rows:
        """The months that follow the scenario."""
        return self.months[np.isfinite(self.scenario)]

    @property
    def basis(self) -> NDArray[np.str_]:
        """Where each month's value comes from."""
        sources = [np.isfinite(self.measured), np.isfinite(self.scenario)]
        return np.select(sources, ["measured", "scenario"], "trend")

    def planned_until(self, month: int) -> Self:
        """This driver without the scenario from a month on."""
        scenario = np.where(self.months < month, self.scenario, np.nan)
        span = self.scenario_span if np.isfinite(scenario).any() else 1
        return replace(self, scenario=scenario, scenario_span=span)

    def at(self, months: Rows) -> Floats:
        """The smoothed values [the driver's unit] at month numbers of any shape."""
        return np.interp(months, self.months, self._path)

    @cached_property
    def _path(self) -> Floats:
        path = _smooth(self.given, max(self.measured_span, self.scenario_span))
        measured = np.isfinite(self.measured)
        if len(self.planned) and measured.sum() > YEAR:  # a scenario must not change the past
            return np.where(measured, _smooth(self.measured, self.measured_span), path)
        return path


def _smooth(figures: Floats, span: int) -> Floats:
    """Join the midpoints of figures that each cover `span` months, in logs where positive."""
    positive = np.nanmin(figures) > 0
    margin = span // 2
    steps = np.pad(np.log(figures) if positive else figures, margin, constant_values=np.nan)
    weights = np.ones(2 * margin + 1)
    weights[[0, -1]] = 1 if span % 2 else 0.5
    path = np.convolve(extend_trend(steps), weights / span, "valid")
    return np.exp(path) if positive else path


def extend_trend(values: Floats) -> Floats:
    """Fill the gaps in monthly values, and extrapolate at both ends.

    Inner gaps are interpolated. Beyond the ends, the first or last year is repeated with a drift:
    the mean year-on-year change over the last ten years. Repeating whole years keeps any season.

    Args:
        values: Shaped (months,), with NaN where unknown. The first and last known values must be at
            least 12 months apart.

    Returns:
        Values of the same shape, without NaN.

    >>> extend_trend(np.r_[np.arange(13.0), np.nan, np.nan])[-3:]
    array([12., 13., 14.])
    """
    rows = np.arange(len(values))
    known = rows[np.isfinite(values)]
    first, last = known[0], known[-1]
    interpolated = np.interp(rows, known, values[known])
    inner = interpolated[first : last + 1]
    drift = (inner[YEAR:] - inner[:-YEAR])[-_TREND_MONTHS:].mean()
    years = np.maximum(-((last - rows) // YEAR), 0) + np.minimum((rows - first) // YEAR, 0)
    return interpolated[rows - YEAR * years] + drift * years


def driver_names(site: Site) -> list[str]:
    """Every variable but the demand."""
    names = dict.fromkeys(site.variables + site.forecast_variables)
    return [name for name in names if name != site.target]


def known_drivers(history: History, issue: int) -> dict[str, Driver]:
    """The drivers that have at least two years of values before an issue row."""
    drivers = (_driver(history, name, issue) for name in driver_names(history.site))
    return {
        driver.name: driver
        for driver in drivers
        if np.isfinite(driver.given[: -history.horizon]).sum() >= MIN_FIT
    }


def driver_table(drivers: list[Driver], history: History, issue: int) -> pd.DataFrame:
    """What each step of a forecast assumes: `start, variable, value, basis`."""
    steps = slice(-history.horizon, None)
    starts = history.edges[issue : issue + history.horizon].tz_convert(history.site.timezone)
    tables = [
        pd.DataFrame(
            {
                "start": starts,
                "variable": driver.name,
                "value": driver.at(driver.months[steps]),
                "basis": driver.basis[steps],
            }
        )
        for driver in drivers
    ]
    return pd.concat(tables, ignore_index=True)


def _driver(history: History, name: str, issue: int) -> Driver:
    rows = np.arange(max(issue - WINDOW, 0), issue + history.horizon)
    now = history.edges.asi8[issue]
    values, known, spans = history.memo(("driver", name), lambda: _figures(history, name))
    measured = np.where(known[rows] <= now, values[rows], np.nan)
    scenario = history.known_ahead(name, np.array([issue]), rows[None])[0]
    seen = np.flatnonzero(np.isfinite(measured))
    measured_span = scenario_span = 1
    if len(seen):
        scenario[: seen[-1] + 1] = np.nan
        measured_span = int(spans[rows[seen[-1]]])
    planned = scenario[np.isfinite(scenario)]
    if len(planned):
        runs = history.readings.forecasts[name]
        scenario_span = int(_spans(history, runs)[nanoseconds(runs["known"]) <= now].min())
        if len(seen) and scenario_span > 1:
            _check_level(name, measured[seen], planned[0])
    months = month_numbers(history)[rows]
    return Driver(name, months, measured, scenario, measured_span, scenario_span)


def _figures(history: History, name: str) -> tuple[Floats, Rows, Rows]:
    """For each row: the value that describes it, when that was known [ns], and its span."""
    edges = history.edges.asi8
    values = np.r_[history.values(name), np.full(history.horizon, np.nan)]
    known, spans = edges[1:].copy(), np.ones(len(values), np.int64)
    channel = history.readings.measured.get(name)
    if channel is None:
        return values, known, spans
    lengths = _spans(history, channel)
    coarse = channel[lengths > 1]
    start, end, published = (nanoseconds(coarse[column]) for column in ("start", "end", "known"))
    middles = edges[:-1] + np.diff(edges) // 2
    # `History.measured` repeats a longer period's figure in the months after it. Remove those
    # repeats.
    finer = nanoseconds(channel["start"])[lengths == 1]
    values[np.diff(np.searchsorted(finer, edges)) == 0] = np.nan
    for index, value in enumerate(coarse["value"]):
        covered = (start[index] <= middles) & (middles < end[index])
        values[covered], known[covered] = value, published[index]
        spans[covered] = lengths[lengths > 1][index]
    return values, known, spans


def _spans(history: History, channel: pd.DataFrame) -> Rows:
    """How many months each reading covers; 1 for a shorter one."""
    lengths = nanoseconds(channel["end"]) - nanoseconds(channel["start"])
    return np.maximum(np.rint(lengths / history.site.grid.length.value), 1).astype(np.int64)


def _check_level(name: str, measured: Floats, planned: float) -> None:
    recent = measured[-MIN_FIT:]
    if measured.min() > 0 and not recent.min() / _MAX_JUMP < planned < recent.max() * _MAX_JUMP:
        raise DataError(
            f"The scenario for {name} starts at {planned:g}, but the last measured value is "
            f"{measured[-1]:g}. Give the scenario as levels, in the same unit and for periods of "
            "the same length, not as growth rates."
        )
