"""Histories of made-up plants under drifting cloud, at any place and resolution."""

from pathlib import Path

import numpy as np
import pandas as pd
from made_sites import PLANT
from pvlib.solarposition import spa_python
from sarima_series import simulate

from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.site import make_site
from fahsai.forecasting.solar.kind import KIND


def plant(days=30, start="2023-03-05", missing=(), **keys):
    """`missing` lists spans of days. By default the data crosses the spring clock change."""
    source = {
        "path": "x.csv",
        "label": "start",
        "columns": {"power": "kW"},
        "units": {"power": "kW"},
    }
    site = make_site({**PLANT, "sources": [source], **keys}, Path("site.yaml"))
    first, length = pd.Timestamp(start, tz="UTC"), site.grid.length
    starts = site.grid.edges(first, first + pd.Timedelta(days=days))[:-1]
    elevation = spa_python(starts + length / 2, site.latitude, site.longitude)["elevation"]
    memory = np.exp(-length / pd.Timedelta(hours=3))
    sky = 0.6 + 0.3 * np.tanh(simulate(len(starts), 1, ar=[memory]) * np.sqrt(1 - memory**2))
    power = 9 * sky * np.maximum(np.sin(np.radians(elevation.to_numpy())), 0)
    ends = starts + length
    channel = pd.DataFrame({"start": starts, "end": ends, "known": ends, "value": power})
    day = (channel["start"] - first) / pd.Timedelta(days=1)
    for span in missing:
        channel = channel[~day[channel.index].between(*span)]
    return KIND.prepare(site, Readings({"power": channel.reset_index(drop=True)}))


def after(history, days):
    return history.start + pd.Timedelta(days=days)


def fitted(history, days, name="sarima", **params):
    forecaster = KIND.forecaster(name, params)
    forecaster.fit(history.until(after(history, days)))
    return forecaster
