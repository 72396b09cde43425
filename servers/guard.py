"""Refuse the requests that other web pages make to a server on this machine.

A page can make the browser send a request to 127.0.0.1, which then has that page's `Origin`. It
can also point its own name at 127.0.0.1 (DNS rebinding), and the request then has its `Host`.
"""

import os
import re

from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

_LOOPBACK = {"127.0.0.1", "localhost", "[::1]"}
_ADDRESS = re.compile(r"(?:https?://)?([a-z0-9._-]+|\[[0-9a-f:]+\])(?::(\d+))?/?")
_REFUSAL = (
    "Fahsai refused this request, because its Host or Origin is not this server's own address. "
    "Behind a reverse proxy, put the proxy's name in FAHSAI_ALLOWED_HOSTS.\n"
)


class Guard:
    """An ASGI app that answers 403 unless `Host` and `Origin` are the server's own.

    `Host` may be a loopback address with any port, as it is through an SSH tunnel. An `Origin`
    must then have the same port. Both may also be one of the comma-separated names in the
    environment variable `FAHSAI_ALLOWED_HOSTS`.

    Args:
        app: The ASGI app to protect. Its WebSockets are protected too.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._proxies = proxy_names()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(scope["headers"]):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, this gives 403
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    def _allows(self, headers: list[tuple[bytes, bytes]]) -> bool:
        hosts, origins = (
            [_split(value.decode("latin-1")) for key, value in headers if key == wanted]
            for wanted in (b"host", b"origin")
        )
        if len(hosts) != 1 or hosts[0][0] not in _LOOPBACK | self._proxies:
            return False
        host, host_port = hosts[0]
        return all(
            name in self._proxies or ({name, host} <= _LOOPBACK and port == host_port)
            for name, port in origins
        )


def proxy_names() -> set[str]:
    """The host names in `FAHSAI_ALLOWED_HOSTS`."""
    names = os.environ.get("FAHSAI_ALLOWED_HOSTS", "").split(",")
    return {_split(name)[0] for name in names} - {""} - _LOOPBACK


def _split(address: str) -> tuple[str, str]:
    """The name and the port. Both are empty if the text is not an address."""
    match = _ADDRESS.fullmatch(address.strip().lower())
    return (match[1], match[2] or "") if match else ("", "")
