"""The feature table of a load site."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.gaps import same_time_mean
from ..data.history import History, take
from ..models.features import Columns, FeatureSet, ema_weights, latest_in_cycle
from ..site import Site
from .features import COMFORT, as_last_forecast, possible_temperature
from .series import DAY_NS, LOOKBACK, filled, trusted

_DAYS = 28  # that the means of the same time reach back
_PERSISTENCE_HOURS = 4.0  # over which an unusual load fades


@dataclass(frozen=True)
class LoadFeatures(FeatureSet):
    kind = "load"
    all_groups = (
        *("lags", "ema", "yesterday", "daily_ema", "last_week", "usual", "persistence"),
        *("calendar", "lead", "other_readings", "weather"),
    )

    def lookback(self, site: Site) -> pd.Timedelta:
        recent = max(self.settings.lags, self.ema_rows) * site.grid.length
        return LOOKBACK + max(pd.Timedelta(days=_DAYS + 2), recent)

    def past(self, history: History, variable: str, issues: Rows, rows: Rows) -> Floats:
        return take(filled(history), rows)

    def _yesterday(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "load_yesterday", take(filled(history), _same_time(history, issues, rows))

    def _daily_ema(self, history: History, issues: Rows, rows: Rows) -> Columns:
        weights = ema_weights(self.settings.daily_ema, _DAYS)
        means = same_time_mean(trusted(history), history.site.grid, weights, first_day=0)
        yield "load_daily_ema", take(means, _same_time(history, issues, rows))

    def _last_week(self, history: History, issues: Rows, rows: Rows) -> Columns:
        week = take(filled(history), _same_time(history, issues, rows, 7))
        yield "load_last_week", _or(week, _usual_on_days_alike(history, issues, rows))

    def _usual(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "load_usual", _usual_on_days_alike(history, issues, rows)

    def _persistence(self, history: History, issues: Rows, rows: Rows) -> Columns:
        """How far the load has been above the usual: just now, fading, and over the last day."""
        past, per_day = np.arange(len(history)), history.site.grid.per_day
        excess = filled(history) - _usual_on_days_alike(history, past, past)
        fading = np.exp(-(rows - issues) * 24 / per_day / _PERSISTENCE_HOURS)
        over_a_day = pd.Series(excess).rolling(per_day, min_periods=1).mean().to_numpy()
        yield "load_persistence", np.nan_to_num(take(excess, issues - 1)) * fading
        yield "load_excess_24h", np.nan_to_num(take(over_a_day, issues - 1))

    def _calendar(self, history: History, issues: Rows, rows: Rows) -> Columns:
        calendar = {name: column.to_numpy() for name, column in history.calendar.items()}
        local = history.edges.asi8[rows] + calendar["utc_offset"][rows]
        hour = local % DAY_NS * 24 / DAY_NS
        yield "hour", hour
        yield "hour_sin", np.sin(2 * np.pi * hour / 24)
        yield "hour_cos", np.cos(2 * np.pi * hour / 24)
        yield from ((name, calendar[name][rows]) for name in ("weekday", "day_off", "holiday"))
        yesterday = _same_time(history, issues, rows)
        yield "day_off_yesterday", take(calendar["day_off"].astype(float), yesterday)

    def _weather(self, history: History, issues: Rows, rows: Rows) -> Columns:
        """Each forecast, and how far it is from the weather behind `load_usual`."""
        for name, (_, forecast) in zip(
            self.ahead, super()._weather(history, issues, rows), strict=True
        ):
            past = history.memo(("load.past", name), partial(as_last_forecast, history, name))
            forms = {name: (forecast, past)}
            if name == "temperature":
                forecast, past = possible_temperature(forecast), possible_temperature(past)
                forms = {
                    "heating": (np.maximum(COMFORT - forecast, 0), np.maximum(COMFORT - past, 0)),
                    "cooling": (np.maximum(forecast - COMFORT, 0), np.maximum(past - COMFORT, 0)),
                }
            yield f"{name}_forecast", forecast
            for form, (then, before) in forms.items():
                usual = _usual_on_days_alike(history, issues, rows, before)
                yesterday = take(before, _same_time(history, issues, rows))
                yield f"{form}_forecast_over_usual", np.nan_to_num(then - usual)
                yield f"{form}_forecast_over_yesterday", np.nan_to_num(then - yesterday)


def _same_time(history: History, issues: Rows, rows: Rows, days: int = 1) -> Rows:
    return latest_in_cycle(issues, rows, days * history.site.grid.per_day)


def _usual_on_days_alike(
    history: History, issues: Rows, rows: Rows, values: Floats | None = None
) -> Floats:
    """The mean at each row's time on recent working days, or days off. By default, of the load."""
    values = trusted(history) if values is None else values
    off, latest = history.calendar["day_off"].to_numpy(), _same_time(history, issues, rows)
    weights, grid = ema_weights(0.15, _DAYS), history.site.grid
    working, free = (
        take(same_time_mean(np.where(alike, values, np.nan), grid, weights, 0), latest)
        for alike in (~off[: len(values)], off[: len(values)])
    )
    return np.where(off[rows], _or(free, working), _or(working, free))


def _or(values: Floats, others: Floats) -> Floats:
    return np.where(np.isnan(values), others, values)
