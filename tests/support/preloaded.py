"""What the processes of `forked.py` have loaded when they start."""

import os
from importlib import import_module

from fahsai.forecasting.base.loading import loading_libraries
from fahsai.servers.session import _QUIET

MODULES = [
    "fahsai.flows",
    "fahsai.cli.main",
    "fahsai.forecasting.solar.kind",
    "matplotlib.figure",
    "mlflow.pyfunc",
    "mlflow.store.model_registry.sqlalchemy_store",
    "mlflow.store.tracking.sqlalchemy_store",
]

os.environ.update(_QUIET)
with loading_libraries():
    for name in MODULES:
        import_module(name)
    import_module("fahsai.expectations.runner").load_great_expectations()
