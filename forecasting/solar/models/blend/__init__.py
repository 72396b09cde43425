"""`blend`: the solar model to run by default."""

from .forecaster import Blend

__all__ = ["Blend"]
