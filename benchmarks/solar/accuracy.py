"""The figures of docs/benchmarks-solar.md: `blend` beside its rivals, on the same rows.

Everything runs on one thread, and times are CPU seconds.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import psutil
from sklearn.ensemble import RandomForestRegressor
from table_gains import gain_over
from threadpoolctl import threadpool_limits

from benchmarks.support.peer import MLFORECAST_PEER, peer_python
from benchmarks.support.solar_sites import PLANTS, TEST_FROM, THAI_STATIONS, prepared, rms
from fahsai.forecasting.base.arrays import Floats
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.estimators.regressors import RandomForest
from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.models.forecaster import Forecaster
from fahsai.forecasting.models.model import Model, bounded_prediction
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import table_scores
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.per_step import Forest
from fahsai.forecasting.storage.model_store import load_model, save_model
from fahsai.forecasting.training.fitting import fit_validated

PARTS = ("forest", "mlforecast", "latency", "scaling", "day-ahead")
SITES = (*PLANTS, *THAI_STATIONS)
OURS = ("blend", "pretrained", "physical", "climatology_persistence", "smart_persistence")
SCALING_DAYS = (96, 960)

Result = tuple[Floats, float]  # forecasts of the test period, and the seconds that the fit took
STUDY_FEATURES = {
    "fit_clear_sky": True,
    "without": ["daily_ema", "envelope", "persistence", "solar_time", "other_readings", "weather"],
}


@dataclass(frozen=True)
class PlainRegressor:
    """scikit-learn's own forest, with the time of nothing but its `fit`."""

    Params, takes_turns = RandomForest.Params, False

    forest: RandomForestRegressor
    seconds: float

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        settings = params.model_dump(exclude={"max_rows"})
        settings["max_features"] = min(params.max_features, inputs.shape[1])
        began = time.thread_time()
        forest = RandomForestRegressor(**settings, random_state=seed).fit(inputs, target)
        return cls(forest, time.thread_time() - began)

    def predict(self, inputs: Floats) -> Floats:
        return self.forest.predict(inputs)


class PlainForest(Forest):
    regressor = PlainRegressor


def timed(forecaster: Forecaster, history: History, split: Split) -> Result:
    """Fit on a newly prepared history, so that nothing computed earlier is reused."""
    training = KIND.prepare(history.site, read_sources(history.site), None, split.test_start)
    began = time.process_time()
    forecaster.fit(training)
    seconds = time.process_time() - began
    issues = history.issues(split.test_start, split.end)
    return bounded_prediction(forecaster, history, issues).point, seconds


def study_forest(history: History, split: Split, trees: int) -> Result:
    forecaster = PlainForest(PlainForest.Params(n_estimators=trees, features=STUDY_FEATURES))
    point, _ = timed(forecaster, history, split)
    return point, sum(regressor.seconds for regressor in forecaster.regressors)


def mlforecast(history: History, split: Split, python: Path, folder: Path) -> Result:
    """The peer takes each row's newest weather run, so it suits only sites without issue times."""
    rows, site = np.arange(len(history)), history.site
    ahead = [history.calendar[name].to_numpy()[rows] for name in ("zenith", "solar_hour")]
    ahead += [history.known_ahead(v, rows, rows[:, None])[:, 0] for v in site.forecast_variables]
    columns = {"target": history.values(site.target), "observed": history.observed(rows)[:, 0]}
    columns |= {f"measured{n}": history.values(name) for n, name in enumerate(history.measured)}
    columns |= {f"ahead{n}": values for n, values in enumerate(ahead)}
    pd.DataFrame(columns).to_parquet(folder / "rows.parquet")
    task = {
        "per_day": site.grid.per_day,
        "horizon": history.horizon,
        "validation_start": history.row_at(split.validation_start),
        "test_start": history.row_at(split.test_start),
    }
    (folder / "task.json").write_text(json.dumps(task))
    subprocess.run([python, MLFORECAST_PEER, folder], check=True)
    with np.load(folder / "result.npz") as result:
        issues = history.issues(split.test_start, split.end) - task["test_start"]
        return result["point"][issues], float(result["seconds"])


def print_accuracy(
    history: History, split: Split, backtest: pd.DataFrame, results: dict[str, Result]
) -> None:
    scale = KIND.scale(history.site)
    scored = np.isfinite(history.observed(history.issues(split.test_start, split.end)))
    lines, last = {}, history.horizon
    steps = range(1, last + 1) if last <= 8 else (1, 2, 4, 8, last)
    reference = rms(results[KIND.reference][0][scored] - backtest["observed"])
    for name, (point, seconds) in results.items():
        table = backtest.assign(forecast=point[scored])
        gain = gain_over(backtest, table)
        lines[name] = {
            "NRMSE": table_scores(table, scale)["nrmse"],
            "skill [%]": 100 * (1 - rms(table["forecast"] - table["observed"]) / reference),
            **{step: table_scores(table[table["step"] == step], scale)["nrmse"] for step in steps},
            "blend's gain [%]": f"{gain.percent:.1f} ({gain.low:.1f} to {gain.high:.1f})",
            "fit [s]": seconds,
            "times blend's": seconds / results["blend"][1],
        }
    print(pd.DataFrame.from_dict(lines, orient="index").round(2).to_string())


def print_intervals(backtest: pd.DataFrame, scale: float) -> None:
    scores = table_scores(backtest, scale)
    by_step = [table_scores(rows, scale)["coverage_90"] for _, rows in backtest.groupby("step")]
    names = ("coverage_90", "coverage_80", "coverage_50", "width_90", "interval_score", "pinball")
    print(", ".join(f"{name} {scores[name]:.2f}" for name in names))
    print(f"coverage_90 by step: {min(by_step):.1f} to {max(by_step):.1f}")


