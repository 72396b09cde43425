"""What the regression's recent errors say about its next ones.

Stored models hold one coefficient per feature, so their order and meaning are part of that format.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows, known_mean
from ...data.gaps import last_rows
from ...data.history import History, take
from .. import profiles
from ..features import days_back
from ..profiles import ALIKE, LATEST_ALIKE, RECENT, WEEKDAY, Profiles
from ..series import trusted
from .regression import Features, Regression

STALE_DAYS = 7  # older readings count only through the profiles
# A one-off peak in the last reading counts for this long, and up to this many usual daily changes.
_PEAK_HOURS, _PEAK_LIMIT = 3, 3.0


@dataclass(frozen=True)
class FirstForecast:
    """A first forecast from some issue rows, and what may correct it, in the site's unit."""

    base: Floats  # (issues, horizon): the regression plus its usual residual; NaN without one
    features: Floats  # (issues, horizon, features)
    scale: Floats  # (issues,): the meter's usual change from one day to the next; NaN if unknown
    age: Rows  # (issues,): the rows since the last reading


def first_forecast(
    features: Features, regression: Regression, issues: Rows, members: Floats
) -> FirstForecast:
    """For ascending issue rows within one day, and the members' forecasts along the last axis."""
    history = features.history
    day, hour = history.site.grid.per_day, history.site.grid.per_day // 24
    ages = days_back(history)
    last = history.memo("load.blend.last", lambda: np.r_[-1, last_rows(trusted(history))])[issues]
    last = np.maximum(last, issues - 1 - STALE_DAYS * day)
    rows = np.arange(last.min() - day - 2, issues[-1] + history.horizon)
    now, then = last - rows[0], history.steps(issues) - rows[0]

    past = np.arange(max(rows[0] - (profiles.DAYS + ages[-1] + 2) * day, 0), issues[-1])
    series = np.full((4, issues[-1]), np.nan)
    calendar_part, weather_part, residual, smooth = series
    if len(past):
        series[:2, past] = regression.fitted(features, past)
        residual[past] = trusted(history)[past] - calendar_part[past] - weather_part[past]
        series[:2, past[np.isnan(residual[past])]] = np.nan  # all profiles span the same days
        smooth[past] = known_mean(take(residual, past[:, None] + np.arange(-hour, hour + 1)))

    by_age = {age: Profiles(history, rows, age) for age in {*ages, *(ages + 1)}}

    def profile(values: Floats, older: int = 0) -> tuple[Floats, Floats]:
        """The four profiles for each step, shaped (4, issues, horizon), and for `rows`."""
        found = np.stack([by_age[age + older].of(values) for age in np.unique(ages)], axis=1)
        return found[:, np.unique(ages, return_inverse=True)[1], then], found[:, 0]

    usual, usual_past = profile(residual)
    smoothed = profile(smooth, 1)[0]
    (usual_calendar, calendar_past), (usual_weather, weather_past) = map(profile, series[:2])
    calendar, weather = regression.ahead(features, issues)
    base = calendar + weather + usual[ALIKE]
    anomaly = take(residual, rows) - usual_past[ALIKE]
    scale = take(_usual_daily_change(history), issues - 1)
    soon = np.arange(history.horizon) < _PEAK_HOURS * hour
    peak = np.minimum(take(features.left_out, last), _PEAK_LIMIT * scale)
    same_time = issues[:, None] - day + np.arange(history.horizon) % day

    def at_last(values: Floats, back: int = 0) -> Floats:
        return values[now - back, None]

    def mean_to_last(values: Floats, count: int) -> Floats:
        return known_mean(values[now[:, None] - np.arange(count)])[:, None]

    # An anomaly is a residual less its profile on like days. Each column is such a difference,
    # or a profile, at the step or at the "last" reading.
    columns = {
        **{f"member {n} less base": members[..., n] - base for n in range(members.shape[-1])},
        "last anomaly": at_last(anomaly),
        "anomaly 1 row earlier": at_last(anomaly, 1),
        "mean anomaly over 4 hours": mean_to_last(anomaly, max(4 * hour, 1)),
        "mean anomaly over a day": mean_to_last(anomaly, day),
        "anomaly a day before the step": take(residual, same_time) - usual[ALIKE],
        "recent profile": usual[RECENT] - usual[ALIKE],
        "latest like days' profile": usual[LATEST_ALIKE] - usual[ALIKE],
        "weekday profile": usual[WEEKDAY] - usual[ALIKE],
        "smoothed profile": smoothed[ALIKE] - usual[ALIKE],
        "like days' profile": usual[ALIKE],
        "calendar part": calendar - usual_calendar[ALIKE],
        "weather part": weather - usual_weather[ALIKE],
        "weather part's change in a day": weather - take(weather_part, same_time),
        "anomaly 2 rows earlier": at_last(anomaly, 2),
        "last recent profile": at_last(usual_past[RECENT] - usual_past[ALIKE]),
        "last latest like days' profile": at_last(usual_past[LATEST_ALIKE] - usual_past[ALIKE]),
        "last weekday profile": at_last(usual_past[WEEKDAY] - usual_past[ALIKE]),
        "last like days' profile": at_last(usual_past[ALIKE]),
        "mean like days' profile over a day": mean_to_last(usual_past[ALIKE], day),
        "last calendar part": at_last(take(calendar_part, rows) - calendar_past[ALIKE]),
        "last weather part": at_last(take(weather_part, rows) - weather_past[ALIKE]),
        "one-off peak": peak[:, None] * soon,
    }
    matrix = np.nan_to_num(np.stack(np.broadcast_arrays(*columns.values()), axis=-1))
    return FirstForecast(base, matrix, scale, issues - 1 - last)


def _usual_daily_change(history: History) -> Floats:
    def measure() -> Floats:
        day = history.site.grid.per_day
        changes = pd.Series(trusted(history)).diff(day).abs()
        means = changes.rolling(profiles.DAYS * day, min_periods=1).mean().to_numpy()
        return np.where(means > 0, means, np.nan)

    return history.memo("load.blend.scale", measure)
