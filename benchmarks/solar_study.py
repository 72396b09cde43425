"""The figures of docs/solar.md: python benchmarks/solar_study.py DATA_FOLDER PART

PART is `reference` (test scores), `shortcuts` (what fewer trees and SVR's row cap cost on
validation data) or `cost` (CPU time against the length of the history).
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fahsai.forecasting.grid import parse_time
from fahsai.forecasting.history import History
from fahsai.forecasting.model import bounded_prediction
from fahsai.forecasting.reading.sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.solar.kind import KIND

TEST_FROM = {"bangkok": "2024-03-01", "hebei-07": "2019-04-01", "devon": "2019-07-01"}
FAMILIES = ("linear", "mars", "svr", "forest", "xgboost", "ann")


def prepared(data: Path, name: str) -> tuple[History, pd.Timestamp]:
    site = load_site(data / "solar" / name / "site.yaml")
    history = KIND.prepare(site, read_sources(site))
    return history, parse_time(TEST_FROM[name], site.timezone, "test from")


def nrmse(history: History, start: pd.Timestamp, model: str, **params: int) -> np.ndarray:
    """Over all steps, at the first and at the last, from `start` on, after a fit up to then."""
    forecaster = KIND.forecaster(model, params)
    forecaster.fit(history.until(start))
    issues = history.issues(start, history.end)
    squares = (
        bounded_prediction(forecaster, history, issues).point - history.observed(issues)
    ) ** 2
    means = [np.nanmean(part) for part in (squares, squares[:, 0], squares[:, -1])]
    return 100 * np.sqrt(means) / KIND.scale(history.site)


def reference(data: Path) -> None:
    for name in TEST_FROM:
        history, test_from = prepared(data, name)
        for model in ("smart_persistence", "forest"):
            print(name, model, nrmse(history, test_from, model).round(2), flush=True)


def shortcuts(data: Path) -> None:
    for name in TEST_FROM:
        history, test_from = prepared(data, name)
        start, history = KIND.split(history, test_from).validation_start, history.until(test_from)
        for model, unlimited in (("forest", {"n_estimators": 1000}), ("svr", {"max_rows": 10**6})):
            default, full = (nrmse(history, start, model, **p)[0] for p in ({}, unlimited))
            print(f"{name} {model}: {default:.3f}, {full:.3f} with {unlimited}", end=" ")
            print(f"({default / full - 1:+.2%})", flush=True)


def cost(data: Path) -> None:
    history, _ = prepared(data, "devon")
    for model in FAMILIES:
        seconds = []
        for days in (20, 240, 480, 960):  # the first only pays for the imports
            part = history.until(history.start + pd.Timedelta(days=days))
            started = time.process_time()
            KIND.forecaster(model).fit(part)
            seconds.append(f"{days} days {time.process_time() - started:.1f} s")
        print(f"{model}: {', '.join(seconds[1:])}", flush=True)


if __name__ == "__main__":
    {"reference": reference, "shortcuts": shortcuts, "cost": cost}[sys.argv[2]](Path(sys.argv[1]))
