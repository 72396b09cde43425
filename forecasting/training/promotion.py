"""Decide whether a challenger replaces the champion, on rows that neither was fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..base.findings import Finding
from ..data.history import History
from ..models.forecaster import Forecaster
from ..models.kinds import kind_of
from ..models.model import Model, bounded_prediction
from ..scoring.metrics import point_scores

_MIN_TRIAL_ROWS = 12  # scored intervals; fewer say nothing
_TIE = 1e-9


@dataclass(frozen=True)
class Decision:
    """Whether to promote, why, and the figures behind it."""

    promote: bool
    reason: str
    figures: dict[str, float] = field(default_factory=dict)


def judge(
    challenger: Model,
    champions: Sequence[Model],
    history: History,
    findings: Sequence[Finding],
    will_refit: bool,
    test_skill: float,
) -> Decision:
    """Try a challenger against the champion and the baseline on recent rows.

    `champions` is the champion, then its scored twin, which stands in when the champion was
    fitted on all the data there is. A challenger that `will_refit` before it serves is tried with
    a fit on everything before those rows; otherwise the champion's newer data would always win.
    A few recent days are a noisy test of skill, so a positive `test_skill` beats the baseline too.
    """
    kind, site = kind_of(history.site), history.site
    earliest = history.start if will_refit else challenger.fitted_until
    trials = (
        (c, _trial_start(history, max(earliest, c.fitted_until), findings)) for c in champions
    )
    champion, start = next(((c, s) for c, s in trials if s is not None), (None, None))
    if champion is None or start is None:
        return Decision(False, "there are too few rows that neither model was fitted on")

    def fitted(forecaster: Forecaster) -> Forecaster:
        forecaster.fit(history.until(start))
        return forecaster

    contender = challenger.forecaster
    if will_refit:
        contender = fitted(contender.unfitted())
    issues = history.issues(start, history.end)
    observed, metric = history.observed(issues), kind.ranking_metric(history)

    def error(forecaster: Forecaster) -> float:
        point = bounded_prediction(forecaster, history, issues).point
        return point_scores(point, observed, None)[metric]

    ours, theirs = error(contender), error(champion.forecaster)
    baseline = error(fitted(kind.forecaster(kind.baseline)))
    figures = {
        "challenger": ours,
        "champion": theirs,
        "baseline": baseline,
        "test_skill": test_skill,
        "rows": int(np.isfinite(observed).sum()),
    }
    evidence = (
        f"{metric.upper()} since {start.tz_convert(site.timezone):%Y-%m-%d}: challenger "
        f"{ours:.4g}, champion {theirs:.4g}, {kind.baseline} {baseline:.4g}; "
        f"skill on the test period: {test_skill:z.1f} %"
    )
    if not (test_skill > 100 * _TIE or ours < baseline * (1 - _TIE)):
        return Decision(False, f"it does not beat the baseline ({evidence})", figures)
    if ours > theirs * (1 + _TIE):
        return Decision(False, f"it is worse than the champion ({evidence})", figures)
    return Decision(
        True, f"it beats the baseline and is no worse than the champion ({evidence})", figures
    )


def _trial_start(
    history: History, unseen_from: pd.Timestamp, findings: Sequence[Finding]
) -> pd.Timestamp | None:
    """Where the trial begins. After a shift the challenger gets half of the new rows to learn
    from: fitted where the champion was, it could show no gain from them.
    """
    scorable = history.measured.index[history.scorable()]
    unseen = scorable[scorable >= unseen_from]
    if len(unseen) < _MIN_TRIAL_ROWS:
        return None
    window = kind_of(history.site).monitor_window
    starts = [history.end - 2 * window]
    for finding in findings:
        if (
            finding.topic == "output_shift"
            and finding.since
            and finding.since > unseen_from - 8 * window
        ):
            new_from = max(finding.since, unseen_from)
            starts.append(new_from + (history.end - new_from) / 2)
    return unseen[min(unseen.searchsorted(max(starts)), len(unseen) - _MIN_TRIAL_ROWS)]
