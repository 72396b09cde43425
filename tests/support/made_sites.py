"""Small made-up sites of each kind, as files."""

import numpy as np
import pandas as pd
import yaml
from pvlib.location import Location

from fahsai.cli.demo import write_demo

PLANT = {
    "name": "roof",
    "kind": "solar",
    "timezone": "Europe/Madrid",
    "latitude": 40.4,
    "longitude": -3.7,
    "capacity": "10 kW",
}


def solar_readings(days=45, seed=0, start="2023-02-20"):
    """15 minute readings under drifting cloud; by default they cross the spring clock change."""
    random = np.random.default_rng(seed)
    times = pd.date_range(start, periods=96 * days, freq="15min", tz="UTC")
    place = Location(PLANT["latitude"], PLANT["longitude"])
    clear = place.get_clearsky(times + pd.Timedelta("7.5min"), model="haurwitz")["ghi"].to_numpy()
    weather = pd.Series(random.normal(size=len(times))).ewm(alpha=0.12).mean().to_numpy() / 0.25
    sky = np.clip(0.8 + 0.3 * weather, 0.15, 1.0)
    irradiance = clear * (sky + (sky < 1) * random.normal(0, 0.04, len(times)))
    expected = np.clip(sky + np.repeat(random.normal(0, 0.08, len(times) // 8), 8), 0.1, 1)
    return pd.DataFrame(
        {
            "time": times,
            "P": 0.009 * irradiance * random.normal(1, 0.005, len(times)),
            "GHI": irradiance,
            "air": 12 + irradiance / 100 + random.normal(0, 0.3, len(times)),
            "GHI ahead": clear * expected,
        }
    ).round({"P": 4, "GHI": 1, "air": 2, "GHI ahead": 1})


def write_solar(folder, readings=None, power_only=False, **keys):
    """Write a plant's export and its site file, and return the site file."""
    folder.mkdir(parents=True, exist_ok=True)
    (solar_readings() if readings is None else readings).to_csv(folder / "plant.csv", index=False)
    source = {
        "path": "plant.csv",
        "label": "start",
        "columns": {"power": "P"},
        "units": {"power": "kW"},
    }
    if not power_only:
        source["columns"] |= {"irradiance": "GHI", "temperature": "air"}
        source["forecasts"] = {"irradiance": "GHI ahead"}
    site = folder / "site.yaml"
    site.write_text(
        yaml.safe_dump({**PLANT, "sources": [source], **keys}, allow_unicode=True), "utf-8"
    )
    return site


def write_site(kind, folder):
    return write_solar(folder) if kind == "solar" else write_demo(kind, folder)
