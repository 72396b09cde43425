"""Issue a site's forecast."""

from pathlib import Path

import pandas as pd

from ..tasks.live.forecast import make_forecast
from ..tasks.runs.site_run import site_run
from .declaring import site_flow


@site_flow("forecast")
def forecast(
    site: Path, workspace: Path | None = None, at: str | None = None, model: str | None = None
) -> pd.DataFrame:
    """Issue the champion's forecast, store it, and return the forecast table.

    Args:
        site: Path of the site file.
        workspace: Folder that holds Fahsai's state.
        at: Issue time in ISO 8601, or "now". Empty means the end of the data.
        model: Ask this model instead of the champion. Its forecast is not stored.
    """
    with site_run(site, workspace) as run:
        return make_forecast(run, at, model).table
