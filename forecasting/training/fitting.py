"""Fit one model the honest way: validate it, then refit it with the validation errors in hand."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..data.history import History
from ..data.splits import Split
from ..models.kinds import kind_of
from ..models.model import Ledger, Model, bounded_prediction
from ..scoring.metrics import point_scores


@dataclass(frozen=True)
class Fitted:
    """A model that has seen nothing of the test period."""

    model: Model
    validation: dict[str, float]  # point scores of an earlier fit, on the training period alone
    ledger: Ledger  # that fit's forecasts of the validation period
    fit_seconds: float  # of the forecaster's last fit


def fit_validated(name: str, params: Mapping[str, Any], history: History, split: Split) -> Fitted:
    """Fit on the training period and score on validation, then fit on both."""
    kind = kind_of(history.site)
    history = history.until(split.test_start)
    issues = history.issues(split.validation_start, split.test_start)
    forecaster = kind.forecaster(name, params)
    if len(issues):
        forecaster.fit(history.until(split.validation_start))
    point = bounded_prediction(forecaster, history, issues).point
    validation = point_scores(point, history.observed(issues), kind.scale(history.site))
    ledger = Ledger(history.edges.asi8[issues], point)

    forecaster = kind.forecaster(name, params)
    started = time.perf_counter()
    forecaster.fit(history)
    seconds = time.perf_counter() - started
    return Fitted(Model.calibrated(name, forecaster, history, ledger), validation, ledger, seconds)


def refit(name: str, params: Mapping[str, Any], history: History, past: Ledger) -> Model:
    """Fit on all of a history, with intervals from forecasts that earlier fits made in it."""
    forecaster = kind_of(history.site).forecaster(name, params)
    forecaster.fit(history)
    return Model.calibrated(name, forecaster, history, past)
