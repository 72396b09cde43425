"""The overview's routes."""

from collections.abc import Callable, Sequence

from fastapi import FastAPI
from fastapi.responses import JSONResponse

from ..site import Site
from ..storage.workspace import Workspace


def create_app(
    workspace: Workspace,
    sites: Sequence[Site],
    *,
    prefect_url: str | None = None,
    mlflow_url: str | None = None,
    schedules_running: Callable[[], bool] = lambda: True,
) -> FastAPI:
    """The overview as an ASGI application."""
    app = FastAPI(title="Fahsai", docs_url=None, redoc_url=None)

    @app.get("/api/health")
    def health() -> JSONResponse:
        running = schedules_running()
        return JSONResponse({"schedules_running": running}, 200 if running else 503)

    return app
