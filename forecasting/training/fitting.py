"""Fit one model the honest way: validate it, then refit it with the validation errors in hand."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.arrays import Floats, Rows
from ..data.history import History
from ..data.splits import Split
from ..models.forecaster import Forecaster
from ..models.kinds import kind_of
from ..models.late_data import as_arrived
from ..models.model import Model, PastForecasts, bounded_prediction
from ..scoring.metrics import point_scores


@dataclass(frozen=True)
class Fitted:
    """A model that has seen nothing of the test period."""

    model: Model
    validation: dict[str, float]  # point scores of an earlier fit, on the training period alone
    past_forecasts: PastForecasts  # that fit's forecasts of the validation period
    fit_seconds: float  # of the forecaster's last fit
    validated: Forecaster | None  # the earlier fit; None without a validation period


def fit_forecaster(forecaster: Forecaster, history: History) -> Forecaster:
    """Fit a forecaster on the readings that had arrived by the end of a history, and return it."""
    forecaster.fit(as_arrived(history))
    return forecaster


def arrived_observed(history: History, issues: Rows) -> Floats:
    """`History.observed`, without the rows that had not arrived by the history's end."""
    arrived = history.steps(issues) < history.arrived(np.array([len(history)]))
    return np.where(arrived, history.observed(issues), np.nan)


def fit_validated(name: str, params: Mapping[str, Any], history: History, split: Split) -> Fitted:
    """Fit on the training period and score on validation, then fit on both."""
    kind = kind_of(history.site)
    history = history.until(split.test_start)
    issues = history.issues(split.validation_start, split.test_start)
    forecaster = kind.forecaster(name, params)
    if len(issues):
        fit_forecaster(forecaster, history.until(split.validation_start))
    point = bounded_prediction(forecaster, history, issues).point
    validation = point_scores(point, arrived_observed(history, issues), kind.scale(history.site))
    past_forecasts = PastForecasts(history.edges.asi8[issues], point)

    validated, forecaster = forecaster if len(issues) else None, kind.forecaster(name, params)
    started = time.perf_counter()
    fit_forecaster(forecaster, history)
    seconds = time.perf_counter() - started
    return Fitted(
        Model.calibrated(name, forecaster, history, past_forecasts),
        validation,
        past_forecasts,
        seconds,
        validated,
    )


def refit(name: str, params: Mapping[str, Any], history: History, past: PastForecasts) -> Model:
    """Fit on all of a history, with intervals from forecasts that earlier fits made in it."""
    forecaster = kind_of(history.site).forecaster(name, params)
    fit_forecaster(forecaster, history)
    return Model.calibrated(name, forecaster, history, past)
