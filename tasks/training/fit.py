"""Fit models."""

from typing import Any

from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.forecaster import Forecaster
from ...forecasting.models.late_data import as_arrived
from ...forecasting.training.fitting import Fitted, fit_validated
from ..runs.stage import stage, warn_of


@stage("fit", "{name}")
def fit_model(name: str, params: dict[str, Any], history: History, split: Split) -> Fitted:
    fitted = fit_validated(name, params, history, split)
    warn_of(fitted.model.forecaster.notices())
    return fitted


def check_storage(forecaster: Forecaster, history: History) -> None:
    """Find out before its search whether a user's own regressor can be stored."""
    if check := getattr(forecaster, "check_regressor_storage", None):
        check(as_arrived(history))
