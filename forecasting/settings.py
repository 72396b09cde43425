"""Public: the base class of a forecaster's parameters."""

from .base.settings import Settings, Zone, explain

__all__ = ["Settings", "Zone", "explain"]
