"""The `fahsai` command. Commands import their heavy parts late, so that help is instant."""

import atexit
import errno
import gc
import os
import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

from .. import __version__
from ..conf.environment import apply_defaults
from ..forecasting.base.errors import FahsaiError, describe_failure, keep_option_names
from ..forecasting.base.secrets import remove_secrets
from .audit import audit
from .check import check
from .demo import demo
from .features import features
from .forecast import forecast
from .init import init
from .monitor import monitor
from .promote import promote
from .read import read
from .rollback import rollback
from .serve import serve
from .terminal import show_progress
from .train import train

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"max_content_width": 100, "terminal_width": 100},
)
for command in (
    demo,
    init,
    read,
    check,
    features,
    train,
    forecast,
    monitor,
    audit,
    promote,
    rollback,
    serve,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fahsai {__version__}")
        raise typer.Exit


@app.callback()
def _fahsai(
    workspace: Annotated[Path | None, typer.Option(metavar="DIR", hidden=True)] = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Scored, scheduled forecasts for solar plants and electricity demand."""
    if workspace:
        os.environ["FAHSAI_WORKSPACE"] = str(workspace)


def main() -> None:
    """Run a command. Bad input exits with 2, and any other failure with 1."""
    if not os.environ.get("FAHSAI_DEBUG"):  # MLflow logs at length the errors that it also raises
        os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "CRITICAL")
    apply_defaults()
    show_progress()
    keep_option_names()
    atexit.register(gc.freeze)  # or Python spends a second on freeing objects as it exits
    try:
        app()
    except FahsaiError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("FAHSAI_DEBUG"):
            sys.exit(remove_secrets(traceback.format_exc()))
        sys.exit(remove_secrets(f"error: {_explain(error)}"))


def _explain(error: Exception) -> str:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG) or "disk is full" in str(error):
        return "the disk is full. Nothing stored was lost: free some space and run this again."
    if "disk I/O error" in str(error):  # all that SQLite can tell on some file systems
        return "the workspace cannot be written. If its disk is full, free some space."
    if isinstance(error, OSError) and error.filename:
        return f"cannot use {error.filename}: {error.strerror}."
    return f"{describe_failure(error)}\nRun with FAHSAI_DEBUG=1 for the traceback."
