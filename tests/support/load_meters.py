"""Made-up meters, as histories."""

from pathlib import Path

import numpy as np
import pandas as pd

from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.load.kind import KIND
from fahsai.forecasting.site import make_site
from fahsai.forecasting.training.fitting import fit_validated

ONLINE = ["oselm", "foselm", "oselm_similarity", "adaptive"]
ZONE = "America/New_York"


def demand(days, start="2023-01-02", freq="1h", noise=0.005, seed=0):
    """About 100, with a daily wave on the local clock and lower weekends."""
    count = round(pd.Timedelta(days=days) / pd.Timedelta(freq))
    times = pd.date_range(start, periods=count, freq=freq, tz=ZONE, unit="ns")
    hour = times.hour + times.minute / 60
    wave = (1 - np.cos(2 * np.pi * (hour - 3) / 24)) * np.where(times.day_of_week < 5, 25, 15)
    return pd.Series((75 + wave) * np.random.default_rng(seed).normal(1, noise, count), times)


def sunshine(like, peak):
    hour = like.index.hour + like.index.minute / 60
    return pd.Series(peak * np.maximum(np.sin(np.pi * (hour - 6) / 12), 0).round(6), like.index)


def channel(values, ahead=False):
    start = values.index.tz_convert("UTC")
    end = start + (start[1] - start[0])
    frame = pd.DataFrame(
        {"start": start, "end": end, "known": end, "value": values.to_numpy(float)}
    )
    if ahead:
        frame["known"] = frame["known"].where(frame["known"].isna())
    return frame.dropna(subset="value").reset_index(drop=True)


def meter(load, measured=None, ahead=None, delay=None, **keys):
    """A site and its readings."""
    measured, ahead = {"load": load, **(measured or {})}, ahead or {}
    source = {
        "path": "meter.csv",
        "label": "start",
        "columns": {name: name for name in measured},
        "forecasts": {name: name for name in ahead},
    } | ({"delay": delay} if delay else {})
    content = {"name": "meter", "kind": "load", "timezone": ZONE, "sources": [source], **keys}
    return make_site(content, Path("site.yaml")), Readings(
        {name: channel(values) for name, values in measured.items()},
        {name: channel(values, ahead=True) for name, values in ahead.items()},
    )


def history_of(load, measured=None, ahead=None, **keys):
    return KIND.prepare(*meter(load, measured, ahead, **keys))


def trained(name, history, hours=25, **params):
    """A model that has seen a history's first hours, and has no errors to calibrate on."""
    start = history.start + pd.Timedelta(hours=hours)
    return fit_validated(name, params, history, Split(start, start, history.end)).model


def backtest(name, history, **params):
    model = trained(name, history, **params)
    table = model.backtest(history, model.clock)[0]
    return table.assign(miss=(table["forecast"] - table["observed"]).abs())
