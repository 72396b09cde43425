"""The figures for `blend` in docs/load.md: python -m benchmarks.load.blend DATA [PART ...].

Each model is fitted once, before the test period. From then on it forecasts before it learns.
"""

import json
import os
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.load.online import ZONES, by_zone, read, show
from benchmarks.support.parts import run_parts
from benchmarks.support.peer import MLFORECAST_PEER, peer_python
from fahsai.forecasting.base.arrays import Floats
from fahsai.forecasting.data.history import History, take
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.load.kind import KIND
from fahsai.forecasting.load.report import daily_peaks
from fahsai.forecasting.models.forecaster import Forecaster
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import point_scores, table_scores
from fahsai.forecasting.site import Site, make_site
from fahsai.forecasting.training.fitting import fit_forecaster, fit_validated

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
CAR_KW, CAR_HOURS = 7.0, 6


def fitted(name: str, history: History, until: pd.Timestamp) -> Forecaster:
    return fit_forecaster(KIND.forecaster(name), history.until(until))


def new_england(data: Path) -> tuple[Site, Readings, pd.Timestamp, pd.Timestamp]:
    site, readings = read(data / "load" / "isone" / "site.yaml")
    content = yaml.safe_load(site.path.read_text()) | {"issue_times": ["00:00"]}
    start, end = (pd.Timestamp(year, tz=site.timezone) for year in ("2006", "2007"))
    return make_site(content, site.path), readings, start, end


def isone(data: Path) -> None:
    """2006, issued at midnight, with the observed temperature as its forecast."""
    site, readings, start, end = new_england(data)
    history, rows = KIND.prepare(site, readings, None, end), {}
    for name in ("blend", "adaptive"):
        model = fit_validated(name, {}, history, KIND.split(history, start)).model
        table = model.backtest(history, start)[0]
        scores, peaks = table_scores(table, None), daily_peaks(history, table)
        holiday = history.calendar["holiday"].loc[table["start"]].to_numpy()
        rows[name] = {
            "MAPE": scores["mape"],
            "90 % band covers": scores["coverage_90"],
            "holidays": table_scores(table[holiday], None)["mape"],
            "peak's MAPE": 100 * (peaks["forecast"] / peaks["observed"] - 1).abs().mean(),
            "peak's hour right": 100 * (peaks["hours_late"] == 0).mean(),
            "within an hour": 100 * (peaks["hours_late"].abs() <= 1).mean(),
        }
    show("ISO New England, 2006, issued at midnight [%]", rows)


def isone_inputs(data: Path) -> None:
    """The same with forecast errors of 1.5 K that last about 12 hours, and stale readings."""
    site, readings, start, end = new_england(data)
    weather = readings.forecasts["temperature"]
    noise = pd.Series(np.random.default_rng(0).normal(size=len(weather))).ewm(alpha=1 / 12).mean()
    noisy = weather.assign(value=weather["value"] + 1.5 * (noise / noise.std()).to_numpy())
    history = KIND.prepare(site, replace(readings, forecasts={"temperature": noisy}), None, end)
    issues, rows = history.issues(start, end), {}
    # No readings on the last two days of each fortnight.
    lost = (np.arange(len(history)) - issues[0]) // 24 % 14 >= 12
    load = history.measured["load"].mask(lost & (history.measured.index >= start))
    gappy = replace(history, measured=history.measured.assign(load=load))
    for name in ("blend", "adaptive"):
        model, observed = fitted(name, history, start), history.observed(issues)
        errors = 100 * np.abs(model.predict(history, issues).point / observed - 1)
        stale = 100 * np.abs(model.predict(gappy, issues[14::14]).point / observed[14::14] - 1)
        rows[name] = {
            "all days": np.nanmean(errors),
            "every 14th": np.nanmean(errors[14::14]),
            "those, two days stale": np.nanmean(stale),
        }
    show("ISO New England: MAPE [%] with an error of 1.5 K in the temperature forecast", rows)


def pjm(data: Path) -> None:
    rows = {name: by_zone(data, name, correct_bias=True) for name in ("blend", "adaptive")}
    show(f"MAPE [%] one hour ahead, in the first year of {len(ZONES)} zones", rows)


def home(data: Path, number: int) -> tuple[Site, Readings, pd.Timestamp]:
    path = data / "load" / "homes" / "site.yaml"
    content = yaml.safe_load(path.read_text())
    content["sources"][0]["columns"]["load"] = f"Building_{number}"
    site = make_site(content, path)
    return site, read_sources(site), pd.Timestamp("2016-11-01", tz=site.timezone)


