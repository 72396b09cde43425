"""Seasonal ARIMA for a plant's power or irradiance, updated with every reading."""

from .forecaster import Sarima

__all__ = ["Sarima"]
