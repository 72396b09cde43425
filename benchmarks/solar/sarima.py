"""Seasonal ARIMA on the public data sets: accuracy, resolutions, the study's coefficients, speed.

python -m benchmarks.solar.sarima DATA [sites] [resolutions] [coefficients] [speed]
"""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

from benchmarks.support.parts import run_parts
from fahsai.forecasting.base.arrays import Floats, Rows
from fahsai.forecasting.base.grid import parse_time
from fahsai.forecasting.data.history import History
from fahsai.forecasting.estimators.sarima import Order, RecursiveSarima, fit_conditional
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site, make_site
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.sarima.params import SarimaParams
from fahsai.forecasting.training.candidates import built_in_space
from fahsai.forecasting.training.tuning import Tuner

TEST_FROM = {"bangkok": "2024-03-01", "hebei-07": "2019-04-01", "devon": "2019-07-01"}
NEW_YEAR = pd.Timestamp("2024-01-01", tz="Asia/Bangkok")
STUDY: dict[str, Any] = {"ar": 1, "diff": 1, "hours": (6, 19), "sun_scaled": False}
FORTNIGHT = pd.Timedelta(days=14)
HOURS, STEPS = 4, 10


def bangkok_irradiance(data: Path, minutes: int) -> History:
    site = load_site(data / "solar" / "bangkok" / "site.yaml")
    changes = {
        "resolution": f"{minutes}min",
        "horizon": max(STEPS, HOURS * 60 // minutes),
        "sources": [source for source in site.sources if "irradiance" in source.columns],
    }
    site = make_site(site.model_dump(exclude_unset=True) | changes, site.path)
    return KIND.prepare(site, read_sources(site))


def errors(
    history: History, fit_until: pd.Timestamp, issues: Rows, name: str, **params: Any
) -> Floats:
    """Shaped (issues, steps), with NaN where a step is not scored."""
    forecaster = KIND.forecaster(name, params)
    forecaster.fit(history.until(fit_until))
    return bounded_prediction(forecaster, history, issues).point - history.observed(issues)


def rmse(values: Floats, axis: int | None = None) -> Any:
    return np.sqrt(np.nanmean(values**2, axis=axis))


def show(title: str, rows: dict[Any, Any], columns: Any = None, decimals: int = 1) -> None:
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    print(f"\n{title}\n{table.to_string(float_format=f'{{:.{decimals}f}}'.format)}", flush=True)


def sites(data: Path) -> None:
    rows = {}
    for name, day in TEST_FROM.items():
        site = load_site(data / "solar" / name / "site.yaml")
        history = KIND.prepare(site, read_sources(site))
        split = KIND.split(history, parse_time(day, site.timezone, "test from"))
        start, issues = split.test_start, history.issues(split.test_start, history.end)
        tuned = Tuner(
            "sarima", history, split, built_in_space("solar", "sarima"), "quick", {}
        ).run()
        runs = {
            "smart_persistence": errors(history, start, issues, "smart_persistence"),
            "sarima": errors(history, start, issues, "sarima"),
            "sarima, fixed": errors(history, start, issues, "sarima", recursive=False),
            "sarima, quick search": errors(history, start, issues, "sarima", **tuned),
        }
        for label, error in runs.items():
            percent = 100 * error / KIND.scale(site)
            rows[f"{name}: {label}"] = [rmse(percent), *rmse(percent, 0)[[0, -1]]]
    show("Test NRMSE [% of capacity]", rows, ["all steps", "step 1", "step 8"], 2)


def resolutions(data: Path) -> None:
    by_step, by_hour = {}, {}
    for minutes in (5, 15, 60):
        history, per_hour = bangkok_irradiance(data, minutes), 60 // minutes
        issues = history.issues(NEW_YEAR, pd.Timestamp("2024-06-30", tz=NEW_YEAR.tz))
        for fit, until in (("a year", NEW_YEAR), ("14 days", history.start + FORTNIGHT)):
            for kind in ("fixed", "recursive"):
                error = errors(history, until, issues, "sarima", recursive=kind == "recursive")
                label = f"{minutes} min, fitted on {fit}, {kind}"
                by_step[label] = rmse(error[:, :STEPS], 0)
                on_the_hour = error[::per_hour, : HOURS * per_hour]
                by_hour[label] = on_the_hour.reshape(-1, HOURS, per_hour).mean(axis=2)
    common = np.isfinite(list(by_hour.values())).all(axis=0)
    show(
        f"RMSE [W/m2] of hourly means, issued on the hour ({common.sum()} common), by hour ahead",
        {label: rmse(np.where(common, error, np.nan), 0) for label, error in by_hour.items()},
        range(1, HOURS + 1),
    )
    show("RMSE [W/m2] of each resolution's own intervals, by step", by_step, range(1, STEPS + 1))


def coefficients(data: Path) -> None:
    rows = {}
    for minutes, ma in ((5, 4), (15, 4), (60, 2)):
        fit = SarimaParams(ma=ma, **STUDY).fit(bangkok_irradiance(data, minutes).until(NEW_YEAR))
        rows[f"{minutes} min {fit.order}"] = dict(
            zip(fit.order.names, fit.coefficients, strict=True)
        )
    show("Bangkok's irradiance in 2023", rows, decimals=3)


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats


def peak_megabytes(work: Callable[[], object]) -> float:
    """The whole process's resident memory, sampled while it works."""
    worker, process, peak = threading.Thread(target=work), psutil.Process(), 0
    worker.start()
    while worker.is_alive():
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.002)
    return peak / 1e6


