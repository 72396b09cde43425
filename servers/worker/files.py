"""The files through which `fahsai serve` and its worker tell each other their state."""

from pathlib import Path

from ...forecasting.storage.workspace import Workspace


def served_file(workspace: Workspace) -> Path:
    """Tells the worker what to serve."""
    return workspace.locks / "served.json"


def heartbeat_file(workspace: Workspace) -> Path:
    """The worker touches this each time that Prefect has told it which forecasts are due."""
    return workspace.locks / "worker.ready"


def progress_file(workspace: Workspace) -> Path:
    """The worker creates this each time that it has registered a deployment."""
    return workspace.locks / "worker.starting"
