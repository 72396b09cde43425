"""A run's outcome in a few words and columns, for terminals, Prefect and the top of a report."""

import numpy as np
import pandas as pd

from ..base.findings import Finding
from ..data.history import issue_spacing
from ..models.kinds import kind_of
from ..scoring.outages import unscored_days
from ..scoring.significance import Gain, day_numbers
from ..site import Site
from ..storage.trainings import StoredModel
from ..training.comparison import Comparison, skill_models, weather_note
from ..training.promotion import Decision

_SHORT_TEST = 14  # days, or months
_PERIOD_NOTES = {
    "replayed": (
        "`replayed` rows were made after their interval had begun, so they are not live scores: "
        "they may have used data that was not there in time."
    ),
    "undated": (
        "`undated` rows were stored without the time at which they were made, so they are not "
        "counted as live."
    ),
}

TITLES = {
    "model": "Model",
    "model_version": "Model version",
    "period": "Period",
    "issues": "Forecasts",
    "validation_nrmse": "Validation NRMSE %",
    "validation_mape": "Validation MAPE %",
    "validation_mae": "Validation MAE",
    "nrmse": "NRMSE %",
    "mape": "MAPE %",
    "rmse": "RMSE",
    "mae": "MAE",
    "nmae": "NMAE %",
    "nmbe": "NMBE %",
    "reference_skill": "Reference skill %",
    "skill": "Baseline skill %",
    "outage_days": "Outage days",
    "nrmse_with_outages": "NRMSE % with outages",
    "coverage_90_with_outages": "90 % band covers, with outages",
    "coverage_90": "90 % band covers",
    "fit_seconds": "Fit s",
}


def scale_in_words(comparison: Comparison) -> str:
    """What the normalised scores are a percentage of."""
    site = comparison.history.site
    scale = kind_of(site).scale(site)
    return "the mean" if scale is None else f"{scale:g} {site.unit}"


def headline(comparison: Comparison) -> str:
    """The chosen model, its test scores, and what to know when reading them, one to a line."""
    notes = [note.text for note in score_notes(comparison)]
    return "\n".join(filter(None, [choice(comparison), result(comparison), *notes]))


def choice(comparison: Comparison) -> str:
    """Which model is chosen, and why."""
    best, first, default = comparison.best, comparison.entries[0], comparison.default
    if not best.validation["n"]:
        return f"There is too little data to compare models yet, so {best.name} leads by default."
    if default is None or default is first:
        return f"{best.name} is best on validation."
    is_default = default.name == kind_of(comparison.history.site).preferred
    role = "the default model" if is_default else "the champion's model"
    if best is default:
        gain = gain_in_words(comparison, comparison.validation_gain(first, default), default.name)
        return (
            f"{best.name} is kept as {role}, since no other is better beyond noise. "
            f"{first.name} is best on validation: {gain}."
        )
    gain = gain_in_words(comparison, comparison.validation_gain(best, default), default.name)
    among = "" if best is first else f" among the models that clearly beat {default.name}"
    return f"{best.name} is best on validation{among}, and is chosen over {role}: {gain}."


def gain_in_words(comparison: Comparison, gain: Gain, rival: str) -> str:
    """A clause on how a model's error compares with a rival's."""
    metric = comparison.metric.replace("nrmse", "rmse").upper()
    if np.isnan(gain.percent):
        return f"its {metric} cannot be compared with that of {rival}"
    side = "below" if gain.percent >= 0 else "above"
    claim = f"its {metric} is {abs(gain.percent):.1f} % {side} that of {rival}"
    periods = _periods(comparison, gain.periods)
    if np.isnan(gain.low):
        return f"{claim}, but a period of {periods} is too short to tell that from noise"
    return (
        f"{claim}, which is {'beyond' if gain.beyond_noise else 'within'} noise (a gain of "
        f"{gain.low:z.1f} to {gain.high:z.1f} % with 95 % confidence, over {periods})"
    )


def result(comparison: Comparison) -> str:
    """The chosen model's error, skill and coverage on the test period; empty without any."""
    site, best = comparison.history.site, comparison.best
    scores = best.scores.overall
    if not scores["n"]:
        return ""
    error = f"RMSE {scores['rmse']:,.4g} {site.unit}".strip()
    if np.isfinite(scores["nrmse"]):
        error += f" ({scores['nrmse']:.2f} % of {scale_in_words(comparison)})"
    metric = comparison.metric
    if metric == "mape" and np.isfinite(scores["mape"]):
        error = f"MAPE {scores['mape']:.2f} % and {error}"
    elif metric != "nrmse":
        error = f"MAE {scores['mae']:,.4g} {site.unit} (MAPE is undefined near zero) and {error}"
    skills = {
        model: f"{scores[name]:z.1f} % over {model}"
        for name, model in skill_models(site).items()
        if model != best.name and np.isfinite(scores[name])
    }
    skill = f", a skill of {' and of '.join(skills.values())}" if skills else ""
    return (
        f"On the test period {best.name} has {error}{skill}. "
        f"Its 90 % band covers {scores['coverage_90']:.1f} %."
    )


