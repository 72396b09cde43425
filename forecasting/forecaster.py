"""Public: the base class of a forecaster, and what it returns."""

from .models.forecaster import QUANTILES, SEED, Forecaster, Inputs, Prediction

__all__ = ["QUANTILES", "SEED", "Forecaster", "Inputs", "Prediction"]
