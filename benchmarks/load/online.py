"""The online models in docs/load.md: python -m benchmarks.load.online DATA [PART ...].

Every model starts on a meter's first 25 hours, and from then on forecasts before it learns.
The learners are compared without their correction of the mean error.
"""

import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.support.parts import run_parts
from fahsai.forecasting.base.arrays import Floats
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.estimators.oselm import OSELM
from fahsai.forecasting.load.kind import KIND
from fahsai.forecasting.models.model import Model
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import skill, table_scores
from fahsai.forecasting.site import Site, load_site
from fahsai.forecasting.storage.model_store import save_model
from fahsai.forecasting.training.fitting import fit_validated

ZONES = ("aep", "comed", "dayton", "deok", "dom", "duq", "ekpc", "fe", "ni")
YEAR, START = 8760, 25  # [hours]
# The study's method without Fahsai's defaults. It leaves the ridge open.
STUDY = {"ridge": 1e-3, "relearn": 0, "forgetting": 1.0}


@cache
def read(path: Path) -> tuple[Site, Readings]:
    site = load_site(path)
    return site, read_sources(site)


@cache
def zone_history(data: Path, zone: str, hours: int | None = YEAR) -> History:
    site, readings = read(data / "load" / "pjm" / f"{zone}.yaml")
    start = readings.measured["load"]["start"].iloc[0]
    return KIND.prepare(site, readings, start, start + pd.Timedelta(hours=hours) if hours else None)


def new_meter(name: str, history: History, **params: Any) -> Model:
    start = history.edges[START]
    if KIND.forecaster_class(name).online:
        params = {"correct_bias": False} | params
    return fit_validated(name, params, history, Split(start, start, history.end)).model


def next_hour(name: str, history: History, **params: Any) -> tuple[Floats, Floats]:
    """Absolute errors one hour ahead, and what was observed; NaN where it cannot be scored."""
    history, issues = history.shortened(1), np.arange(START, len(history))
    point = new_meter(name, history, **params).forecaster.predict(history, issues).point
    observed = history.observed(issues)
    return np.abs(point - observed)[:, 0], observed[:, 0]


def mape(name: str, history: History, **params: Any) -> float:
    errors, observed = next_hour(name, history, **params)
    return 100 * float(np.nanmean(errors / observed))


def show(title: str, rows: dict[str, Any]) -> None:
    print(f"\n{title}\n{pd.DataFrame(rows).T.to_string(float_format='{:.3f}'.format)}", flush=True)


def by_zone(data: Path, name: str, hours: int = YEAR, **params: Any) -> dict[str, float]:
    scores = {zone: mape(name, zone_history(data, zone, hours), **params) for zone in ZONES}
    return scores | {"mean": float(np.mean(list(scores.values())))}


def defaults(data: Path) -> None:
    names = [name for name in KIND.models if name not in ("seasonal_naive", "blend")]
    show("MAPE [%] one hour ahead", {name: by_zone(data, name) for name in names})


def day_ahead(data: Path) -> None:
    rows = {}
    for name in ("seasonal_naive", "oselm", "adaptive"):
        scores, inside = {}, []
        for zone in ZONES:
            history = zone_history(data, zone)
            table, _ = new_meter(name, history).backtest(history, history.edges[START])
            scores[zone] = table_scores(table, None)["mape"]
            covered = table["observed"].between(table["q05"], table["q95"])
            inside += list(100 * covered.groupby(table["step"]).mean())
        mean = np.mean(list(scores.values()))
        rows[name] = scores | {"mean": mean, "cover": np.mean(inside)}
        rows[name] |= {"cover min": min(inside), "cover max": max(inside)}
    naive, ours = rows["seasonal_naive"], rows["adaptive"]
    rows["gain [%]"] = {key: skill(ours[key], naive[key]) for key in (*ZONES, "mean")}
    show("MAPE [%] over 24 steps, and the 90 % intervals' coverage by zone and step", rows)


