"""Seasonal ARIMA for any regular series: a fast conditional fit, then an update per reading."""

from .conditional import ConditionalFit, TooShortError, fit_conditional
from .order import Order
from .recursive import RecursiveSarima, Track

__all__ = [
    "ConditionalFit",
    "Order",
    "RecursiveSarima",
    "TooShortError",
    "Track",
    "fit_conditional",
]
