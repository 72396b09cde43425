"""Backtest and score models."""

from dataclasses import replace
from pathlib import Path

from ...forecasting.base.arrays import Floats
from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.model import Model
from ...forecasting.storage.model_store import load_model, save_model
from ...forecasting.training.comparison import Backtest, Entry, run_backtest
from ...forecasting.training.evaluation import evaluate, skill_forecasts
from ...forecasting.training.fitting import Fitted
from ...forecasting.training.tuning import Tuner
from ..runs.stage import stage


@stage("backtest", "the references")
def baseline_forecasts(history: History, split: Split) -> dict[str, Floats]:
    return skill_forecasts(history, split)


@stage("backtest", "{model.name}")
def backtest_model(model: Model, history: History, split: Split) -> Backtest:
    return run_backtest(model, history, split)


@stage("evaluate", "{fitted.model.name}")
def evaluate_model(
    tuner: Tuner,
    fitted: Fitted,
    backtest: Backtest,
    references: dict[str, Floats],
    history: History,
    folder: Path,
) -> Entry:
    """Score a backtest, and store its model in `folder`."""
    entry, size = (
        evaluate(tuner, fitted, backtest, references, history),
        save_model(fitted.model, folder),
    )
    if entry.libraries:  # a user's own regressor that would not load must never be the champion
        load_model(folder)
    return replace(entry, costs=entry.costs | {"size_kb": size / 1000})
