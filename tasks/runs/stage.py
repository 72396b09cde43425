"""What all tasks share: how they are declared, and how they tell the user what they do."""

import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from typing import ParamSpec, TypeVar

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError

from ...forecasting.base.errors import FahsaiError, naming_parameters, with_parameter_names
from ...forecasting.base.findings import Finding
from ...forecasting.base.secrets import clean_record, errors_without_secrets, remove_secrets

P = ParamSpec("P")
R = TypeVar("R")

# The command line prints this logger; Prefect gets the same lines through the run's own.
_PROGRESS = logging.getLogger("fahsai")
_PROGRESS.addHandler(logging.NullHandler())
_PROGRESS.propagate = False


def _plain_errors(record: logging.LogRecord) -> bool:
    """In a run's log, show an error that the user can correct as its message, with no traceback."""
    error = record.exc_info[1] if isinstance(record.exc_info, tuple) else None
    if isinstance(error, FahsaiError):
        record.msg, record.args, record.exc_info = with_parameter_names(str(error)), (), None
    clean_record(record)
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_plain_errors)


def stage(name: str, detail: str = "") -> Callable[[Callable[P, R]], Task[P, R]]:
    """Declare a task. `detail` may name its arguments in braces, to tell its runs apart.

    Caching is off: hashing a frame costs more than most stages.
    """
    run_name = f"{name} {detail}".strip()
    declare = task(name=name, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)

    def declared(function: Callable[P, R]) -> Task[P, R]:
        @wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> R:
            with errors_without_secrets():  # Prefect stores an error's text with the run
                return function(*args, **kwargs)

        return declare(naming_parameters(run))

    return declared


def say(text: str, level: int = logging.INFO) -> None:
    """Report progress on the terminal and in the Prefect run's log."""
    _PROGRESS.log(level, "%s", remove_secrets(text))
    log_outcome(text, level)


def log_outcome(text: str, level: int = logging.INFO) -> None:
    """Write to the Prefect run's log alone, as for a result that a command prints itself."""
    with suppress(MissingContextError):
        get_run_logger().log(level, "%s", with_parameter_names(remove_secrets(text)))


def warn_of(findings: Iterable[Finding]) -> None:
    """Say the findings that are warnings."""
    for finding in findings:
        if finding.level == "warning":
            say(finding.text, logging.WARNING)