def print_bias(backtest: pd.DataFrame) -> None:
    sums = backtest.groupby(backtest["start"].dt.strftime("%Y-%m"))[["forecast", "observed"]].sum()
    bias = 100 * (sums["forecast"] / sums["observed"] - 1)
    print("bias by month [% of the mean]:", bias.round(1).to_dict())


def print_day_ahead(data: Path, python: Path, folder: Path) -> None:
    """hebei-07 out to 48 hours: from every issue time, and tomorrow as issued at 10:00."""
    history, test_from = prepared(data, "hebei-07", horizon="48h")
    split, site = KIND.split(history, test_from), history.site
    issues = history.issues(split.test_start, split.end)
    points = {name: timed(KIND.forecaster(name), history, split)[0] for name in OURS}
    peer = mlforecast(history, split, python, folder)[0]
    points["mlforecast"] = np.clip(peer, 0, history.upcoming("upper", issues))
    hour = np.asarray(history.edges[issues].tz_convert(site.timezone).strftime("%H:%M"))[:, None]
    lead = np.arange(history.horizon) * 24 / site.grid.per_day
    parts = {
        "all steps": lead >= 0,
        "24 to 48 hours": lead >= 24,
        "tomorrow, at 10:00": (hour == "10:00") & (lead >= 14) & (lead < 38),
    }
    observed, scale = history.observed(issues), KIND.scale(site)
    lines = {
        title: {
            n: 100 * rms(np.where(part, p - observed, np.nan)) / scale for n, p in points.items()
        }
        for title, part in parts.items()
    }
    print(f"\nhebei-07, day ahead\n{pd.DataFrame(lines).round(2).to_string()}")


def print_latency(model: Model, history: History, folder: Path) -> None:
    """Issue a forecast every half-hour of a day, each from newly prepared readings, as live."""
    save_model(model, folder / history.site.name)
    model, readings = load_model(folder / history.site.name), read_sources(history.site)
    day = history.issues(history.end - pd.Timedelta(days=1), history.end)
    model = model.advanced(model.history_for(history.site, readings, history.edges[day[0] - 1]))
    spans = []
    for issue_time in history.edges[day]:
        began = time.process_time()
        recent = model.history_for(history.site, readings, issue_time)
        prepared_at = time.process_time()
        model = model.advanced(recent)
        answer(model, recent)
        spans.append((prepared_at - began, time.process_time() - prepared_at))
    cleaning, issuing = 1000 * np.array(spans).T
    print(
        f"one forecast with quantiles: median {np.median(issuing):.0f} ms, slowest "
        f"{issuing.max():.0f} ms, after {np.median(cleaning):.0f} ms to clean the readings"
    )


def fit_cost(data: Path, days: int) -> tuple[float, float]:
    """Seconds, and the peak growth of resident memory [MB]. Call it in a new process."""
    history, _ = prepared(data, "devon")
    KIND.forecaster("blend").fit(history.until(history.start + pd.Timedelta(days=5)))  # imports
    training, process = history.until(history.start + pd.Timedelta(days=days)), psutil.Process()

    def fit() -> float:
        began = time.thread_time()
        KIND.forecaster("blend").fit(training)
        return time.thread_time() - began

    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fit)
        while not running.done():
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
    return running.result(), (peak - before) / 1e6


def print_scaling(data: Path) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        costs = np.array([pool.submit(fit_cost, data, days).result() for days in SCALING_DAYS])
    for days, (seconds, megabytes) in zip(SCALING_DAYS, costs, strict=True):
        print(f"devon, {days} days: fit {seconds:.1f} s, {megabytes:.0f} MB")
    print("ratios: time {:.1f}, memory {:.1f}".format(*costs[1] / costs[0]))


def main(options: argparse.Namespace, folder: Path) -> None:
    needs_peer = {"mlforecast", "day-ahead"} & set(options.parts)
    python = peer_python(folder / "peer") if needs_peer else None
    for name in options.sites:
        history, test_from = prepared(options.data, name)
        split = KIND.split(history, test_from)
        model = fit_validated("blend", {}, history, split).model
        backtest = model.backtest(history, split.test_start)[0]
        results = {
            rival: timed(KIND.forecaster(rival), history, split)
            for rival in OURS
            if not KIND.forecaster_class(rival).unsuitable(history.site)
        }
        if "forest" in options.parts:
            results[f"forest, {options.trees} trees"] = study_forest(history, split, options.trees)
        has_runs = any(source.issue_time for source in history.site.sources)
        if python and "mlforecast" in options.parts and not has_runs:
            results["mlforecast"] = mlforecast(history, split, python, folder)
        # Every model is held within the same bounds as in `fahsai train`.
        upper = model.upper_bound(history, history.issues(split.test_start, split.end))
        results = {key: (np.clip(point, 0, upper), s) for key, (point, s) in results.items()}
        print(f"\n{name}, {len(backtest):,} rows from {TEST_FROM[name]}")
        print_accuracy(history, split, backtest, results)
        print_intervals(backtest, KIND.scale(history.site))
        print_bias(backtest)
        if "latency" in options.parts:
            print_latency(model, history, folder)
        sys.stdout.flush()
    if python and "day-ahead" in options.parts:
        print_day_ahead(options.data, python, folder)
    if "scaling" in options.parts:
        print_scaling(options.data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds solar/SITE/site.yaml")
    parser.add_argument("--sites", nargs="*", choices=SITES, default=SITES)
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--trees", type=int, default=1000, help="in each of the 24 forests")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args(), Path(scratch))
