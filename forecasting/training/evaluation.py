"""Turn one model's search, fit and backtest into its entry on the leaderboard."""

from collections.abc import Sequence

from ..base.arrays import Floats
from ..base.findings import Finding
from ..data.history import History
from ..data.splits import Split
from ..models.forecaster import settings_of
from ..models.kinds import kind_of
from ..models.late_data import as_arrived
from ..models.search import Trial, best_trial
from ..models.tabular import libraries_of
from .comparison import Backtest, Entry, reference_forecasts, score, skill_models, weather_note
from .feature_tables import permutation_importance
from .fitting import Fitted
from .tuning import Tuner


def skill_forecasts(history: History, split: Split) -> dict[str, Floats]:
    """By the name of each skill score, the forecasts that it is measured over."""
    models = skill_models(history.site)
    forecasts = {name: reference_forecasts(history, split, name) for name in set(models.values())}
    return {score_name: forecasts[name] for score_name, name in models.items()}


def evaluate(
    tuner: Tuner,
    fitted: Fitted,
    backtest: Backtest,
    references: dict[str, Floats],
    history: History,
) -> Entry:
    """`references` are the `skill_forecasts`. Whoever stores the model adds its `size_kb`."""
    model, forecaster = fitted.model, fitted.model.forecaster
    metric = kind_of(history.site).ranking_metric(history)
    return Entry(
        name=model.name,
        params=settings_of(forecaster),
        validation=fitted.validation,
        validation_forecasts=fitted.past_forecasts,
        backtest=backtest,
        scores=score(backtest, references, history.site, metric),
        costs={"fit_seconds": fitted.fit_seconds, "forecast_ms": backtest.forecast_ms},
        trials=tuner.trials,
        importance=permutation_importance(fitted.validated, history, tuner.split),
        libraries=libraries_of(forecaster),
        notices=[*search_findings(tuner), *forecaster.notices()],
        sections=[
            *forecaster.describe(as_arrived(history)),
            *forecaster.describe_trials(tuner.trials),
        ],
        weather_note=weather_note(history, forecaster.inputs(history.site).ahead),
    )


def search_findings(tuner: Tuner) -> list[Finding]:
    """Why a search did less than it was asked to."""
    tried, findings = [trial for trial in tuner.trials if trial.validated], []
    if failed := [trial for trial in tried if trial.failure]:
        params = ", ".join(f"{name}={value}" for name, value in failed[0].params.items())
        text = (
            f"{len(failed)} of {len(tried)} trials of {tuner.name} failed. The first, with "
            f"{params}: {failed[0].failure}"
        )
        findings.append(Finding("warning", "failed_trials", text))
    if tuner.own_grid and not tried:
        cause = (
            "the effort is `none`"
            if tuner.effort == "none"
            else "there is no validation period yet"
        )
        text = f"The grid of {tuner.name} was not searched, because {cause}."
        findings.append(Finding("warning", "not_searched", text))
    if tuner.out_of_time:
        text = (
            f"The time budget ended the search for {tuner.name} after {len(tried)} of its trials. "
            "Raise tuning.budget in the site file to try more."
        )
        findings.append(Finding("warning", "out_of_time", text))
    return findings


def edge_findings(model: str, trials: Sequence[Trial]) -> list[Finding]:
    """A note if the best trial has the lowest or highest number that was tried for a parameter."""
    best, edges = best_trial(trials), []
    for name, chosen in best.params.items() if best else ():
        values = [trial.params[name] for trial in trials if name in trial.params]
        numbers = all(type(value) in (int, float) for value in values)
        if numbers and min(values) < max(values) and chosen in (min(values), max(values)):
            edges.append(
                f"{name} = {chosen:g} is the {'lowest' if chosen == min(values) else 'highest'}"
            )
    if not edges:
        return []
    text = (
        f"The best trial of {model} lies on the edge of its grid: {', '.join(edges)} value tried. "
        f"A better value may lie beyond it. To look there, set `grid` under models.{model}."
    )
    return [Finding("info", "grid_edge", text)]