def speed(data: Path) -> None:
    study = SarimaParams(**STUDY)
    history = bangkok_irradiance(data, 5)
    series, period = study.training_series(history.until(NEW_YEAR))
    # No 3 minute data is public: the 5 minute year is interpolated, with its missing days cut out
    # and made up by repetition.
    days = series.values[: len(series.values) // period * period]
    finer = np.interp(np.arange(0, len(days), period / 260), np.arange(len(days)), days)
    finer = finer[: len(finer) // 260 * 260].reshape(-1, 260)
    year = np.resize(finer[np.isfinite(finer).any(axis=1)], 365 * 260)
    order = Order(3, 1, 4, 2, 1, 1, 260)
    peak = peak_megabytes(lambda: fit_conditional(year, order))
    seconds = cpu_seconds(lambda: fit_conditional(year, order))
    print(f"\n{order} on {len(year)} values: {seconds:.2f} s, process peak {peak:.0f} MB")

    model = RecursiveSarima.start(fit_conditional(year, order), 0.9999)
    print(f"  one reading: {1e3 * cpu_seconds(lambda: model.track(year[:1]), 1000):.3f} ms")
    each = cpu_seconds(lambda: model.track(year[:10000])) / 10000
    print(f"  a reading within a pass: {1e3 * each:.3f} ms")
    forecaster, noon = KIND.forecaster("sarima"), NEW_YEAR + pd.Timedelta(hours=10)
    forecaster.fit(history.until(noon))
    recent = KIND.prepare(history.site, history.readings, noon - pd.Timedelta(days=35))
    runs = iter([recent.until(noon + (n + 1) * history.site.grid.length) for n in range(50)])
    each = cpu_seconds(lambda: forecaster.update(next(runs)), 50)
    print(f"The forecaster's update by one 5 minute row, given 35 days: {1e3 * each:.3f} ms")
    against_sarimax(study.training_series(bangkok_irradiance(data, 60).until(NEW_YEAR))[0].values)


def against_sarimax(hourly: Floats) -> None:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    days = hourly[np.isfinite(hourly).argmax() // 13 * 13 :].reshape(-1, 13)
    values, order = days[np.isfinite(days).all(axis=1)].ravel(), Order(1, 1, 2, 0, 1, 1, 13)
    ours, fits = cpu_seconds(lambda: fit_conditional(values, order), 20), []
    exact = SARIMAX(values, order=(1, 1, 2), seasonal_order=(0, 1, 1, 13))
    theirs = cpu_seconds(lambda: fits.append(exact.fit(disp=False, cov_type="none")))
    fit = fit_conditional(values, order)
    apart = np.abs(RecursiveSarima.start(fit).forecast(STEPS) - fits[0].forecast(STEPS)).max()
    show(
        f"{order} on {len(values)} values: {ours:.4f} s against SARIMAX's {theirs:.1f} s, "
        f"{theirs / ours:.0f} times as fast; {STEPS} forecasts within {apart:.1f} W/m2",
        {"ours": fit.coefficients, "SARIMAX": fits[0].params[:-1]},
        order.names,
        3,
    )


if __name__ == "__main__":
    run_parts(__doc__, [speed, coefficients, sites, resolutions])
