"""Score issued forecasts against what was measured since, and notice when to act."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..base.errors import DataError
from ..base.findings import Finding
from ..data.history import History, take
from ..data.readings import Readings
from ..models.kinds import kind_of, target_span
from ..models.model import bounded_prediction
from ..site import Site
from ..storage.trainings import StoredModel
from ..training.comparison import skilled_scores
from .fallback import staleness

DIAGNOSIS_SPAN = pd.Timedelta(days=120)

# Drift must stand out from a week of bad weather, which troubles the baseline as much.
_MIN_ISSUES = 48
_SKILL_DROP = 20.0  # points of skill below the backtest's
_ERROR_GROWTH = 1.5
_MIN_COVERAGE = 70.0  # of the 90 % interval


@dataclass(frozen=True)
class Health:
    """How a site's live forecasts are doing."""

    scores: pd.DataFrame  # one row per `model_version` and `period` (`all` or `recent`)
    alerts: list[Finding]  # with the topics `drift`, `stale_data` and `output_shift`
    data_end: pd.Timestamp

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
    lookback = kind.forecaster(kind.baseline).lookback(site)
    stored = stored[stored["issue_time"] < data_end] if len(stored) else stored
    start = data_end - max(DIAGNOSIS_SPAN, lookback)
    if len(stored):
        start = min(start, stored["issue_time"].min() - lookback)
    history = kind.prepare(site, readings, start, data_end)
    outcomes = _with_outcomes(stored, history)

    shifts = [
        finding
        for finding in kind.diagnose(history)
        if finding.topic == "output_shift"
        and finding.since is not None
        and finding.since > data_end - max(DIAGNOSIS_SPAN, kind.monitor_window) / 2
    ]
    alerts = list(shifts)
    if stale := staleness(kind.prepare(site, readings, time - lookback, time)):
        text = f"{stale[0].upper()}{stale[1:]}. Check the logger and its export."
        alerts.append(Finding("warning", "stale_data", text))
    if champion and (causes := _drift(outcomes, champion, shifts, history)):
        text = f"The champion {champion.version} has drifted: {'; '.join(causes)}."
        alerts.append(Finding("warning", "drift", text))
    return Health(_scores(outcomes, history), alerts, data_end)


def _with_outcomes(stored: pd.DataFrame, history: History) -> pd.DataFrame:
    """The rows that can be scored, with `observed` and the baseline's forecast as `reference`."""
    if stored.empty:
        return stored
    edges = history.edges
    issue, row, end = (edges.get_indexer(stored[name]) for name in ("issue_time", "start", "end"))
    truth = np.where(history.scorable(), history.truth(), np.nan)
    # Forecasts from before an edit of the resolution, horizon or unit cannot be matched.
    matched = (issue >= 0) & (end == row + 1) & (row - issue < history.horizon)
    matched &= (stored["unit"] == history.site.unit).to_numpy() & np.isfinite(take(truth, row))
    if not matched.any():
        return stored.iloc[:0]
    issue, row = issue[matched], row[matched]
    issues, position = np.unique(issue, return_inverse=True)
    kind = kind_of(history.site)
    baseline = kind.forecaster(kind.baseline)
    try:
        baseline.fit(history.until(edges[issues[0]]))
        reference = bounded_prediction(baseline, history, issues).point[position, row - issue]
    except DataError:
        reference = np.full(len(row), np.nan)
    return stored[matched].assign(observed=truth[row], reference=reference)


def _scores(table: pd.DataFrame, history: History) -> pd.DataFrame:
    if table.empty:
        return pd.DataFrame(columns=["model_version", "period"])
    kind = kind_of(history.site)
    scale, metric = kind.scale(history.site), kind.ranking_metric(history)
    recent = table[table["end"] > table["end"].max() - kind.monitor_window]
    return pd.DataFrame(
        {
            "model_version": version,
            "period": period,
            "first": rows["issue_time"].min(),
            "last": rows["issue_time"].max(),
            "issues": rows["issue_time"].nunique(),
            **skilled_scores(rows, scale, metric),
        }
        for period, part in (("all", table), ("recent", recent))
        for version, rows in part.groupby("model_version", sort=False)
    )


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
    # The baseline is given readings that arrived late, so it would beat any forecast made without.
    was_late = outcomes["reason"].str.contains(rf"\b{site.target}\b(?! forecast)")
    scores = _scores(outcomes[~was_late.astype(bool)], history)
    own = scores[(scores["model_version"] == champion.version) & (scores["period"] == "recent")]
    enough = min(_MIN_ISSUES, site.grid.count(kind.monitor_window) // 2)
    if own.empty or own["issues"].iloc[0] < enough:
        return causes
    if own["last"].iloc[0] < history.end - kind.monitor_window:  # forecasts have stopped
        return causes
    now, metric = own.iloc[0], kind.ranking_metric(history)
    tested_skill, tested_error = (champion.scores.get(name, np.nan) for name in ("skill", metric))
    error_grew = now[metric] > _ERROR_GROWTH * tested_error
    if now["skill"] < tested_skill - _SKILL_DROP and (now["skill"] < 0 or error_grew):
        causes.append(
            f"its skill is {now['skill']:.0f} %, against {tested_skill:.0f} % in its backtest"
        )
    if now["coverage_90"] < _MIN_COVERAGE:
        causes.append(f"its 90 % intervals cover only {now['coverage_90']:.0f} %")
    return causes
