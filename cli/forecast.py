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
) -> None:
    """Print the champion's forecast as CSV, and store it."""
    from ..forecasting.live.issuing import choose_issue_time, issue_forecast
    from ..forecasting.live.publishing import publish
    from ..forecasting.models.table import to_csv
    from ..forecasting.reading.sources.all_sources import read_sources
    from ..forecasting.site import load_site
    from .session import open_workspace

    loaded = load_site(site)
    folder = open_workspace(workspace).folder(loaded)
    readings = read_sources(loaded, folder.cache, lenient=True)
    for finding in readings.findings:
        if finding.level == "warning":
            progress.warning(finding.text)
    issued = issue_forecast(
        loaded, readings, folder, choose_issue_time(loaded, readings, at), model
    )
    sys.stdout.write(to_csv(issued.table))
    sys.stdout.flush()
    progress.log(logging.INFO if issued.status == "ok" else logging.WARNING, issued.summary)
    if model is None and (latest := publish(issued, folder)):
        progress.info(f"Also in {latest}, and with a chart in {latest.with_suffix('.html').name}.")
