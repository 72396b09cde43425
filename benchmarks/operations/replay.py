"""Replay a site as its data arrives day by day: forecast, monitor, and retrain on drift.

    python -m benchmarks.operations.replay SITE 2023-07-01 2023-10-01 --models forest

The site's files must be CSV with the time in their first column, in ISO 8601. There is no weekly
training, so that every new champion is one that drift asked for.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import pandas as pd

from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import Site, load_site
from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.workspace import SiteFolder
from fahsai.servers.session import flow_session

ISSUE_HOURS = range(6, 17)


def deliver(original: Site, folder: Path, day: pd.Timestamp) -> None:
    """Write the files as they stood at the start of a day; forecasts reach a day further."""
    for source in original.sources:
        end = f"{day + pd.Timedelta(days=1 if source.forecasts else 0):%Y-%m-%d}"
        for file in original.folder.glob(source.path):
            header, *rows = file.read_text().splitlines(keepends=True)
            if known := [row for row in rows if row[: len(end)] < end]:
                (folder / file.name).write_text(header + "".join(known))


def forecast_day(site: Site, folder: SiteFolder, day: pd.Timestamp) -> None:
    readings = read_sources(site, folder.cache)
    for hour in ISSUE_HOURS:
        time = (day + pd.Timedelta(hours=hour)).tz_localize(site.timezone)
        issued = issue_forecast(site, readings, folder, time)
        stored = {"model_version": issued.version, "reason": "", "made_at": issued.issue_time}
        ForecastStore(folder).add(issued.table.assign(**stored))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("start")
    parser.add_argument("end")
    parser.add_argument("--models", default="blend")
    arguments = parser.parse_args()
    original = load_site(arguments.site)
    days = pd.date_range(arguments.start, arguments.end)
    with tempfile.TemporaryDirectory() as name, flow_session(Path(name) / "workspace") as workspace:
        from fahsai import flows

        site = load_site(shutil.copyfile(original.path, Path(name) / "site.yaml"))
        deliver(original, site.folder, days[0])
        flows.train(site.path, workspace.root, arguments.models.split(","), "none")
        for day in days[1:]:
            deliver(original, site.folder, day)
            forecast_day(site, workspace.folder(site), day - pd.Timedelta(days=1))
            result = flows.monitor(site.path, workspace.root)
            recent = result.scores[result.scores["period"] == "recent"].tail(1)
            scores = recent.reindex(
                columns=["model_version", "nrmse", "nmbe", "skill", "coverage_90"]
            )
            topics = [alert.topic for alert in result.alerts]
            print(f"{day:%Y-%m-%d}", *scores.round(1).to_numpy().ravel(), *topics, flush=True)
            if result.retraining:
                print(f"  retrained: {result.retraining.summary}")
        print(
            result.scores[result.scores["period"] == "all"][["first", "last", *scores]].to_string()
        )


if __name__ == "__main__":
    main()
