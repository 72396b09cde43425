"""A run's outcome in a few words and columns, for terminals, Prefect and the top of a report."""

import numpy as np
import pandas as pd

from ..models.kinds import kind_of
from ..training.comparison import Comparison
from ..training.promotion import Decision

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
    "skill": "Skill %",
    "coverage_90": "90 % band covers",
    "fit_seconds": "Fit s",
}


def scale_in_words(comparison: Comparison) -> str:
    """What the normalised scores are a percentage of."""
    site = comparison.history.site
    scale = kind_of(site).scale(site)
    return "the mean" if scale is None else f"{scale:g} {site.unit}"


def headline(comparison: Comparison) -> str:
    """The best model, its error and its skill."""
    site, best = comparison.history.site, comparison.best
    scores = best.scores.overall
    if not scores["n"]:
        return f"There is too little data to score models yet, so {best.name} leads by default."
    error = f"RMSE {scores['rmse']:,.4g} {site.unit}".strip()
    error += f" ({scores['nrmse']:.2f} % of {scale_in_words(comparison)})"
    metric = comparison.metric
    if metric == "mape" and np.isfinite(scores["mape"]):
        error = f"MAPE {scores['mape']:.2f} % and {error}"
    elif metric != "nrmse":
        error = f"MAE {scores['mae']:,.4g} {site.unit} (MAPE is undefined near zero) and {error}"
    chosen = "is best on validation" if best.validation["n"] else "leads by default"
    baseline = kind_of(site).baseline
    skill = "" if best.name == baseline else f", a skill of {scores['skill']:.1f} % over {baseline}"
    return f"{best.name} {chosen}. On the test period it has {error}{skill}."


def verdict(comparison: Comparison, decision: Decision) -> str:
    """What became of the best model."""
    if decision.promote:
        return f"{comparison.best.name} is now the champion: {decision.reason}."
    return f"The champion stays, and {comparison.best.name} is not promoted: {decision.reason}."


def short_leaderboard(leaderboard: pd.DataFrame, metric: str) -> pd.DataFrame:
    """The main columns of a leaderboard that is ordered by a metric, titled."""
    second = "nmae" if metric == "nrmse" else "nrmse"
    columns = [
        "model",
        f"validation_{metric}",
        metric,
        second,
        "nmbe",
        "skill",
        "coverage_90",
        "fit_seconds",
    ]
    return leaderboard[columns].round(2).rename(columns=TITLES)


def short_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The main columns of live scores, titled."""
    columns = [
        "model_version",
        "period",
        "issues",
        "rmse",
        "nrmse",
        "nmbe",
        "skill",
        "coverage_90",
    ]
    return scores.reindex(columns=columns).rename(columns=TITLES)
