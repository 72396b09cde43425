"""Serve the overview from a thread of `fahsai serve`, which saves the memory of a process."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from ..forecasting.base.errors import SiteError
from .guard import Guard
from .ports import HOST

_STOP_SECONDS = 3


@contextmanager
def serving(app: ASGIApp, port: int) -> Iterator[None]:
    """Answer requests on 127.0.0.1 for the length of the block."""
    gc.freeze()  # a collection that searched the libraries' objects would delay an answer
    server = uvicorn.Server(
        uvicorn.Config(
            Guard(app), HOST, port, log_level="error", timeout_graceful_shutdown=_STOP_SECONDS
        )
    )
    thread = threading.Thread(target=server.run, name="overview", daemon=True)
    thread.start()
    try:
        while not server.started:
            thread.join(0.05)
            if not thread.is_alive():
                raise SiteError(f"The overview did not start on port {port}. Try another --port.")
        yield
    finally:
        server.should_exit = True
        thread.join(2 * _STOP_SECONDS)
