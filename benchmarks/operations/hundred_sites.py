"""Serve a hundred trained sites, and time each tick until all their forecasts are stored.

    python -m benchmarks.operations.hundred_sites [--sites 100] [--ticks 6] [--minutes 2]

`blend` is trained once on a made-up plant's year of 15-minute rows, and copied. Each site has its
own export, which gains a row before every tick. Ticks come faster than the 30-minute grid, so
most replace the newest forecast, which is the same work. Leave OMP_NUM_THREADS unset.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import pandas as pd
from made_sites import solar_readings, write_solar

from benchmarks.support.served import FAHSAI, Served, now, serving


def prepare(folder: Path, count: int, minutes: int) -> tuple[list[Path], pd.DataFrame]:
    """The site files, and the rows that their exports do not have yet."""
    readings = solar_readings(367, start=f"{now() - pd.Timedelta(days=365):%Y-%m-%d}")
    trained = write_solar(folder, readings[readings["time"] < now()], name="trained")
    command = [*FAHSAI, "train", trained, "--models", "blend", "--tune", "none"]
    subprocess.run(command, cwd=folder, check=True)
    # Rows of the next hours are there for their weather forecast. The rest of each is not yet
    # known at the issue time, so no forecast sees it.
    written = readings["time"] < now() + pd.Timedelta(hours=6)
    readings[written].to_csv(folder / "plant.csv", index=False)
    schedules = {"forecast": f"*/{minutes} * * * *", "monitor": "off", "train": "off"}
    stored, sites = folder / "fahsai-workspace" / "sites", []
    for name in (f"site-{number:03d}" for number in range(count)):
        sites.append(write_solar(folder / name, readings[:0], name=name, schedules=schedules))
        shutil.copy(folder / "plant.csv", folder / name)
        shutil.copytree(stored / "trained", stored / name)
    return sites, readings[~written]


def measure(served: Served, latest: list[Path], tick: pd.Timestamp, end: pd.Timestamp) -> str:
    time.sleep(max((tick - now()).total_seconds(), 0))
    before, peak_mb = served.usage(), 0.0
    while now() < end:
        peak_mb = max(peak_mb, served.usage().memory_mb)
        time.sleep(1)
    cpu_seconds = served.usage().cpu_seconds - before.cpu_seconds
    delays = [path.stat().st_mtime - tick.timestamp() for path in latest if path.exists()]
    delays = [delay for delay in delays if delay > 0]
    states = pd.Series([run["state_name"] for run in served.runs("forecast", tick, tick)])
    return (
        f"{tick:%H:%M}  {len(delays)} stored, the last after {max(delays, default=0):.0f} s; "
        f"{cpu_seconds:.0f} s of CPU until the next tick; peak {peak_mb:.0f} MB; "
        f"runs {states.value_counts().to_dict()}"
    )


def main(folder: Path, count: int, ticks: int, minutes: int) -> None:
    sites, later_rows = prepare(folder, count, minutes)
    latest = [folder / "fahsai-workspace/sites" / site.parent.name / "latest.csv" for site in sites]
    step, margin, started = pd.Timedelta(minutes=minutes), pd.Timedelta(seconds=5), now()
    with serving(folder, sites) as served:
        print(f"started in {(now() - started).total_seconds():.0f} s: {served.usage()}", flush=True)
        # A tick that fell during the start is made up at once. Measure after it has finished.
        deadline = now() + 3 * step
        while served.ask("/flow_runs/filter", _unfinished()):
            if now() > deadline:
                sys.exit("The forecasts do not keep up. Raise --minutes, or use a quiet machine.")
            time.sleep(5)
        first = (now() + margin).ceil(step)
        for number, tick in enumerate(pd.date_range(first, periods=ticks, freq=step)):
            for site in sites:
                row = later_rows[number : number + 1]
                row.to_csv(site.with_name("plant.csv"), mode="a", header=False, index=False)
            print(measure(served, latest, tick, tick + step - margin), flush=True)
            httpx.get(f"{served.overview}/api/sites", timeout=60)
        statuses = pd.concat(pd.read_csv(path).head(1) for path in latest)["status"]
        print(f"statuses: {statuses.value_counts().to_dict()}")


def _unfinished() -> dict:
    states = {"type": {"any_": ["SCHEDULED", "PENDING", "RUNNING"]}}
    due = {"before_": now().isoformat()}
    return {"flow_runs": {"state": states, "expected_start_time": due}, "limit": 1}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--ticks", type=int, default=6)
    parser.add_argument("--minutes", type=int, default=2, choices=[1, 2, 3, 5, 10, 15])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), options.sites, options.ticks, options.minutes)
