"""Made-up plants in memory that have a weather forecast."""

from dataclasses import replace

import pandas as pd
from solar_plants import plant_readings, plant_site

from fahsai.forecasting.solar.kind import KIND


def runs(values, lead=None):
    """A forecast channel, issued `lead` before each interval or at no stated time."""
    channel = plant_readings(values.to_frame("value")).measured["value"]
    return channel.assign(known=channel["start"] - pd.to_timedelta([lead] * len(channel)))


def with_forecasts(table, forecasts, **keys):
    site = plant_site(list(table), **keys)
    source = site.sources[0].model_copy(update={"forecasts": {name: name for name in forecasts}})
    readings = replace(plant_readings(table), forecasts=forecasts)
    return KIND.prepare(site.model_copy(update={"sources": [source]}), readings)
