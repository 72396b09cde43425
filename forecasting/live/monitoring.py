"""Score issued forecasts against what was measured since, and notice when to act."""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.errors import DataError
from ..base.findings import Finding
from ..data.history import History, take
from ..data.readings import Readings
from ..models.kinds import kind_of, target_span
from ..models.model import bounded_prediction
from ..scoring.outages import outage_scores, outage_values
from ..site import Site
from ..storage.forecasts import timing
from ..storage.trainings import StoredModel
from ..training.comparison import skill_models, skilled_scores
from ..training.fitting import fit_forecaster
from .fallback import is_left_out, staleness

DIAGNOSIS_SPAN = pd.Timedelta(days=120)
LIVE_PERIODS = ("all", "recent")

# Drift must stand out from a week of bad weather, which raises the baseline's error too.
_MIN_ISSUES = 48
_SKILL_DROP = 20.0  # points of skill below the backtest's
_ERROR_GROWTH = 1.5
_MIN_COVERAGE = 70.0  # of the 90 % interval
_REFERENCE_FIT = pd.Timedelta(days=60)


@dataclass(frozen=True)
class Health:
    """How a site's live forecasts are doing."""

    # One row per `model_version` and `period`. `all` and `recent` count only the forecasts that
    # were made before their interval began. The others are under `replayed` or `undated`.
    scores: pd.DataFrame
    alerts: list[Finding]
    data_end: pd.Timestamp

    topics: ClassVar = ("drift", "stale_data", "output_shift", "output_limit")  # of its alerts

    @property
    def drifted(self) -> bool:
        return any(alert.topic == "drift" for alert in self.alerts)


def assess(
    site: Site,
    readings: Readings,
    stored: pd.DataFrame,
    champion: StoredModel | None,
    time: pd.Timestamp,
) -> Health:
    """Judge stored forecasts by the measurements known at a time."""
    kind = kind_of(site)
    data_end = min(time, target_span(site, readings)[1])
    lookback = max(kind.forecaster(name).lookback(site) for name in skill_models(site).values())
    stored = stored[stored["issue_time"] < data_end] if len(stored) else stored
    start = data_end - max(DIAGNOSIS_SPAN, lookback)
    if len(stored):  # the references are fitted on what comes before the first forecast
        start = min(start, stored["issue_time"].min() - max(_REFERENCE_FIT, lookback))
    history = kind.prepare(site, readings, start, data_end)
    outcomes = _with_outcomes(stored, history)

    alerts = [
        finding
        for finding in kind.diagnose(history)
        if finding.topic in ("output_shift", "output_limit")
        and finding.since is not None
        and finding.since > data_end - max(DIAGNOSIS_SPAN, kind.monitor_window) / 2
    ]
    shifts = [alert for alert in alerts if alert.topic == "output_shift"]
    now = kind.prepare(site, readings, time - lookback, time)
    arriving = time - data_end < kind.stale_after
    if (stale := staleness(now)) and not (arriving and is_left_out(now)):
        text = f"{stale[0].upper()}{stale[1:]}. Check the logger and its export."
        alerts.append(Finding("warning", "stale_data", text))
    if champion and (causes := _drift(outcomes, champion, shifts, history)):
        text = f"The champion {champion.version} has drifted: {'; '.join(causes)}."
        alerts.append(Finding("warning", "drift", text))
    return Health(_scores(outcomes, history), alerts, data_end)


def _with_outcomes(stored: pd.DataFrame, history: History) -> pd.DataFrame:
    """The rows that have an outcome, with `observed`, `outage` and `timing`.

    A column named after each skill score holds the forecast that it is measured over.
    """
    if stored.empty:
        return stored
    edges = history.edges
    issue, row, end = (edges.get_indexer(stored[name]) for name in ("issue_time", "start", "end"))
    truth = np.where(history.scorable(), history.truth(), outage_values(history))
    # Forecasts from before an edit of the resolution, horizon or unit cannot be matched.
    matched = (issue >= 0) & (end == row + 1) & (row - issue < history.horizon)
    matched &= (stored["unit"] == history.site.unit).to_numpy() & np.isfinite(take(truth, row))
    if not matched.any():
        return stored.iloc[:0]
    issue, row, stored = issue[matched], row[matched], stored[matched]
    issues, position = np.unique(issue, return_inverse=True)

    @cache
    def reference(name: str) -> Floats:
        try:
            forecaster = kind_of(history.site).forecaster(name)
            fit_forecaster(forecaster, history.until(edges[issues[0]]))
            return bounded_prediction(forecaster, history, issues).point[position, row - issue]
        except DataError:
            return np.full(len(row), np.nan)

    return stored.assign(
        observed=truth[row],
        outage=~history.scorable()[row],
        timing=pd.Categorical(timing(stored)),
        **{score: reference(name) for score, name in skill_models(history.site).items()},
    )


