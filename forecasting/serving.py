"""Public: what every model stored in MLflow calls to answer a request."""

from .live.requests import respond
from .storage.model_store import load_model

__all__ = ["load_model", "respond"]
