"""A process that issues forecasts on request. It loads neither Prefect nor MLflow.

Each line of standard input is a `Request` in JSON, and is answered by a line with an `Outcome`.
An empty first line says that the process is ready. Usage: `python -m fahsai.servers.worker.process`
"""

import gc
import os
import sys
import traceback
from contextlib import nullcontext
from pathlib import Path

from pydantic import BaseModel

from ...forecasting.base.errors import FahsaiError, describe_failure
from ...forecasting.base.secrets import remove_secrets
from ...forecasting.live.issue_time import choose_issue_time
from ...forecasting.live.issuing import issue_forecast
from ...forecasting.live.publishing import publish
from ...forecasting.live.recent import read_for_forecast
from ...forecasting.live.recording import recording_failure
from ...forecasting.site import load_site
from ...forecasting.storage.workspace import Workspace
from ...tasks.live.shown import ShownForecast


class Request(BaseModel):
    """The parameters of the `forecast` flow."""

    site: Path
    workspace: Path | None = None
    at: str | None = None
    model: str | None = None


class Outcome(BaseModel):
    """A forecast, or the error that prevented it."""

    warnings: list[str] = []
    forecast: ShownForecast | None = None
    error: str = ""
    traceback: str = ""  # only for an error that the user cannot put right


def answer(request: Request) -> Outcome:
    """Take the `forecast` flow's steps. The site file, data and champion are read each time."""
    outcome = Outcome()
    try:
        site, workspace = load_site(request.site), Workspace.open(request.workspace)
        folder = workspace.folder(site)
        with nullcontext() if request.model else recording_failure("forecast", folder):
            readings = read_for_forecast(site, folder, request.at, request.model or None)
            outcome.warnings = [
                remove_secrets(found.text)
                for found in readings.findings
                if found.level == "warning"
            ]
            time = choose_issue_time(site, readings, request.at)
            issued = issue_forecast(site, readings, folder, time, request.model or None)
            if not request.model:
                publish(issued, folder)
        outcome.forecast = ShownForecast.of(issued, workspace)
    except Exception as error:
        outcome.error = describe_failure(error)
        if not isinstance(error, FahsaiError):
            outcome.traceback = remove_secrets(traceback.format_exc())
    return outcome


def main() -> None:
    gc.freeze()  # garbage collection need not search the libraries' objects again
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what a library prints must not be taken for an answer
        answers.write(b"\n")
        answers.flush()
        for line in sys.stdin.buffer:
            outcome = answer(Request.model_validate_json(line))
            answers.write(outcome.model_dump_json().encode() + b"\n")
            answers.flush()


if __name__ == "__main__":
    main()
