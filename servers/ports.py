"""Choose the servers' ports on 127.0.0.1, and check that they are free."""

import atexit
import os
import socket
import sys
from collections.abc import Collection
from contextlib import suppress

from ..forecasting.base.errors import SiteError
from ..forecasting.storage.workspace import DEFAULT_PORTS, Workspace
from ..tasks.tracking.store import external_server

HOST = "127.0.0.1"


def claim_port(port: int = 0, option: str = "") -> int:
    """Check that a port is free, or find one if it is 0."""
    with socket.socket() as probe:
        # A port that was just released is free. On Windows this would share a busy one.
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise SiteError(
                f"Port {port} is not free ({error.strerror}). Stop what is using it, or choose "
                f"another with {option}."
            ) from None
        # Linux gives a port that stays bound to nobody else, yet lets our server listen on it.
        if sys.platform == "linux" and not port:
            atexit.register(probe.dup().close)
        return int(probe.getsockname()[1])


def claim_ports(
    workspace: Workspace, overview: int | None, prefect: int, mlflow: int
) -> dict[str, int]:
    """The ports of the servers to start: the overview, and those that the user has none of."""
    users = {"prefect": os.environ.get("PREFECT_API_URL"), "mlflow": external_server()}
    ports = {
        name: claim_port(port, f"--{name}-port")
        for name, port in {"prefect": prefect, "mlflow": mlflow}.items()
        if not users[name]
    }
    ports["overview"] = _overview_port(overview, ports.values())
    if len(set(ports.values())) < len(ports):
        raise SiteError("--port, --prefect-port and --mlflow-port must differ.")
    workspace.remember_addresses({name: f"http://{HOST}:{port}" for name, port in ports.items()})
    return ports


def _overview_port(given: int | None, reserved: Collection[int]) -> int:
    """The given port, or else the default one, or else any that is free."""
    if given:
        return claim_port(given, "--port")
    if DEFAULT_PORTS["overview"] not in reserved:
        with suppress(SiteError):
            return claim_port(DEFAULT_PORTS["overview"])
    return claim_port()
