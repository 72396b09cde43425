"""Fit and ask a forecaster with only the readings that had arrived.

A forecaster knows nothing of delays. It gets a history that ends at the last arrived row, with a
horizon long enough to reach from there to the end of the site's own horizon. Its first steps,
which lie before the issue time, are dropped.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..base.arrays import Rows
from ..data.history import ALWAYS_KNOWN, History, take
from ..data.resample import resample_ahead
from .forecaster import Forecaster, Prediction
from .kinds import kind_of

# While a daily export is awaited, newer weather runs are taken up this often.
_WEATHER_REFRESH = pd.Timedelta(hours=3)
_CLOCK_CHANGE = pd.Timedelta(hours=1)


def as_arrived(history: History) -> History:
    """The history that forecasters get: the same one, unless a measured source has a `delay`."""
    if not any(source.delay and source.columns for source in history.site.sources):
        return history
    return _with_weather_lead(history, _least_age(history))


def predict_as_arrived(forecaster: Forecaster, history: History, issues: Rows) -> Prediction:
    """A forecaster's answer for ascending issue rows, from what had arrived by each.

    Args:
        forecaster: Fitted on `as_arrived` of a history of the same site.
        history: The site's whole history.
        issues: Its issue rows; at least one.
    """
    if not history.site.delay:
        return forecaster.predict(as_arrived(history), issues)
    arrived = history.arrived(issues)
    leads = _weather_leads(forecaster, history, issues - arrived)
    point, quantiles = np.empty((len(issues), history.horizon)), None
    for lead in np.unique(leads):
        own = leads == lead
        starts, position = np.unique(arrived[own], return_inverse=True)
        answer = forecaster.predict(_with_weather_lead(history, int(lead)), starts)
        steps = (issues - arrived)[own, None] + np.arange(history.horizon)
        point[own] = answer.point[position[:, None], steps]
        if answer.quantiles is not None:
            if quantiles is None:
                quantiles = np.empty((*point.shape, answer.quantiles.shape[-1]))
            quantiles[own] = answer.quantiles[position[:, None], steps]
    return Prediction(point, quantiles)


def _least_age(history: History) -> int:
    """The fewest rows that can lie between the last arrived row and an issue time."""
    delay, grid = history.site.delay, history.site.grid
    if not delay or grid.monthly:
        return 0
    if delay.daily:
        return max(int((delay.wait - _CLOCK_CHANGE) // grid.length), 0)
    return grid.count(delay.wait)


def _weather_leads(forecaster: Forecaster, history: History, ages: Rows) -> Rows:
    """For each issue, how many rows after the last arrived one a weather run may be published."""
    least = np.full(len(ages), _least_age(history))
    has_runs = any((runs["known"] != ALWAYS_KNOWN).any() for runs in history.ahead.values())
    # An online forecaster learns from past weather too, so it must always see it the same way.
    if forecaster.online or not has_runs or history.site.grid.monthly:
        return least
    refresh = history.site.grid.count(_WEATHER_REFRESH)
    return np.maximum(ages // refresh * refresh, least)


def _with_weather_lead(history: History, lead: int) -> History:
    """The arrived rows, with each weather run known `lead` rows sooner, as the issue is later."""

    def build() -> History:
        arrived = history.memo("arrived rows", lambda: _arrived_rows(history))
        shift = lead * history.site.grid.length.value
        ahead = {
            name: runs.assign(known=runs["known"] - shift * (runs["known"] != ALWAYS_KNOWN))
            for name, runs in arrived.ahead.items()
        }
        return replace(arrived, ahead=ahead)

    # Only the usual view is kept: each holds its own features.
    return history.memo("as arrived", build) if lead == _least_age(history) else build()


def _arrived_rows(history: History) -> History:
    site, grid = history.site, history.site.grid
    extra = grid.count(site.delay.longest) if site.delay else 0
    past = history.until(history.edges[history.arrived(np.array([len(history)]))[0]])
    horizon = history.horizon + extra
    edges = grid.edges(past.start, past.end, horizon)
    calendar = history.calendar.iloc[: len(edges) - 1]
    if len(calendar) < len(edges) - 1:
        calendar = pd.concat([calendar, kind_of(site).calendar(site, edges[len(calendar) :])])
    on_time = {
        "horizon": site.horizon + extra,
        "issue_times": None,
        "sources": [source.model_copy(update={"delay": None}) for source in site.sources],
    }
    return replace(
        _hold_later_inputs(past),
        site=site.model_copy(update=on_time),
        horizon=horizon,
        edges=edges,
        calendar=calendar,
        ahead={v: resample_ahead(runs, edges) for v, runs in history.readings.forecasts.items()},
    )


def _hold_later_inputs(history: History) -> History:
    """Give an input that arrives after the target its newest arrived value, in every row."""
    site, rows = history.site, np.arange(len(history))
    seen_at = history.arrival(history.edges.asi8[rows + 1]).view("datetime64[ns]")
    measured, retracted = history.measured.copy(), history.retracted.copy()
    for variable in site.variables:
        delay = site.delay_of(variable)
        if not delay or variable in (site.target, "generation"):
            continue
        until = delay.arrived_until(pd.DatetimeIndex(seen_at, tz="UTC"), site.timezone)
        newest = np.minimum(np.searchsorted(history.edges.asi8, until.asi8, "right") - 2, rows)
        for column in measured:
            if column.partition(":")[0] == variable:
                measured[column] = take(history.values(column), newest)
        # When a held value was flagged is not known in time, so it stands.
        retracted[variable] = retracted[variable].where(newest == rows)
    return replace(history, measured=measured, retracted=retracted)
