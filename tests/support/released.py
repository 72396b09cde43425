"""A whole workspace that the first release wrote, with MLflow's and Prefect's databases.

That release trained every model that it had for three made-up sites, forecast with each, and
served the sites. Reports, backtests, logs, and Prefect's events and block types were then left out,
and the paths were changed to one under /srv. So it also stands for a workspace that was moved.
"""

import tarfile
from pathlib import Path

from command import read_forecast

from fahsai.forecasting.models.table import QUANTILE_COLUMNS

ARCHIVE = Path(__file__).parent.parent / "stored" / "format-1-workspace.tar.xz"
SITES = {"roof": "solar", "demo-load": "load", "demo-peak": "peak"}  # name -> folder
VALUES = ["forecast", *QUANTILE_COLUMNS]


def unpack(folder):
    """Put the workspace in a folder, and return the site files by name."""
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return {name: folder / kind / "site.yaml" for name, kind in SITES.items()}


def released_forecasts(site):
    """What the release forecast from the end of a site's data, by model."""
    return dict(iter(read_forecast(site.with_name("expected.csv").read_text()).groupby("model")))