def with_car(
    site: Site, readings: Readings, first: pd.Timestamp, nights: int, kw: float
) -> History:
    """A history that ends at the midnight after some nights of charging from 00:00."""
    meter = readings.measured["load"]
    charging = (meter["start"] >= first) & ((meter["start"] - first) % DAY < CAR_HOURS * HOUR)
    meter = meter.assign(value=meter["value"] + kw * charging)
    return KIND.prepare(
        site, replace(readings, measured={"load": meter}), None, first + nights * DAY
    )


def homes(data: Path) -> None:
    """Homes 1, 3, 5 and 7 served to choose the defaults. The others did not."""
    rows = {}
    for number in range(1, 9):
        site, readings, start = home(data, number)
        history = KIND.prepare(site, readings)
        issues = history.issues(start, history.end)
        observed, steps = history.observed(issues), history.steps(issues)
        earlier = take(history.truth(), np.arange(steps.max() + 1)[:, None] - 24 * np.arange(1, 15))
        usual = pd.DataFrame(earlier).mean(axis=1).to_numpy()[steps]
        row, models = {}, {name: fitted(name, history, start) for name in ("blend", "adaptive")}
        for name, model in models.items():
            scores = point_scores(model.predict(history, issues).point, observed, None)
            row[f"{name} RMSE"] = scores["rmse"] / point_scores(usual, observed, None)["rmse"]
            row[f"{name} energy %"] = 100 + scores["nmbe"]

        def next_day(nights: int, kw: float) -> Floats:
            seen = with_car(site, readings, start + 7 * DAY, nights, kw)  # noqa: B023
            return models["blend"].predict(seen, np.array([len(seen)])).point[0]  # noqa: B023

        row["one night: rise %"] = 100 * (next_day(1, CAR_KW).sum() / next_day(1, 0).sum() - 1)
        learned = (next_day(14, CAR_KW) - next_day(14, 0))[:CAR_HOURS].mean()
        rows[number] = row | {"14 nights: learned %": 100 * learned / CAR_KW}
    mean = {"mean": pd.DataFrame(rows).mean(axis=1)}
    show("Homes: RMSE over that of the same hour's two-week mean, energy, and a car", rows | mean)


def mlforecast(history: History, validation_start: int, test_start: int, folder: Path) -> Floats:
    """LightGBM per step on lags, rolling means and the calendar; see mlforecast_peer.py."""
    python = os.environ.get("FAHSAI_PEER_PYTHON") or peer_python(folder / "peer")
    rows, calendar = np.arange(len(history)), history.calendar.iloc[: len(history)]
    load = pd.Series(history.values("load"))
    columns = {"target": load, "observed": history.observed(rows)[:, 0]}
    columns |= {f"measured{n}": history.values(name) for n, name in enumerate(history.measured)}
    for name in ("hour", "weekday", "day_off", "holiday"):
        columns[f"ahead_{name}"] = calendar[name].to_numpy(float)
    columns["ahead_date"] = calendar.index.day_of_year.to_numpy(float)
    columns["ahead_last_week"] = load.shift(7 * history.site.grid.per_day)
    pd.DataFrame(columns).to_parquet(folder / "rows.parquet")
    task = {"per_day": history.site.grid.per_day, "horizon": history.horizon}
    task |= {"validation_start": validation_start, "test_start": test_start}
    (folder / "task.json").write_text(json.dumps(task))
    subprocess.run([python, MLFORECAST_PEER, folder], check=True)
    with np.load(folder / "result.npz") as result:
        return result["point"]


def peers(data: Path) -> None:
    """The last fifth of each history. FAHSAI_PEER_PYTHON may name a Python that has mlforecast."""
    for meter in ("reunion", "devon"):
        history = KIND.prepare(*read(data / "load" / meter / "site.yaml"))
        split = KIND.split(history, None)
        issues = history.issues(split.test_start, split.end)
        points = {
            name: fitted(name, history, split.test_start).predict(history, issues).point
            for name in ("blend", "adaptive")
        }
        with tempfile.TemporaryDirectory() as folder:
            validation_start = history.row_at(split.validation_start)
            points["mlforecast"] = mlforecast(
                history, validation_start, int(issues[0]), Path(folder)
            )
        scores = {n: point_scores(p, history.observed(issues), None) for n, p in points.items()}
        shown = {name: {key: s[key] for key in ("nrmse", "nmae")} for name, s in scores.items()}
        show(f"{meter}: errors over 24 steps [% of the mean absolute load]", shown)


if __name__ == "__main__":
    run_parts(__doc__, [isone, homes, peers, pjm, isone_inputs])
