"""Decide whether a challenger replaces the champion, on rows that neither was fitted on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.findings import Finding
from ..data.history import History
from ..models.forecaster import Forecaster, settings_of
from ..models.kinds import kind_of
from ..models.model import Model, bounded_prediction
from ..scoring.metrics import point_scores
from ..scoring.significance import gain_between
from ..site import Site
from .comparison import Comparison, skill_models, step_days
from .fitting import fit_forecaster, refit

_MIN_TRIAL_ROWS = 12  # scored intervals; fewer cannot rank two models
_TIE = 1e-9
_CLEAR_LOSS = -5.0  # skill on the test period [%]; a smaller loss over a few weeks may be chance


@dataclass(frozen=True)
class Decision:
    """Whether to promote, why, and the figures behind it."""

    promote: bool
    reason: str
    figures: dict[str, float] = field(default_factory=dict)
    warning: str = ""  # about a model that is promoted; `reason` ends with it too
    experiment: str = ""  # in an experiment, the chosen model's version
    has_champion: bool = True


_TOO_FEW_ROWS = Decision(False, "there are too few rows that neither model was fitted on")


def loss_warning(
    site: Site, name: str, scores: Mapping[str, float], trained: Collection[str]
) -> str:
    """What to tell of a model that clearly loses to the reference or the baseline; else empty."""
    skills = {model: scores.get(score, np.nan) for score, model in skill_models(site).items()}
    if not (losses := {model: skill for model, skill in skills.items() if skill < _CLEAR_LOSS}):
        return ""
    simple, preferred = min(losses, key=losses.__getitem__), kind_of(site).preferred
    rivals = ",".join(dict.fromkeys([preferred, simple, name]))
    remedy = (
        f"To use that model instead, run `fahsai promote {site.path.name} {simple}`."
        if simple in trained
        else f"Before you rely on it, compare them with `fahsai train {site.path.name} --models "
        f"{rivals}`. `fahsai promote` can make any of them the champion."
    )
    return (
        f"{name} clearly loses to the simple model {simple}: on the test period its error is "
        f"{-losses[simple]:.1f} % larger. {remedy}"
    )


def heeding_loss(decision: Decision, comparison: Comparison, can_stay: bool) -> Decision:
    """Promote a clear loser only with a warning, and only over a champion that is worse still.

    `can_stay` says whether the site has a champion that loads and suits it.
    """
    best, trained = comparison.best, [entry.name for entry in comparison.entries]
    warning = loss_warning(comparison.history.site, best.name, best.metrics, trained)
    if not (decision.promote and warning):
        return decision
    ours, theirs = (decision.figures.get(name, np.nan) for name in ("challenger", "champion"))
    if can_stay and not ours < theirs * (1 - _TIE):
        reason = f"it is not shown to be better than the champion, and {warning}"
        return Decision(False, reason.removesuffix("."), decision.figures)
    reason = f"{decision.reason}. Warning: {warning}".removesuffix(".")
    return replace(decision, reason=reason, warning=warning)


def as_experiment(decision: Decision, version: str) -> Decision:
    """Promote nothing, and say what a training that is no experiment would have done."""
    would = "would" if decision.promote else "would not"
    reason = f"this is an experiment. Otherwise it {would} be promoted, because {decision.reason}"
    return Decision(False, reason, decision.figures, experiment=version)


def refit_later(scored: Model, history: History) -> Model:
    """Fit a stored model on a longer history, with the parameters and features it was scored with.

    Its forecasts of the rows that it has not seen calibrate the new fit's intervals.
    """
    site = history.site.model_copy(update={"features": scored.site.features})
    history = replace(history, site=site)
    past = scored.past_forecasts.then(scored.backtest(history, scored.fitted_until)[1])
    return refit(scored.name, settings_of(scored.forecaster), history, past)


def repeats_champion(comparison: Comparison, name: str, scores: Mapping[str, float]) -> bool:
    """Whether the chosen model has a champion's name and test scores, as on the same data."""
    ours = comparison.best.metrics
    return (comparison.best.name == name and ours["n"] > 0) and all(
        np.isclose(ours[score], scores.get(score, np.nan), rtol=1e-6, atol=0)
        for score in ("n", "rmse", "mae", "pinball")
    )


def needs_clear_gain(comparison: Comparison, champion: Model) -> bool:
    """Whether the chosen model must be better than the champion beyond noise to replace it.

    A change of model needs that, with three exceptions: a return to the kind's default, a gain
    that the validation period has already shown, and a champion whose model is no longer trained
    while the data has moved on.
    """
    best, default = comparison.best, kind_of(champion.site).preferred
    if best.name in (champion.name, default):
        return False
    if rival := next((e for e in comparison.entries if e.name == champion.name), None):
        return not comparison.validation_gain(best, rival).better
    return champion.name == default or champion.fitted_until >= comparison.split.end


