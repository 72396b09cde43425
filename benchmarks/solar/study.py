"""The figures of docs/solar.md: python -m benchmarks.solar.study DATA PART

PART is `reference` (test scores), `shortcuts` (what fewer trees and SVR's row cap cost on
validation data) or `cost` (CPU time against the length of the history).
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.support.solar_sites import prepared, rms
from fahsai.forecasting.data.history import History
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.solar.kind import KIND

SITES = ("bangkok", "hebei-07", "devon")
FAMILIES = ("linear", "mars", "svr", "forest", "xgboost", "ann")


def errors(
    history: History, start: pd.Timestamp, model: str, seed: int = 0, **params: int
) -> np.ndarray:
    """Errors [% of capacity] by issue time and step from `start` on, after a fit up to then."""
    forecaster = KIND.forecaster(model, params)
    forecaster.seed = seed
    forecaster.fit(history.until(start))
    issues = history.issues(start, history.end)
    point = bounded_prediction(forecaster, history, issues).point
    return 100 * (point - history.observed(issues)) / KIND.scale(history.site)


def reference(data: Path) -> None:
    for name in SITES:
        history, test_from = prepared(data, name)
        for model in ("smart_persistence", "forest"):
            found = errors(history, test_from, model)
            whole, first, last = map(rms, (found, found[:, 0], found[:, -1]))
            print(f"{name} {model}: {whole:.2f} ({first:.2f}, {last:.2f})", flush=True)


def shortcuts(data: Path) -> None:
    for name in SITES:
        history, test_from = prepared(data, name)
        start, history = KIND.split(history, test_from).validation_start, history.until(test_from)
        # Trees are independent draws, so n of them add variance / n to the mean squared error of
        # an endless forest. Two seeds' forecasts differ by twice that.
        one, other = (errors(history, start, "forest", seed) for seed in (0, 1))
        square, excess = (rms(one) ** 2 + rms(other) ** 2) / 2, rms(one - other) ** 2 / 2
        print(f"{name} forest: {np.sqrt(square / (square - excess)) - 1:+.2%} over endless trees")
        capped, full = (rms(errors(history, start, "svr", **p)) for p in ({}, {"max_rows": 10**6}))
        print(f"{name} svr: {capped / full - 1:+.2%} over all rows", flush=True)


def cost(data: Path) -> None:
    history, _ = prepared(data, "devon")
    for model in FAMILIES:
        seconds = []
        for days in (20, 240, 720):  # the first only pays for the imports
            part = history.until(history.start + pd.Timedelta(days=days))
            started = time.process_time()
            KIND.forecaster(model).fit(part)
            seconds.append(f"{days} days {time.process_time() - started:.1f} s")
        print(f"{model}: {', '.join(seconds[1:])}", flush=True)


if __name__ == "__main__":
    {"reference": reference, "shortcuts": shortcuts, "cost": cost}[sys.argv[2]](Path(sys.argv[1]))
