"""Public: the history that a forecaster reads."""

from .base.arrays import Floats, Rows
from .data.history import ALWAYS_KNOWN, History, lagged, take

__all__ = ["ALWAYS_KNOWN", "Floats", "History", "Rows", "lagged", "take"]
