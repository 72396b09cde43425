"""Backtest and score models."""

from pathlib import Path

from ..forecasting.base.arrays import Floats
from ..forecasting.data.history import History
from ..forecasting.data.splits import Split
from ..forecasting.models.kinds import kind_of
from ..forecasting.models.model import Model
from ..forecasting.storage.model_store import save_model
from ..forecasting.training.comparison import (
    Backtest,
    Entry,
    reference_forecasts,
    run_backtest,
    score,
)
from ..forecasting.training.fitting import Fitted
from ..forecasting.training.tuning import Trial
from .stage import stage


@stage("backtest", "the baseline")
def baseline_forecasts(history: History, split: Split) -> Floats:
    return reference_forecasts(history, split)


@stage("backtest", "{model.name}")
def backtest_model(model: Model, history: History, split: Split) -> Backtest:
    return run_backtest(model, history, split)


@stage("evaluate", "{fitted.model.name}")
def evaluate_model(
    fitted: Fitted,
    backtest: Backtest,
    trials: list[Trial],
    reference: Floats,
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
        validation_ledger=fitted.ledger,
        backtest=backtest,
        scores=score(backtest.table, reference, history.site, metric),
        costs={
            "fit_seconds": fitted.fit_seconds,
            "forecast_ms": backtest.forecast_ms,
            "size_kb": save_model(model, folder) / 1000,
        },
        trials=trials,
        notices=forecaster.notices(),
        sections=[*forecaster.describe(history), *forecaster.describe_trials(trials)],
    )
