"""Fahsai's Prefect flows: the public Python interface."""

import sys

from ..conf.environment import apply_defaults
from ..tasks.runs.prefect_internals import reload_settings

apply_defaults()
if "prefect" in sys.modules:  # it has read its settings, without the defaults
    reload_settings()

from ..forecasting.audit.options import FileOptions  # noqa: E402
from ..forecasting.base.errors import FahsaiError  # noqa: E402
from .audit import AuditResult, audit  # noqa: E402
from .check import CheckResult, check  # noqa: E402
from .fleet import FleetResult, train_fleet  # noqa: E402
from .forecast import forecast  # noqa: E402
from .monitor import MonitorResult, monitor  # noqa: E402
from .promote import PromotionResult, promote  # noqa: E402
from .train import TrainingResult, train  # noqa: E402

__all__ = [
    "AuditResult",
    "CheckResult",
    "FahsaiError",
    "FileOptions",
    "FleetResult",
    "MonitorResult",
    "PromotionResult",
    "TrainingResult",
    "audit",
    "check",
    "forecast",
    "monitor",
    "promote",
    "train",
    "train_fleet",
]
