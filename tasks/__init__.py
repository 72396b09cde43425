"""Prefect tasks, one module per stage. MLflow and Great Expectations are imported when used."""

from ..conf.environment import apply_defaults

apply_defaults()
