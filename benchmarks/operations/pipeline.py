"""Wall time and peak memory of whole commands, with the servers that they start.

    python -m benchmarks.operations.pipeline PART

    demo       the demo in a new folder, and --help
    scale      train, forecast and audit on 1 and 10 made-up years
    forecast   forecast from ten years of 1-minute data
    horizon    train blend on a year at 15 minutes, for two horizons
    fleet      four sites here, and on two Dask workers

Set PREFECT_API_URL and MLFLOW_TRACKING_URI to measure against servers of your own.
"""

import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from made_sites import solar_readings, write_solar

FAHSAI = Path(sys.executable).with_name("fahsai")


def measure(label: str, folder: Path, *arguments: object) -> None:
    """Run a command, and print its time and the peak of its processes' summed memory."""
    started, peak = time.perf_counter(), 0
    with (folder / "output.txt").open("w") as output:
        process = psutil.Popen(
            [FAHSAI, *map(str, arguments)], cwd=folder, stdout=output, stderr=output
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(True)])
                )
            with suppress(psutil.TimeoutExpired):
                process.wait(0.25)
    seconds = time.perf_counter() - started
    text = (folder / "output.txt").read_text()
    if "error: " in text or " failed: " in text:
        sys.exit(text)
    print(f"{label:<44}{seconds:8.1f} s{peak / 1e6:8.0f} MB", flush=True)


def demo(folder: Path) -> None:
    measure("demo", folder, "demo")
    print((folder / "output.txt").read_text())
    measure("forecast", folder, "forecast", "fahsai-workspace/demo/solar/site.yaml")
    measure("--help", folder, "--help")


def scale(folder: Path) -> None:
    for years in (1, 10):
        site = write_solar(folder / str(years), solar_readings(365 * years, start="2012-01-01"))
        measure(f"{years} years: train all, untuned", site.parent, "train", site, "--tune", "none")
        measure(f"{years} years: forecast", site.parent, "forecast", site)
        measure(
            f"{years} years: audit of the champion", site.parent, "audit", site, "--models", "blend"
        )


def forecast(folder: Path) -> None:
    coarse = solar_readings(3653, start="2012-01-01")
    site = write_solar(folder, coarse[-96 * 400 : -96 * 3])
    measure("train blend on the last 400 days", folder, "train", site, "--models", "blend")
    fine = coarse.loc[coarse.index.repeat(15)].reset_index(drop=True)
    fine["time"] = pd.date_range("2012-01-01", periods=len(fine), freq="min").astype(str) + "Z"
    fine[["P", "GHI", "air"]] = (
        fine[["P", "GHI", "air"]] * np.random.default_rng(0).normal(1, 0.01, (len(fine), 3))
    ).round(3)
    fine[:-750].to_csv(folder / "plant.csv", index=False)
    measure(f"forecast, {len(fine):,} rows never read", folder, "forecast", site)
    fine[-750:-720].to_csv(folder / "plant.csv", index=False, header=False, mode="a")
    measure("forecast, after 30 rows were appended", folder, "forecast", site)
    measure("forecast, files unchanged", folder, "forecast", site)


def horizon(folder: Path) -> None:
    for steps in (8, "48h"):
        readings = solar_readings(365, start="2012-01-01")
        site = write_solar(folder / str(steps), readings, resolution="15min", horizon=steps)
        measure(f"horizon {steps}: train blend", site.parent, "train", site, "--models", "blend")
        measure(f"horizon {steps}: forecast", site.parent, "forecast", site)


def fleet(folder: Path) -> None:
    from distributed import LocalCluster

    sites = [
        write_solar(folder / n, solar_readings(365, seed), name=n) for seed, n in enumerate("abcd")
    ]
    train = ["train", *sites, "--models", "blend"]
    measure("four sites of a year, blend: here", folder, *train, "--workspace", "here")
    os.environ["OMP_NUM_THREADS"] = "1"
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        measure("the same on two new workers", folder, *train, "--dask", cluster.scheduler_address)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (demo, scale, forecast, horizon, fleet)}
    if len(sys.argv) != 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        parts[sys.argv[1]](Path(name))
