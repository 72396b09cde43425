"""Made-up plants in memory, whose light comes from pvlib."""

from pathlib import Path

import numpy as np
import pandas as pd
from pvlib import clearsky, irradiance, solarposition

from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.site import make_site
from fahsai.forecasting.solar.kind import KIND

PLACE = {"timezone": "Europe/Madrid", "latitude": 40.4, "longitude": -3.7}


def plant_site(variables=("power", "irradiance"), **keys):
    source = {"path": "plant.csv", "label": "start", "columns": {name: name for name in variables}}
    if "power" in variables:
        source["units"] = {"power": "kW"}
    content = {"name": "plant", "kind": "solar", "capacity": "10 kW", "sources": [source]}
    return make_site(content | PLACE | keys, Path("site.yaml"))


def sunlight(days, start="2023-04-01", freq="30min", cloudy=True, tilt=0, azimuth=180, **place):
    """`irradiance` on the horizontal, and the `power` of a 10 kW array, by interval start."""
    place, step = PLACE | place, pd.Timedelta(freq)
    times = pd.date_range(start, periods=pd.Timedelta(days=days) // step, freq=freq, tz="UTC")
    sun = solarposition.spa_python(times + step / 2, place["latitude"], place["longitude"])
    ghi = clearsky.haurwitz(sun["zenith"])["ghi"]
    if cloudy:
        noise = pd.Series(np.random.default_rng(0).normal(size=len(times))).ewm(alpha=0.1).mean()
        ghi *= np.clip(0.85 + 0.25 * noise / noise.std(), 0.2, 1).to_numpy()
    parts = irradiance.erbs(ghi, sun["zenith"], sun.index.day_of_year.to_numpy())
    plane = irradiance.get_total_irradiance(
        tilt, azimuth, sun["zenith"], sun["azimuth"], parts["dni"], ghi, parts["dhi"]
    )["poa_global"]
    return pd.DataFrame({"power": 0.008 * plane, "irradiance": ghi}).set_axis(times)


def plant_readings(table):
    step = table.index[1] - table.index[0]
    start = table.index.as_unit("ns")
    frame = pd.DataFrame({"start": start, "end": start + step, "known": start + step})
    return Readings(
        {
            name: frame.assign(value=values.to_numpy()).dropna().reset_index(drop=True)
            for name, values in table.items()
        }
    )


def plant_history(table, start=None, end=None, **keys):
    return KIND.prepare(plant_site(list(table), **keys), plant_readings(table), start, end)


def utc(text):
    return pd.Timestamp(text, tz="UTC")
