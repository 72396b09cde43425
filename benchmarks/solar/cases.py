"""Special cases of docs/benchmarks-solar.md: python -m benchmarks.solar.cases DATA [CASE...]

`published` is SURFRAD beside others' forecasts, `snow` the bands on days of thaw, and
`no-readings` the `physical` model from the site file alone.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.support.solar_sites import SURFRAD_STATIONS, prepared, rms
from fahsai.forecasting.data.history import History
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.scoring.metrics import table_scores
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.fitting import fit_validated, refit

WINTER_MONTHS = (11, 12, 1, 2, 3, 4)


def published(data: Path) -> None:
    """RMSE [W/m2] in 2024, against the files' own values, on the rows that every model has."""
    folder, lines = data / "irradiance" / "surfrad", {}
    for name in SURFRAD_STATIONS:
        history, start = prepared(data, name)
        table, measured = (
            pd.read_csv(folder / f"{name}{part}.csv", index_col=0, parse_dates=True)
            for part in ("_published_2024", "")
        )
        issues = history.issues(start, history.end)
        for model in ("pretrained", "blend"):
            fitted = refit(model, {}, history.until(start), PastForecasts.empty(1))
            point = fitted.forecast(history, issues)["forecast"].to_numpy()
            table[model] = pd.Series(point, history.edges[issues + 1].tz_localize(None))
        observed = measured["measured_GHI"].where(measured["zenith_angle"] < 85)
        lines[name] = table.sub(observed, axis=0).dropna().apply(rms)
    table = pd.DataFrame(lines)
    print(table.assign(mean=table.mean(axis=1)).round(2).to_string())


def thaw_days(history: History) -> pd.DatetimeIndex:
    """Winter days that give over twice the day before, which gave under a quarter of a good day."""
    output = history.values("power")
    sun = history.calendar["cos_zenith"].iloc[: len(history)].tz_convert(history.site.timezone)
    daily = pd.DataFrame({"output": output, "sun": sun}).resample("D").sum()
    index = daily["output"] / daily["sun"]
    before = index.shift(1)
    thaw = (before < 0.25 * index.quantile(0.85)) & (index > 2 * before)
    return daily.index[thaw & daily.index.month.isin(WINTER_MONTHS)]


def snow(data: Path) -> None:
    for name in ("vermont", "trondheim"):
        history, start = prepared(data, name)
        model = fit_validated("blend", {}, history, KIND.split(history, start)).model
        table = model.backtest(history, start)[0]
        days = table["start"].dt.tz_convert(history.site.timezone).dt.normalize()
        thaw = days.isin(thaw_days(history))
        scores = table_scores(table[thaw], KIND.scale(history.site))
        print(f"{name}: {days[thaw].nunique()} days of thaw, coverage {scores['coverage_90']:.1f}")


def no_readings(data: Path) -> None:
    """Scores over the last 180 days, in which each of these plants has a weather forecast."""
    for name in ("hebei-07", "gefcom", "trondheim", "bangkok"):
        history, _ = prepared(data, name)
        unread = replace(history, measured=history.measured * np.nan)
        start = history.end - pd.Timedelta(days=180)
        model = refit("physical", {}, unread.until(start), PastForecasts.empty(history.horizon))
        issues = history.issues(start, history.end)
        table = model.forecast(unread, issues).assign(observed=history.observed(issues).ravel())
        scores = table_scores(table.dropna(subset="observed"), KIND.scale(history.site))
        print(name, {key: round(scores[key], 1) for key in ("nrmse", "nmbe", "coverage_90")})


CASES = {"published": published, "snow": snow, "no-readings": no_readings}

if __name__ == "__main__":
    with threadpool_limits(1):
        for case in sys.argv[2:] or CASES:
            CASES[case](Path(sys.argv[1]))
