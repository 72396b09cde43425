"""A process that issues forecasts on request. It loads neither Prefect nor MLflow.

Each line of standard input is a `Request` in JSON, and is answered by a line with an `Outcome`.
An empty first line says that the process is ready. Usage: `python -m fahsai.servers.worker.process`
"""

import gc
import os
import sys
import traceback
from pathlib import Path

from pydantic import BaseModel

from ...forecasting.base.errors import FahsaiError, describe_failure, with_parameter_names
from ...forecasting.base.secrets import remove_secrets
from ...forecasting.live.run import run_forecast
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

    log: list[tuple[int, str]] = []  # each line after its level
    forecast: ShownForecast | None = None
    error: str = ""
    in_alert_log: bool = False  # whether the run came far enough to log its own failure
    traceback: str = ""  # only for an error that the user cannot put right


def answer(request: Request) -> Outcome:
    """Issue a forecast. The site file, data and champion are read each time."""
    outcome = Outcome()

    def say(text: str, level: int) -> None:
        outcome.log.append((level, with_parameter_names(remove_secrets(text))))

    try:
        site, workspace = load_site(request.site), Workspace.open(request.workspace)
        outcome.in_alert_log = True
        issued = run_forecast(site, workspace.folder(site), request.at, request.model, say)
        outcome.forecast = ShownForecast.of(issued, workspace)
    except Exception as error:
        outcome.error = with_parameter_names(describe_failure(error))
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
