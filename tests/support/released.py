"""Whole workspaces that earlier releases wrote, for made-up sites.

Reports, backtests and logs were left out, and the paths were changed to one under /srv. So each
also stands for a workspace that was moved. Beside each site file, `expected.csv` holds what the
release forecast with each model.

The first release trained every model that it had for three sites, forecast with each, and served
the sites. Its workspace has MLflow's database, and Prefect's without the events and block types.

The second release (commit 1dd3fcb) trained four sites with `tune="none"`, forecast on the days
before the last, and monitored them. Its workspace has MLflow's database and the overview's notes.
Its zip files were packed again without compression, so that xz finds what they share. On one of
each site's last days, the readings stop for several hours. The expected forecasts were issued late
in that gap, just after it, and at the end of the data. All three are later than the live state.

    roof           every solar model; its last `monitor` run was two days after the last reading
    demo-load      every load model, in steps of 3 hours; its last training failed on a missing file
    day-ahead      `horizon: 48h`; its champion was fitted again on all the data
    late-instants  instants with a delay; its last forecast failed on a missing file
"""

import tarfile
from pathlib import Path

from command import read_forecast

from fahsai.forecasting.base.state import read_state
from fahsai.forecasting.models.kinds import kind_named
from fahsai.forecasting.models.table import QUANTILE_COLUMNS

STORED = Path(__file__).parent.parent / "stored"
ARCHIVES = {"first": "format-1-workspace.tar.xz", "second": "format-1-second-workspace.tar.xz"}
SITES = {  # release -> name -> folder
    "first": {"roof": "solar", "demo-load": "load", "demo-peak": "peak"},
    "second": {
        "roof": "solar",
        "demo-load": "load",
        "day-ahead": "day-ahead",
        "late-instants": "late-instants",
    },
}
VALUES = ["forecast", *QUANTILE_COLUMNS]


def unpack(folder, release="first"):
    """Put `fahsai-workspace` and its sites in a folder, and return the site files by name."""
    with tarfile.open(STORED / ARCHIVES[release]) as archive:
        archive.extractall(folder, filter="data")
    return {name: folder / place / "site.yaml" for name, place in SITES[release].items()}


def released_forecasts(site):
    """What the release forecast for a site, by model."""
    return dict(iter(read_forecast(site.with_name("expected.csv").read_text()).groupby("model")))


def models_without_snapshot(kind):
    """The registered models of a kind that no snapshot holds in their present `state_version`."""
    files = Path(__file__).parents[1].glob(f"stored/*/{kind}/workspace/**/models/*/state.zip")
    stored = {(file.parent.name, read_state(file).get("state_version", 1)) for file in files}
    registry = kind_named(kind)
    versions = {name: registry.forecaster_class(name).state_version for name in registry.models}
    return [name for name, version in versions.items() if (name, version) not in stored]
