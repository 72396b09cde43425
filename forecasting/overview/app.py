"""The overview as an ASGI application."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..site import Site
from ..storage.workspace import Workspace
from .api import Served, api_routes
from .cache import States
from .links import Tools
from .pages import Pages, page_routes
from .status import log_lateness

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def create_app(
    workspace: Workspace,
    sites: Sequence[Site],
    *,
    prefect_url: str | None = None,
    mlflow_url: str | None = None,
    mlflow_link: Callable[[Site], str | None] | None = None,
    schedules_running: Callable[[], bool] = lambda: True,
    clock: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> FastAPI:
    """The pages and the API. They check neither Host nor Origin.

    Requests only read the workspace. While the application runs, it logs late forecasts as alerts.

    Args:
        workspace: Holds the sites' forecasts, champions and notes.
        sites: The sites to show.
        prefect_url: The address of Prefect's UI, without credentials.
        mlflow_url: The address of MLflow's UI, without credentials.
        mlflow_link: A site's runs in MLflow; by default, its experiment's table.
        schedules_running: Asked at each request, so it must be quick.
        clock: The present time, with a time zone.
    """
    served = Served(States(workspace, sites), schedules_running, clock)
    prefect, mlflow = (url and url.rstrip("/") for url in (prefect_url, mlflow_url))
    tools = Tools(prefect, mlflow, mlflow_link)
    pages = Pages(served, tools)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        served.states.all()
        refreshing = asyncio.create_task(
            served.states.keep_fresh(lambda state: log_lateness(state, clock()))
        )
        yield
        refreshing.cancel()

    async def not_found(request: Request, error: Exception) -> Response:
        detail = error.detail if isinstance(error, HTTPException) else "Not Found"
        if request.url.path.startswith("/api/"):
            return JSONResponse({"detail": detail}, 404)
        message = "There is no such page." if detail == "Not Found" else detail
        return pages.render("not_found.html", clock(), 404, message=message, weather=None)

    app = FastAPI(
        title="Fahsai",
        version="1",
        description="Stored forecasts and each site's status. Times are ISO 8601 with offsets.",
        docs_url=None,  # FastAPI's viewers load their scripts from the internet
        redoc_url=None,
        lifespan=lifespan,
        exception_handlers={404: not_found},
    )
    app.include_router(api_routes(served))
    app.include_router(page_routes(served, pages, tools))
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))
    app.add_middleware(_with_headers)
    return app


def _with_headers(app: ASGIApp) -> ASGIApp:
    """Add `_HEADERS` to every answer. Also answer HEAD, which uptime monitors send, as GET."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope.get("method") == "HEAD":  # the server leaves out the body
            scope = {**scope, "method": "GET"}
        await app(scope, receive, send_with_headers)

    return answer
