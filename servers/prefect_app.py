"""Prefect's server on a workspace's stores.

Usage: `python -m fahsai.servers.prefect_app HOST PORT WORKSPACE [RUN_LOG_DAYS]`. Without the days
it serves one command, with no UI and no scheduler.
"""

import asyncio
import logging
import os
import random
import sys
import time
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from pathlib import Path
from socket import socket

import uvicorn
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..forecasting.base.loading import loading_libraries
from ..tasks.runs import prefect_internals as internals
from ..tasks.runs.run_log_days import longest_run_log_days
from .guard import Guard
from .prefect_stores import store_settings

_AUTOMATION_SECONDS = 25  # the server is killed 30 s after it is asked to stop
_RETRY_SECONDS = 30
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.02, 0.5


class RetryWhenBusy:
    """An ASGI app that repeats a request for as long as the one inside answers 503.

    On SQLite, a request that reads and then writes fails at once if anything else wrote in between,
    such as the scheduler. Prefect's own client tries again, but a browser or a script does not.
    """

    def __init__(self, app: ASGIApp, seconds: float) -> None:
        self.app, self.seconds = app, seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request = [await receive()]
        while request[-1].get("more_body"):
            request.append(await receive())
        deadline, pause = time.monotonic() + self.seconds, _FIRST_PAUSE_SECONDS
        while time.monotonic() < deadline:
            if await self._answered(dict(scope), _replay(request, receive), send):
                return None
            await asyncio.sleep(random.uniform(0.5, 1) * pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
        return await self.app(scope, _replay(request, receive), send)

    async def _answered(self, scope: Scope, receive: Receive, send: Send) -> bool:
        unavailable = False

        async def send_unless_unavailable(message: Message) -> None:
            nonlocal unavailable
            unavailable |= message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
            if not unavailable:
                await send(message)

        try:
            await self.app(scope, receive, send_unless_unavailable)
        except Exception:  # Starlette raises an error again after it has answered for it
            if not unavailable:
                raise
        return not unavailable


def _replay(request: list[Message], receive: Receive) -> Receive:
    left = iter(request)

    async def replayed() -> Message:
        return next(left, None) or await receive()

    return replayed


def _linking_to_newer_ui(app: ASGIApp) -> ASGIApp:
    async def redirecting(scope: Scope, receive: Receive, send: Send) -> None:
        link = scope["type"] == "http" and internals.OLDER_RUN_PAGE.fullmatch(scope["path"])
        answer = RedirectResponse(f"{internals.NEWER_RUN_PAGE}/{link[1]}") if link else app
        await answer(scope, receive, send)

    return redirecting


def _before_shutdown(app: ASGIApp, finish: Callable[[], Awaitable[None]]) -> ASGIApp:
    """Await `finish` after the last request, while Prefect's services still run."""

    async def finishing(scope: Scope, receive: Receive, send: Send) -> None:
        async def receive_later() -> Message:
            message = await receive()
            if message["type"] == "lifespan.shutdown":
                try:
                    await finish()
                except Exception:  # the services must still stop in order, and write their queues
                    logging.exception("Could not finish the server's work.")
            return message

        await app(scope, receive_later if scope["type"] == "lifespan" else receive, send)

    return finishing


async def _wait_for_automations() -> None:
    deadline = time.monotonic() + _AUTOMATION_SECONDS
    while internals.server_has_queued_events():
        if time.monotonic() > deadline:
            logging.warning("An automation did not finish within %d s.", _AUTOMATION_SECONDS)
            return
        await asyncio.sleep(0.02)


def _settings(home: Path, run_log_days: int | None) -> dict[str, str]:
    settings = store_settings(home) | {
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_API_BASE_PATH": "/api",
        "PREFECT_SERVER_UI_API_URL": "/api",  # on whichever address the browser uses
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
        # Written one by one, task runs queue up, and those still queued at a stop are lost.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }
    if run_log_days is None:
        return settings | {
            "PREFECT_SERVER_UI_ENABLED": "false",
            # Only the UI's forms need the list of block types, and writing it takes seconds.
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        }
    return settings | {
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(86400 * run_log_days),
    }


def create_app(root: Path, run_log_days: int | None) -> ASGIApp:
    """Call this before Prefect is imported, which is when it reads its settings."""
    os.environ.update(_settings(root / "prefect", run_log_days))

    async def finish() -> None:
        await _wait_for_automations()
        if run_log_days is None and (days := longest_run_log_days(root)):
            await internals.delete_old_runs(days)

    app = _before_shutdown(internals.server_app(for_one_command=run_log_days is None), finish)
    return Guard(_linking_to_newer_ui(RetryWhenBusy(app, _RETRY_SECONDS)))


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket] | None = None) -> None:
        with loading_libraries():  # Prefect loads its migrations now, and builds a new database
            await super().startup(sockets)


def main(host: str, port: str, root: str, run_log_days: str = "") -> None:
    with loading_libraries():
        app = create_app(Path(root), int(run_log_days) if run_log_days else None)
    config = uvicorn.Config(
        app,
        host=host,
        port=int(port),
        workers=1,
        log_level="warning",
        timeout_graceful_shutdown=3,
        # Longer than clients keep an idle connection, or it could close under a new request.
        timeout_keep_alive=75,
    )
    _Server(config).run()


if __name__ == "__main__":
    main(*sys.argv[1:])
