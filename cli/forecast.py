"""`fahsai forecast`. It takes the forecast flow's steps without Prefect, to start quickly."""

import logging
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
    from ..forecasting.live.forecast_page import energy_in_words
    from ..forecasting.live.issue_time import choose_issue_time
    from ..forecasting.live.issuing import ENERGY, issue_forecast
    from ..forecasting.live.publishing import publish
    from ..forecasting.live.recent import read_for_forecast
    from ..forecasting.models.table import to_csv
    from ..forecasting.site import load_site
    from ..servers.session import open_workspace

    loaded = load_site(site)
    if energy and loaded.grid.monthly:
        raise SiteError("--energy: a monthly site has no daily energy. Leave the option out.")
    folder = open_workspace(workspace).folder(loaded)
    readings = read_for_forecast(loaded, folder, at, model)
    for finding in readings.findings:
        if finding.level == "warning":
            progress.warning(finding.text)
    issued = issue_forecast(
        loaded, readings, folder, choose_issue_time(loaded, readings, at), model
    )
    sys.stdout.write(to_csv(issued.supplements[ENERGY] if energy else issued.table))
    sys.stdout.flush()
    progress.log(logging.INFO if issued.status == "ok" else logging.WARNING, issued.summary)
    for line in (*energy_in_words(issued), *(note.text for note in issued.notes)):
        progress.info(line)
    if model is None and (latest := publish(issued, folder)):
        progress.info(f"Also in {latest}, and with a chart in {latest.with_suffix('.html').name}.")