def study(data: Path) -> None:
    def run(name: str, hours: int = YEAR, **params: Any) -> dict[str, float]:
        return by_zone(data, name, hours, **STUDY | params)

    show("Ensemble size", {f"{n} members": run("oselm", members=n) for n in (1, 5, 10, 20)})
    first = START + 72
    starts = {
        f"{noise} {level:.0%}": run("oselm", first, noise=noise, noise_level=level)
        for noise in ("uniform", "gaussian")
        for level in (0.01, 0.05, 0.1)
    }
    alone = {"one member, foselm": run("foselm", first, members=1)}
    show("The first 72 forecasts", alone | {"foselm": run("foselm", first)} | starts)
    relearned = {f"relearn {r}": run("oselm", relearn=r) for r in (1, 3, 9)}
    relearned["relearn 0, ridge / 10"] = run("oselm", ridge=1e-4)
    relearned["forgetting 0.999"] = run("oselm", forgetting=0.999)
    show("Re-learning", relearned)
    thresholds = {str(t): run("oselm_similarity", threshold=t) for t in (0.3, 0.5, 0.7, 0.9)}
    show("Similarity threshold", thresholds)


def growing_pv(data: Path) -> None:
    """The farm's output, from a fifth of its real size, grown at the start of each quarter."""
    site, readings = read(data / "load" / "devon" / "site.yaml")
    farm = readings.measured["generation"]
    quarters = (farm["start"] - farm["start"].iloc[0]) // pd.Timedelta(days=365.25 / 4)
    sizes = {f"+{g:.0%}": 0.2 * (1 + g) ** quarters for g in (0, 0.05, 0.1)} | {"real": 1.0}
    variants = {
        "persistence": ("persistence", {}),
        "oselm, study": ("oselm", STUDY),
        "oselm, study, relearn 3": ("oselm", STUDY | {"relearn": 3}),
        "oselm": ("oselm", {}),
        "adaptive": ("adaptive", {}),
    }
    rows: dict[str, dict[str, float]] = {label: {} for label in variants}
    for growth, size in sizes.items():
        measured = {**readings.measured, "generation": farm.assign(value=farm["value"] * size)}
        history = KIND.prepare(site, replace(readings, measured=measured))
        for label, (name, params) in variants.items():
            rows[label][growth] = float(np.nanmean(next_hour(name, history, **params)[0]))
    show("Devon's net load: MAE [MW] one hour ahead, by PV growth a quarter", rows)


def eleven_years(data: Path) -> None:
    history, rows = zone_history(data, "aep", None), {}
    variants = {"oselm": ("oselm", {}), "oselm, study": ("oselm", STUDY)}
    for label, (name, params) in (variants | {"adaptive": ("adaptive", {})}).items():
        errors, observed = next_hour(name, history, **params)
        years = np.arange(len(errors)) // YEAR + 1
        rows[label] = pd.Series(100 * errors / observed).groupby(years).mean().loc[:11]
    show("AEP: MAPE [%] one hour ahead in each year of unbroken learning", rows)


def speed(data: Path) -> None:
    rows = {}
    for name in ("oselm", "oselm_similarity", "adaptive"):
        history = replace(zone_history(data, "aep"))  # a copy has nothing worked out in advance
        started = time.process_time()
        next_hour(name, history)
        seconds = time.process_time() - started
        with tempfile.TemporaryDirectory() as folder:
            size = save_model(new_meter(name, history).advanced(history), Path(folder) / "model")
        rows[name] = {"CPU [s]": seconds, "stored [MB]": size / 1e6}
    windows = sliding_window_view(pd.Series(history.values("load")).ffill().to_numpy(), START)
    samples = (windows / windows[:, :-1].max(axis=1, keepdims=True))[:, None]
    machine, started = OSELM().fit(samples[0, :, :-1], samples[0, :, -1]), time.process_time()
    for sample in samples[1:]:
        machine.predict(sample[:, :-1])
        machine.partial_fit(sample[:, :-1], sample[:, -1])
    rows["OSELM, a call an hour"] = {"CPU [s]": time.process_time() - started}
    show("A year of one-step forecasts and updates; the stored model has 24 steps", rows)


if __name__ == "__main__":
    run_parts(__doc__, [defaults, day_ahead, study, growing_pv, eleven_years, speed])
