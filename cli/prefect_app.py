"""Prefect's server, made to wait for its SQLite database and to open runs in its newer UI.

A request that reads and then writes fails at once with 503 if anything else wrote in between,
such as the scheduler. Prefect's own client tries again, but a browser or a script does not.
"""

import asyncio
import random
import re
import time
from http import HTTPStatus

from .guard import App, Guard, Message, Receive, Send

_PATIENCE_SECONDS = 30
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.02, 0.5
_RUN_LINK = re.compile(r"/flow-runs/flow-run/([0-9a-f-]+)")


class Patient:
    """An ASGI app that repeats a request for as long as the one inside answers 503."""

    def __init__(self, app: App, seconds: float) -> None:
        self.app, self.seconds = app, seconds

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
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

    async def _answered(self, scope: Message, receive: Receive, send: Send) -> bool:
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


def _linking_to_newer_ui(app: App) -> App:
    """Prefect links a run to its older UI, though its front page opens the newer one."""

    async def redirecting(scope: Message, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not (link := _RUN_LINK.fullmatch(scope["path"])):
            return await app(scope, receive, send)
        headers = [(b"location", f"/v2/runs/flow-run/{link[1]}".encode())]
        await send({"type": "http.response.start", "status": 307, "headers": headers})
        await send({"type": "http.response.body"})

    return redirecting


def create_app() -> App:
    from prefect.server.api.server import create_app as create_prefects_app

    return Guard(_linking_to_newer_ui(Patient(create_prefects_app(), _PATIENCE_SECONDS)))
