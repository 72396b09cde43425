"""`fahsai forecast`. It does without Prefect, to start quickly."""

import sys
from typing import Annotated

import typer

from .options import AtOption, SiteArgument, WorkspaceOption
from .terminal import progress


def forecast(
    site: SiteArgument,
    at: AtOption = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Ask this model instead; its forecast is not stored."),
    ] = None,
    workspace: WorkspaceOption = None,
    energy: Annotated[
        bool, typer.Option("--energy", help="Print each local day's energy instead of the curve.")
    ] = False,
) -> None:
    """Print the champion's forecast as CSV, and store it."""
    from ..forecasting.base.errors import SiteError
    from ..forecasting.live.issuing import ENERGY, Issued
    from ..forecasting.live.run import run_forecast
    from ..forecasting.models.table import to_csv
    from ..forecasting.site import load_site
    from ..servers.session import open_workspace

    loaded = load_site(site)
    if energy and loaded.grid.monthly:
        raise SiteError("--energy: a monthly site has no daily energy. Leave the option out.")

    def print_forecast(issued: Issued) -> None:
        sys.stdout.write(to_csv(issued.supplements[ENERGY] if energy else issued.table))
        sys.stdout.flush()

    folder = open_workspace(workspace).folder(loaded)
    run_forecast(
        loaded, folder, at, model, lambda text, level: progress.log(level, text), print_forecast
    )
