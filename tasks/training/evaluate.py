"""Backtest and score models."""

from pathlib import Path

from ...forecasting.base.arrays import Floats
from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.kinds import kind_of
from ...forecasting.models.late_data import as_arrived
from ...forecasting.models.model import Model
from ...forecasting.models.search import Trial
from ...forecasting.storage.model_store import save_model
from ...forecasting.training.comparison import (
    Backtest,
    Entry,
    reference_forecasts,
    run_backtest,
    score,
    skill_models,
    weather_note,
)
from ...forecasting.training.fitting import Fitted
from ..runs.stage import stage


@stage("backtest", "the references")
def baseline_forecasts(history: History, split: Split) -> dict[str, Floats]:
    """By the name of each skill score, the forecasts that it is measured over."""
    models = skill_models(history.site)
    forecasts = {name: reference_forecasts(history, split, name) for name in set(models.values())}
    return {score_name: forecasts[name] for score_name, name in models.items()}


@stage("backtest", "{model.name}")
def backtest_model(model: Model, history: History, split: Split) -> Backtest:
    return run_backtest(model, history, split)


@stage("evaluate", "{fitted.model.name}")
def evaluate_model(
    fitted: Fitted,
    backtest: Backtest,
    trials: list[Trial],
    references: dict[str, Floats],
    history: History,
    folder: Path,
) -> Entry:
    """Score a backtest, and store its model in `folder`."""
    model, forecaster = fitted.model, fitted.model.forecaster
    metric = kind_of(history.site).ranking_metric(history)
    return Entry(
        name=model.name,
        params=forecaster.params.model_dump(mode="json"),
        validation=fitted.validation,
        validation_forecasts=fitted.past_forecasts,
        backtest=backtest,
        scores=score(backtest, references, history.site, metric),
        costs={
            "fit_seconds": fitted.fit_seconds,
            "forecast_ms": backtest.forecast_ms,
            "size_kb": save_model(model, folder) / 1000,
        },
        trials=trials,
        notices=forecaster.notices(),
        sections=[*forecaster.describe(as_arrived(history)), *forecaster.describe_trials(trials)],
        weather_note=weather_note(history, forecaster.inputs(history.site).ahead),
    )
