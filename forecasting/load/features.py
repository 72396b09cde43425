"""What `adaptive` knows about the change in load from an issue time to each step.

Load enters only as differences, over the meter's usual hourly move. So nothing depends on the
unit, and zero and negative load need no special care. A feature that cannot be had is 0.

Stored models hold one coefficient per feature, so their order and meaning are part of that format.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..data.history import History, take
from ..models.forecaster import Inputs
from .profiles import ALIKE, LATEST_ALIKE, RECENT, WEEKDAY, Profiles
from .series import filled, trusted, usual_move

_HOUR = pd.Timedelta(hours=1)
COMFORT = 18.0  # [degrees C] the usual base of degree days
_DEGREES = 3.0  # a change of temperature that counts as one unit
_IMPOSSIBLE_DEGREES = 70.0


@dataclass(frozen=True)
class Feature:
    """One column, shaped like the issue rows or broadcastable to them."""

    values: np.ndarray
    prior: float = 0.0  # its coefficient until data says otherwise
    hourly: bool = False  # whether each hour of the day corrects its coefficient
    unscaled: bool = False  # in a unit of the user's, of unknown size


@dataclass(frozen=True)
class Design:
    """The features of some (issue, step) pairs, with `Feature`'s fields per column."""

    matrix: Floats  # (horizon, samples, features); the first feature is the constant
    prior: Floats
    hourly: np.ndarray
    unscaled: np.ndarray


def days_back(history: History) -> Rows:
    """For each step, the age of the newest day in its profiles. Powers of two keep them few."""
    days = np.arange(history.horizon) // history.site.grid.per_day + 1
    return 2 ** np.ceil(np.log2(days)).astype(np.int64)


def design(history: History, inputs: Inputs, issues: Rows) -> Design:
    """Features for issue rows shaped (horizon, samples), whose line k is for step k + 1."""
    view = _View(history, issues)
    features = [*_calendar_features(view), *_load_features(view)]
    for variable in inputs.measured:
        if variable != history.site.target:
            features += _measured_features(view, variable)
    for variable in inputs.ahead:
        features += _ahead_features(view, variable)
    matrix = np.empty((len(features), *issues.shape))
    for column, feature in zip(matrix, features, strict=True):
        column[...] = feature.values
    matrix[np.isnan(matrix)] = 0
    return Design(
        np.ascontiguousarray(np.moveaxis(matrix, 0, -1)),
        prior=np.array([feature.prior for feature in features]),
        hourly=np.array([feature.hourly for feature in features]),
        unscaled=np.array([feature.unscaled for feature in features]),
    )


class _View:
    """The stretch of rows that some pairs span. Arrays over it are indexed by `now` and `then`."""

    def __init__(self, history: History, issues: Rows) -> None:
        self.history, self.issues, grid = history, issues, history.site.grid
        self.hour, self.day = grid.count(_HOUR), grid.per_day
        self.targets = issues + np.arange(history.horizon)[:, None]
        self.rows = np.arange(issues.min() - self.day - 3, self.targets.max() + 1)
        self.now, self.then = issues - 1 - self.rows[0], self.targets - self.rows[0]
        ages, position = np.unique(days_back(history), return_inverse=True)
        self._profiles = [Profiles(history, self.rows, age) for age in ages]
        self._position = position[:, None]

    def profiles(self, values: Floats) -> Floats:
        """Shaped (4, ages, rows). The first age is one day, which suits rows already measured."""
        return np.stack([profiles.of(values) for profiles in self._profiles], axis=1)

    def median(self, values: Floats) -> Floats:
        """Shaped (ages, rows)."""
        return np.stack([profiles.median(values) for profiles in self._profiles])

    def at(self, profile: Floats, rows: Rows) -> Floats:
        """One profile at `now` or `then`, of the age that each step may use."""
        return profile[self._position, rows]

    def mean_until_now(self, values: Floats, count: int) -> Floats:
        return pd.Series(values).rolling(count, min_periods=1).mean().to_numpy()[self.now]


def _calendar_features(view: _View) -> Iterator[Feature]:
    off, holiday = (view.history.calendar[name].to_numpy() for name in ("day_off", "holiday"))
    day_before = np.maximum(view.targets - view.day, 0)
    yield Feature(np.ones(1), hourly=True)
    yield Feature(off[view.targets])
    yield Feature(off[view.targets].astype(float) - off[day_before], hourly=True)
    yield Feature(holiday[view.targets])
    yield Feature(holiday[np.maximum(view.issues - 1, 0)])