def _scores(outcomes: pd.DataFrame, history: History) -> pd.DataFrame:
    if outcomes.empty:
        return pd.DataFrame(columns=["model_version", "period", "first", "last"])
    live = outcomes[outcomes["timing"] == "live"]
    periods = {"all": live, "recent": _recent(live, history)}
    periods |= {name: outcomes[outcomes["timing"] == name] for name in ("replayed", "undated")}
    return pd.DataFrame(
        {"model_version": version, "period": period, **_scores_of(rows, history)}
        for period, part in periods.items()
        for version, rows in part.groupby("model_version", sort=False)
    )


def _recent(outcomes: pd.DataFrame, history: History) -> pd.DataFrame:
    return outcomes[outcomes["end"] > outcomes["end"].max() - kind_of(history.site).monitor_window]


def _scores_of(outcomes: pd.DataFrame, history: History) -> dict[str, Any]:
    site, kind = history.site, kind_of(history.site)
    scale, scored = kind.scale(site), outcomes[~outcomes["outage"]]
    references = {name: scored[name] for name in skill_models(site)}
    return {
        "first": outcomes["issue_time"].min(),
        "last": outcomes["issue_time"].max(),
        "issues": scored["issue_time"].nunique(),
        **skilled_scores(scored, references, scale, kind.ranking_metric(history)),
        **outage_scores(scored, outcomes[outcomes["outage"]], scale),
    }


def _drift(
    outcomes: pd.DataFrame, champion: StoredModel, shifts: list[Finding], history: History
) -> list[str]:
    site, kind = history.site, kind_of(history.site)
    causes = [
        f"it has learned little or nothing of the shift on "
        f"{shift.since.tz_convert(site.timezone):%Y-%m-%d}"
        for shift in shifts
        if shift.since is not None
        and pd.Timestamp(champion.fitted_until) < shift.since + 2 * kind.monitor_window
    ]
    if (now := _latest_scores(outcomes, champion, history)) is None:
        return causes
    metric = kind.ranking_metric(history)
    tested_skill, tested_error = (champion.scores.get(name, np.nan) for name in ("skill", metric))
    error_grew = now[metric] > _ERROR_GROWTH * tested_error
    if now["skill"] < tested_skill - _SKILL_DROP and (now["skill"] < 0 or error_grew):
        causes.append(
            f"its skill is {now['skill']:.0f} %, against {tested_skill:.0f} % in its backtest"
        )
    if now["coverage_90"] < _MIN_COVERAGE:
        causes.append(f"its 90 % intervals cover only {now['coverage_90']:.0f} %")
    return causes


def _latest_scores(
    outcomes: pd.DataFrame, champion: StoredModel, history: History
) -> dict[str, Any] | None:
    """The champion's recent scores, over all steps as in its backtest; None with too few forecasts.

    Forecasts that were on time for some step come first. Replayed ones can only look better than
    live ones, so poor scores there are a sign of drift too.
    """
    if outcomes.empty:
        return None
    site, window = history.site, kind_of(history.site).monitor_window
    # The baseline is given readings that arrived late, so it would beat any forecast made without.
    late = rf"\b{site.target}\b(?! forecast)"
    recent = _recent(
        outcomes[~outcomes["outage"] & ~outcomes["reason"].str.contains(late)], history
    )
    own = recent[recent["model_version"] == champion.version]
    on_time = own[own["issue_time"].isin(own["issue_time"][own["timing"] == "live"])]
    possible = len(history.issues(history.end - window, history.end, thinned=False))
    for rows in (on_time, own):
        times = rows["issue_time"]
        enough = times.nunique() >= max(min(_MIN_ISSUES, possible // 2), 1)
        if enough and times.max() >= history.end - window:
            return _scores_of(rows, history)
    return None
