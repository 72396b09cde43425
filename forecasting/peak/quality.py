"""Which readings and months are usable, and the findings about the others."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..data.flags import Rule, frozen
from ..data.history import ALWAYS_KNOWN, History
from ..data.resample import Resampled
from ..site import Site
from .months import MIN_FIT, YEAR, month_numbers, month_starts

COMPLETE = 0.95  # share of a month that readings must cover: a longer gap may well hide the peak
_SPIKE = 2.5  # times the past year's highest; too much for weather, but not for a wrong decimal
_FROZEN_SPAN = pd.Timedelta(days=4)  # longer than a shutdown over a long weekend
_LISTED = 12


def demand_rules(channel: pd.DataFrame) -> dict[str, Rule]:
    """Flag a stopped meter, which can hide a peak, and a spike, which would look like a peak."""
    fine = (channel["end"] - channel["start"] < _FROZEN_SPAN).to_numpy()
    return {
        "zero": frozen(_FROZEN_SPAN, suspect=channel["value"].to_numpy() == 0, least=1),
        "frozen": frozen(_FROZEN_SPAN, suspect=fine),
        "spike": _spike,
    }


def _spike(channel: pd.DataFrame) -> pd.Series:
    values = channel["value"].set_axis(channel["start"])
    before = values.rolling("366D", min_periods=YEAR // 2, closed="left")
    # Just below the maximum, so that one spike does not hide the next.
    high = before.quantile(0.999, interpolation="lower").to_numpy()
    after_first_week = channel["start"] - channel["start"].iloc[0] >= pd.Timedelta(days=7)
    return channel["known"].where(
        after_first_week & (high > 0) & (channel["value"] > _SPIKE * high)
    )


def monthly_peaks(demand: Resampled) -> Floats:
    """Each month's highest reading; NaN where the month is incomplete or never rose above zero."""
    return np.where((demand.coverage >= COMPLETE) & (demand.highest > 0), demand.highest, np.nan)


def diagnose_months(history: History) -> list[Finding]:
    """Name the months that are left out, by cause."""
    target = history.site.target
    coverage = history.values(f"{target}:coverage")
    months = month_numbers(history)[: len(history)]
    causes = {
        "missing_months": (coverage == 0, "no usable reading"),
        "incomplete_months": (
            (coverage > 0) & (coverage < COMPLETE),
            f"incomplete, with usable readings for under {100 * COMPLETE:g} % of the time",
        ),
        "months_without_demand": (
            (coverage >= COMPLETE) & np.isnan(history.values(target)),
            "no reading above zero",
        ),
        "retracted_months": (
            np.isfinite(history.values(target)) & np.isnan(history.truth()),
            "later readings showed that the meter had stopped before the month's end",
        ),
    }
    return [
        Finding(
            "warning",
            topic,
            f"Left out of fitting and scoring ({cause}): {_listed(months[affected])}. "
            "Add or correct the readings if you have them.",
        )
        for topic, (affected, cause) in causes.items()
        if affected.any()
    ]


def unfinished_month(site: Site, last_known: pd.Timestamp) -> list[Finding]:
    """Say so if the readings stop within a month."""
    if site.grid.floor(last_known) == last_known:
        return []
    local = last_known.tz_convert(site.timezone)
    text = (
        f"{local:%Y-%m} is incomplete, since the readings end on {local:%Y-%m-%d %H:%M}. It is "
        "forecast, and counts as measured once readings reach its end."
    )
    return [Finding("info", "unfinished_month", text)]


def diagnose_scenarios(history: History) -> list[Finding]:
    """Warn of scenarios that may leak actual figures into the months that are scored."""
    measured = np.flatnonzero(np.isfinite(history.truth()))
    findings = []
    for name, runs in history.ahead.items():
        rows = np.intersect1d(runs["row"][runs["known"] == ALWAYS_KNOWN], measured)
        if len(rows):
            first, last = month_starts(month_numbers(history)[rows[[0, -1]]])
            text = (
                f"The scenario for {name} has no issue times and covers {first:%Y-%m} to "
                f"{last:%Y-%m}, which are already measured. Backtests treat it as known in "
                "advance, so if it holds actual figures their scores are too good. Give the "
                "source an `issue_time` column, or move the past figures to `columns`."
            )
            findings.append(Finding("warning", "scenario_hindsight", text))
    return findings


def driver_notice(history: History, name: str, usable: bool, fitted: bool) -> Finding:
    """Say what a model assumes about a driver's future.

    Args:
        history: The data of the fit.
        name: The driver.
        usable: Whether it has enough past figures.
        fitted: Whether the model uses the driver even without a scenario.
    """
    if not usable:
        text = (
            f"{name} has under {MIN_FIT} months of figures before the end of this fit, too few to "
            "relate it to demand. Add its past figures under `columns`."
        )
        return Finding("warning", "driver_unused", text)
    trend = (
        "its trend of the last ten years is extended"
        if fitted
        else "demand's own trend is extended instead"
    )
    runs = history.readings.forecasts.get(name)
    if runs is None:
        text = f"{name} has no scenario, so {trend}. To give one, add a `forecasts` source."
        return Finding("info", "driver_trend", text)
    text = f"{name} follows your scenario in the months that it covers; elsewhere {trend}."
    if runs["known"].isna().any():
        text += " It has no issue times, so backtests treat it as known in advance."
    return Finding("info", "driver_scenario", text)


def ignored_scenario(name: str) -> Finding:
    """Say that a model without drivers cannot follow a scenario."""
    text = f"the scenario for {name} is not used. To follow it, forecast with `--model gp`."
    return Finding("info", "driver_ignored", text)


def _listed(months: Rows) -> str:
    more = f" and {len(months) - _LISTED} earlier months" if len(months) > _LISTED else ""
    return ", ".join(month_starts(months[-_LISTED:]).strftime("%Y-%m")) + more
