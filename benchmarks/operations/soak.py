"""Serve two real sites for 45 minutes, with a forecast every 5 and a training in between.

    python -m benchmarks.operations.soak DATA

The sites are Devon's solar farm and its substation. Their readings are moved forward by whole
weeks to the present season, and appended as the clock passes them. The exit code is 1 if a
forecast is missed, the training fails, or memory, open files or processes have grown.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import pandas as pd

from benchmarks.support.served import FAHSAI, Served, Usage, now, serving
from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.workspace import SiteFolder

SITES = {
    "devon": ("solar/devon", "pv.csv", "blend"),
    "devon-net": ("load/devon", "demand.csv", "adaptive"),
}
TICK = pd.Timedelta(minutes=5)
ROW = pd.Timedelta(minutes=30)
HISTORY = pd.Timedelta(days=200)
ALLOWED_GROWTH = 1.1


class Logger:
    """Writes an export's rows as the clock reaches their ends."""

    def __init__(self, original: Path, path: Path) -> None:
        rows = pd.read_csv(original, index_col=0, parse_dates=True)
        weeks = round((now().year - 2018) * 365.2422 / 7)
        rows.index += pd.Timedelta(weeks=weeks)
        self.path, self.rows = path, rows[rows.index > now().tz_localize(None) - HISTORY]
        self.rows[:0].to_csv(path)
        self.write()

    def write(self) -> None:
        due = self.rows.index + ROW <= now().tz_localize(None) + pd.Timedelta(seconds=15)
        if due.any():
            self.rows[due].to_csv(self.path, mode="a", header=False)
            self.rows = self.rows[~due]


def prepare(data: Path, folder: Path) -> tuple[list[Path], list[Logger]]:
    sites, loggers = [], []
    for place, export, model in SITES.values():
        site = folder / place / "site.yaml"
        site.parent.mkdir(parents=True)
        added = f'\nmodels: [{model}]\nschedules: {{forecast: "*/5 * * * *"}}\n'
        site.write_text((data / place / "site.yaml").read_text() + added)
        loggers.append(Logger(data / place / export, site.with_name(export)))
        sites.append(site)
    subprocess.run([*FAHSAI, "train", *sites, "--tune", "none"], cwd=folder, check=True)
    return sites, loggers


def soak(served: Served, loggers: list[Logger], ticks: pd.DatetimeIndex) -> list[Usage]:
    """Return the usage at a quiet moment after each tick."""
    usages = []
    for number, tick in enumerate(ticks):
        for seconds in (-10, 240):
            time.sleep(max((tick - now()).total_seconds() + seconds, 0))
            for logger in loggers:
                logger.write()
        usages.append(served.usage())
        health = httpx.get(f"{served.overview}/api/health", timeout=60).status_code
        print(f"{tick:%H:%M} health {health} {usages[-1]}", flush=True)
        if number == 2:  # the request that the UI's Quick run makes, a minute before a tick
            train = served.prefect.get("/deployments/name/train/devon-train").json()
            served.ask(f"/deployments/{train['id']}/create_flow_run", {})
    return usages


def main(data: Path, minutes: int, folder: Path) -> list[str]:
    sites, loggers = prepare(data, folder)
    with serving(folder, sites) as served:
        first = (now() + pd.Timedelta(seconds=30)).ceil(TICK)
        ticks = pd.date_range(first, periods=minutes // 5, freq=TICK)
        usages = soak(served, loggers, ticks)
        forecasts = served.runs("forecast", ticks[0], ticks[-1])
        trainings = served.runs("train", ticks[0], now())
    completed = [run for run in forecasts if run["state_name"] == "Completed"]
    for run in sorted(forecasts + trainings, key=lambda run: run["expected_start_time"]):
        took = pd.Timestamp(run["end_time"]) - pd.Timestamp(run["expected_start_time"])
        print(run["name"], run["state_name"], f"after {took.total_seconds():.0f} s")
    for name in SITES:
        stored = ForecastStore(SiteFolder(folder / "fahsai-workspace/sites" / name)).read("UTC")
        print(name, stored.groupby("issue_time")[["model_version", "status"]].first(), sep="\n")
    early, late = usages[1], usages[-1]
    checks = {
        "a forecast was missed": len(completed) != len(SITES) * len(ticks),
        "the training failed": [run["state_name"] for run in trainings] != ["Completed"],
        "memory grew": late.memory_mb > ALLOWED_GROWTH * early.memory_mb,
        "open files grew": late.open_files > ALLOWED_GROWTH * early.open_files,
        "processes were left": late.processes > early.processes,
    }
    return [problem for problem, found in checks.items() if found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--minutes", type=int, default=45)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        problems = main(options.data, options.minutes, Path(name))
    sys.exit("; ".join(problems) or None)