def stored_result(site: Site, model: StoredModel) -> str:
    """A stored model's scores on the test period of its training."""
    if not model.scores.get("n"):
        return f"{model.name} has no test scores: its error and its intervals were not checked."
    figures = [f"RMSE {model.scores['rmse']:,.4g} {site.unit}".strip()]
    wordings = {"nrmse": "NRMSE {:.2f} %", "coverage_90": "a 90 % band that covers {:.1f} %"}
    wordings |= {
        score: f"a skill of {{:z.1f}} % over {simple}"
        for score, simple in skill_models(site).items()
        if simple != model.name
    }
    figures += [text.format(model.scores[s]) for s, text in wordings.items() if s in model.scores]
    return (
        f"On the test period of training {model.training}, {model.name} had "
        f"{', '.join(dict.fromkeys(figures))}."
    )


def score_notes(comparison: Comparison) -> list[Finding]:
    """What limits the meaning of the test scores. Show these wherever the scores are shown."""
    site, table = comparison.history.site, comparison.best.backtest.table
    if table.empty:
        text = "There is no test period yet, so the error and the intervals have not been checked."
        return [Finding("warning", "not_scored", text)]
    notes = _outage_notes(comparison)
    if note := weather_note(comparison.history, comparison.history.ahead):
        notes.append(note)
    if (count := len(np.unique(day_numbers(table["start"])))) < _SHORT_TEST:
        text = (
            f"The test period has only {_periods(comparison, count)}. That can show a large fault, "
            "but not which model is better or how often the band will hold. Expect other scores "
            "in other conditions."
        )
        notes.append(Finding("warning", "short_test", text))
    if (spacing := issue_spacing(site)) > 1:
        text = (
            f"The horizon is long, so the backtest issues a forecast every {spacing} intervals. "
            "Set `issue_times` to choose the times."
        )
        notes.append(Finding("info", "thinned_backtest", text))
    return notes


def _outage_notes(comparison: Comparison) -> list[Finding]:
    history, scores = comparison.history, comparison.best.scores.overall
    notes = []
    if days := int(scores["outage_days"]):
        text = (
            f"These scores leave out {_periods(comparison, days)} with no output at all. With "
            f"outages counted, RMSE is {scores['rmse_with_outages']:,.4g} {history.site.unit} "
            f"({scores['nrmse_with_outages']:.2f} % of {scale_in_words(comparison)}) and the 90 % "
            f"band covers {scores['coverage_90_with_outages']:.1f} %."
        )
        notes.append(Finding("warning", "outages", text))
    if unscored := unscored_days(history, comparison.split.test_start):
        text = (
            f"The test period also has {_periods(comparison, unscored)} without a usable reading "
            "(missing, flagged or excluded). Any outage in that time is in no score."
        )
        notes.append(Finding("info", "unscored_days", text))
    return notes


def _periods(comparison: Comparison, count: int) -> str:
    return (
        f"{count} {'month' if comparison.history.site.grid.monthly else 'day'}{'s' * (count != 1)}"
    )


def verdict(comparison: Comparison, decision: Decision) -> str:
    """What became of the chosen model."""
    if decision.experiment:
        command = f"fahsai promote {comparison.history.site.path.name} {decision.experiment}"
        return (
            f"{comparison.best.name} is not promoted: {decision.reason}. "
            f"To make it the champion, run `{command}`."
        )
    if decision.promote:
        return f"{comparison.best.name} is now the champion: {decision.reason}."
    stays = "The champion stays, and " if decision.has_champion else ""
    return f"{stays}{comparison.best.name} is not promoted: {decision.reason}."


def short_leaderboard(leaderboard: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The main columns of a leaderboard that is ordered by a metric, titled."""
    columns = [
        "model",
        f"validation_{metric}",
        metric,
        "nmae" if metric == "nrmse" else "nrmse",
        "nmbe",
        *_skills(leaderboard),
        "coverage_90",
        "fit_seconds",
    ]
    return leaderboard[columns].round(2).rename(columns=TITLES)


def short_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The main columns of the scores of stored forecasts, titled."""
    columns = ["model_version", "period", "issues", "rmse", "nrmse", "nmbe"]
    if len(scores):
        columns += [*_skills(scores), "coverage_90"]
        if scores["outage_days"].any():
            columns += ["outage_days", "nrmse_with_outages", "coverage_90_with_outages"]
    return scores.reindex(columns=columns).rename(columns=TITLES)


def period_notes(scores: pd.DataFrame) -> list[str]:
    """What the periods mean that are not live, for those among the scores of stored forecasts."""
    return [text for period, text in _PERIOD_NOTES.items() if period in set(scores["period"])]


def _skills(scores: pd.DataFrame) -> list[str]:
    """Both skill columns, or one where the kind's reference is its baseline."""
    same = scores["reference_skill"].equals(scores["skill"])
    return ["reference_skill"] if same else ["reference_skill", "skill"]