def _load_features(view: _View) -> Iterator[Feature]:
    history, now, then = view.history, view.now, view.then
    move = take(usual_move(history), view.rows)
    unit = np.where(move > 0, move, np.nan)[now]
    load = take(filled(history), view.rows)
    change = np.diff(load, prepend=np.nan)
    levels = view.profiles(trusted(history))
    changes = np.nan_to_num(view.profiles(np.diff(trusted(history), prepend=np.nan)))
    cumulative, anomaly = changes.cumsum(axis=-1), change - changes[:, 0]

    def feature(values: Floats, prior: float = 0.0, hourly: bool = True) -> Feature:
        return Feature(values / unit, prior, hourly)

    # The first guess: load moves as it usually does, and two thirds of an anomaly remain.
    for profile, share in ((RECENT, 0.3), (LATEST_ALIKE, 0.3), (ALIKE, 0.4), (WEEKDAY, 0.0)):
        usual_change = view.at(cumulative[profile], then) - view.at(cumulative[profile], now)
        yield feature(usual_change, share, hourly=profile != WEEKDAY)
        yield feature(anomaly[profile][now], 0.65 * share, hourly=profile == ALIKE)
    yield feature(anomaly[ALIKE][now - 1])
    yield feature(anomaly[RECENT][now - 1], hourly=False)
    yield feature(anomaly[ALIKE][now - 2], hourly=False)
    yield feature(change[now])
    yield feature(change[now - 1])
    yield feature(view.at(changes[RECENT], then - 1) - changes[RECENT, 0][now])
    yield feature(view.at(levels[ALIKE], then) - load[now])
    yield feature(view.at(levels[WEEKDAY], then) - load[now], hourly=False)
    # In one home, a kettle or a car moves the means, and is unlikely to return at that time.
    yield feature(view.at(view.median(trusted(history)), then) - load[now])
    excess = load - levels[ALIKE, 0]
    yield feature(view.mean_until_now(excess, view.day))
    yield feature(view.mean_until_now(excess, min(3 * view.hour, view.day)), hourly=False)


def _measured_features(view: _View, variable: str) -> Iterator[Feature]:
    """How unusual a variable is at the issue time, and how that has changed."""
    for values in _responses(variable, view.history.values(variable)):
        excess = take(values, view.rows) - view.profiles(values)[ALIKE, 0]
        earlier = excess[view.now - view.hour], view.mean_until_now(excess, view.day)
        for column in (excess[view.now], *earlier):
            yield Feature(column, unscaled=variable != "temperature")


def _ahead_features(view: _View, variable: str) -> Iterator[Feature]:
    """How unusual a variable is forecast to be at the step and just before it, beside now."""
    history = view.history

    def forecast(rows: Rows) -> Floats:
        known = history.known_ahead(
            variable, np.maximum(view.issues, 0).ravel(), rows.reshape(-1, 1)
        )
        return known.reshape(rows.shape)

    past = history.memo(("load.past", variable), lambda: as_last_forecast(history, variable))
    lag = min(2 * view.hour, view.day)  # buildings warm and cool slowly
    series = past, forecast(view.targets), forecast(view.targets - lag)
    for values, then, before in zip(*(_responses(variable, s) for s in series), strict=True):
        usual = view.profiles(values)
        excess = take(values, view.rows) - usual[:, 0]
        for column in (
            then - view.at(usual[ALIKE], view.then),
            then - view.at(usual[RECENT], view.then),
            before - view.at(usual[ALIKE], view.then - lag),
            excess[ALIKE][view.now],
            excess[RECENT][view.now],
            view.mean_until_now(excess[ALIKE], view.day),
        ):
            yield Feature(np.where(np.isnan(then), 0, column), unscaled=variable != "temperature")


def as_last_forecast(history: History, variable: str) -> Floats:
    """Past rows in the forecast's own terms, so that its bias cancels; else as measured."""
    rows = np.arange(len(history))
    forecast = history.known_ahead(variable, rows, rows[:, None])[:, 0]
    return np.where(np.isnan(forecast), history.values(variable), forecast)


def possible_temperature(values: Floats) -> Floats:
    """Temperatures [degrees C], with NaN for those that can only be an error code."""
    return np.where(np.abs(values) < _IMPOSSIBLE_DEGREES, values, np.nan)


def _responses(variable: str, values: Floats) -> list[Floats]:
    """The forms in which a variable acts on load. Temperature heats and cools."""
    if variable != "temperature":
        return [values]
    warmth = (possible_temperature(values) - COMFORT) / _DEGREES
    return [np.maximum(warmth, 0), np.minimum(warmth, 0)]