def judge(
    challenger: Model,
    champions: Sequence[Model],
    history: History,
    findings: Sequence[Finding],
    will_refit: bool,
    test_skill: float,
    clear_gain: bool = False,
) -> Decision:
    """Try a challenger against the champion and the baseline on rows that neither was fitted on.

    Args:
        challenger: As it was backtested.
        champions: The champion, then its backtested fit, which takes its place when the champion
            was fitted on all the data there is.
        history: All the data.
        findings: An `output_shift` among them moves the start of the trial.
        will_refit: Whether the challenger is fitted on all the data before it serves. If there is
            new data, it is then tried with a fit on everything before the trial; otherwise the
            champion's newer data would always win.
        test_skill: Over the baseline [%]. A few recent days are a noisy test of skill, so a
            positive value also counts as beating the baseline.
        clear_gain: Whether it must be better than the champion beyond noise, not just no worse.
            That is waived for a champion that is not the default and does not beat the baseline.
    """
    kind, site = kind_of(history.site), history.site
    # Without new data, a later fit would give the challenger alone more rows to learn from.
    will_refit &= champions[0].fitted_until < history.end
    earliest = history.start if will_refit else challenger.fitted_until
    whole = clear_gain and not will_refit  # a longer trial can show a smaller gain
    trials = (
        (c, _trial_start(history, max(earliest, c.fitted_until), whole, findings))
        for c in champions
    )
    champion, start = next(((c, s) for c, s in trials if s is not None), (None, None))
    if champion is None or start is None:
        return _TOO_FEW_ROWS
    issues = history.issues(start, history.end)
    observed, metric = history.observed(issues), kind.ranking_metric(history)
    if not np.isfinite(observed).any():
        return _TOO_FEW_ROWS

    def forecasts(forecaster: Forecaster, fit: bool) -> Floats:
        if fit:
            forecaster = fit_forecaster(forecaster.unfitted(), history.until(start))
        return bounded_prediction(forecaster, history, issues).point

    points = {
        "challenger": forecasts(challenger.forecaster, will_refit),
        "champion": forecasts(champion.forecaster, False),
        "baseline": forecasts(kind.forecaster(kind.baseline), True),
    }
    errors = {name: point_scores(point, observed, None)[metric] for name, point in points.items()}
    ours, theirs, baseline = errors.values()
    days = step_days(history, issues)
    gain = gain_between(points["challenger"], points["champion"], observed, days, metric)
    figures = errors | {
        "test_skill": test_skill,
        "rows": int(np.isfinite(observed).sum()),
        "gain_low": gain.low,
        "gain_high": gain.high,
    }
    evidence = (
        f"{metric.upper()} since {start.tz_convert(site.timezone):%Y-%m-%d}: challenger "
        f"{ours:.4g}, champion {theirs:.4g}, {kind.baseline} {baseline:.4g}; "
        f"skill over {kind.baseline} on the test period: {test_skill:z.1f} %"
    )
    if not (test_skill > 100 * _TIE or ours < baseline * (1 - _TIE)):
        return Decision(False, f"it does not beat the baseline ({evidence})", figures)
    if ours > theirs * (1 + _TIE):
        return Decision(False, f"it is worse than the champion ({evidence})", figures)
    established = theirs < baseline or champion.name == kind.preferred
    if clear_gain and established and not gain.better:
        return Decision(False, f"its gain over the champion is within noise ({evidence})", figures)
    standing = (
        "better than the champion beyond noise" if gain.better else "no worse than the champion"
    )
    return Decision(True, f"it beats the baseline and is {standing} ({evidence})", figures)


def _trial_start(
    history: History, unseen_from: pd.Timestamp, whole: bool, findings: Sequence[Finding]
) -> pd.Timestamp | None:
    """Where the trial begins: with the first unseen row if `whole`, and else with recent ones.

    After a shift the challenger gets half of the new rows to learn from: fitted where the champion
    was, it could show no gain from them.
    """
    scorable = history.measured.index[history.scorable()]
    unseen = scorable[scorable >= unseen_from]
    if len(unseen) < _MIN_TRIAL_ROWS:
        return None
    window = kind_of(history.site).monitor_window
    starts = [unseen_from if whole else history.end - 2 * window]
    for finding in findings:
        if (
            finding.topic == "output_shift"
            and finding.since
            and finding.since > unseen_from - 8 * window
        ):
            new_from = max(finding.since, unseen_from)
            starts.append(new_from + (history.end - new_from) / 2)
    return unseen[min(unseen.searchsorted(max(starts)), len(unseen) - _MIN_TRIAL_ROWS)]
