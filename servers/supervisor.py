"""Start, watch and stop the processes that a command needs, such as Prefect's server."""

import os
import shutil
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Mapping

from ..forecasting.base.errors import StorageError
from ..forecasting.storage.workspace import Workspace
from ..tasks.runs.output import last_error
from .ports import HOST

_START_SECONDS = 300
_STOP_SECONDS = 30  # for runs to be marked as cancelled, and for the last writes
_MAX_LOG_BYTES = 5_000_000
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Service:
    """A Python process that cannot outlive this one, with its output in a log file."""

    def __init__(
        self,
        name: str,
        arguments: list[str],
        workspace: Workspace,
        environment: Mapping[str, str],
        health_url: str = "",
    ) -> None:
        self.name, self.health_url = name, health_url
        self.log = workspace.root / "logs" / f"{name.lower()}.log"
        python = [sys.executable, "-m"]
        wrapper = [*python, f"{__package__}.end_with_parent", str(_STOP_SECONDS)]
        self._command = [*wrapper, *python, *arguments]
        # The user's own modules in the working directory stay off the path, in flow runs too.
        self._environment = {**os.environ, "PYTHONSAFEPATH": "1", **environment}
        self._process: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        self.stop()
        self.log.parent.mkdir(exist_ok=True)
        self.trim_log()
        with self.log.open("ab") as log:
            self._log_start = log.tell()
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=self._environment,
                start_new_session=True,  # Ctrl-C reaches us alone, and we stop things in order
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def wait_until(self, ready: Callable[[], bool] | None = None) -> None:
        """Wait for a condition, by default an answer from the health URL."""
        deadline = time.monotonic() + _START_SECONDS
        while not (ready() if ready else answers(self.health_url)):
            if not self.running or time.monotonic() > deadline:
                output = self.log.read_bytes()[self._log_start :].decode(errors="replace")
                cause = last_error(output)[:300]
                raise StorageError(f"{self.name} did not start: {cause}\nSee {self.log}.")
            time.sleep(0.05)

    def trim_log(self) -> None:
        if self.log.exists() and self.log.stat().st_size > _MAX_LOG_BYTES:
            shutil.copyfile(self.log, self.log.with_suffix(".old.log"))
            os.truncate(self.log, 0)

    def stop(self) -> None:
        if self._process is not None:
            self._process.communicate()
            self._process = None


def answers(url: str) -> bool:
    """Whether one of our own servers replies."""
    try:
        with _DIRECT.open(url, timeout=5):
            return True
    except OSError:
        return False


def prefect_server(workspace: Workspace, port: int, log_days: int | None = None) -> Service:
    """A Prefect server. Without `log_days` it is for one command, with no UI and no scheduler."""
    api = f"http://{HOST}:{port}/api"
    arguments = [f"{__package__}.prefect_app", HOST, str(port), str(workspace.root)]
    arguments += [str(log_days)] if log_days else []
    return Service("Prefect", arguments, workspace, {"PREFECT_API_URL": api}, f"{api}/health")


def mlflow_server(workspace: Workspace, port: int) -> Service:
    """The MLflow UI and API."""
    arguments = [f"{__package__}.mlflow_app", HOST, str(port), str(workspace.root)]
    return Service("MLflow", arguments, workspace, {}, f"http://{HOST}:{port}/health")
