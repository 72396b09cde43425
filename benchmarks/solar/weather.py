"""The figures of docs/weather.md: `blend` with weather from a local service, against files."""

import argparse
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from weather_server import WeatherServer

from benchmarks.solar.study import errors
from benchmarks.support.solar_sites import prepared
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import Site
from fahsai.forecasting.site.site_file import make_site
from fahsai.forecasting.solar.kind import KIND

INSTANTS = {
    "nwp_temperature": "temperature_2m",
    "nwp_humidity": "relative_humidity_2m",
    "nwp_windspeed": "wind_speed_10m",
}


def hourly_weather(path: Path) -> pd.DataFrame:
    """The plant's quarter-hourly weather forecasts, with the service's names and labels."""
    table = pd.read_csv(path, index_col="date_time", parse_dates=True).tz_localize("UTC")
    means = table["nwp_globalirrad"].resample("h", label="right").mean()
    around_the_hour = table[list(INSTANTS)].rolling(2).mean().resample("h").first()
    return around_the_hour.rename(columns=INSTANTS).assign(shortwave_radiation=means)


def changed(site: Site, file_forecasts: bool, **keys: object) -> Site:
    content = site.model_dump(exclude_defaults=True)
    if not file_forecasts:
        del content["sources"][0]["forecasts"]
    return make_site(content | keys, site.path)


def print_accuracy(data: Path, horizon: str) -> None:
    history, test_start = prepared(data, "hebei-07")
    with WeatherServer(hourly_weather(history.site.folder / "station07.csv")) as server:
        sites = {
            "files": changed(history.site, True, horizon=horizon),
            "service": changed(history.site, False, horizon=horizon, weather=server.setting),
            "no weather": changed(history.site, False, horizon=horizon),
        }
        for name, site in sites.items():
            error = errors(KIND.prepare(site, read_sources(site)), test_start, "blend")
            print(f"{horizon}, {name}: RMSE {np.sqrt(np.nanmean(error**2)):.3f} % of capacity")
        print(f"{len(server.requests)} requests, which count as {server.weight:.0f} calls")


def print_day_of_forecasts() -> None:
    """The requests for a day of forecasts 5 minutes apart, on a simulated clock."""
    with WeatherServer() as server, tempfile.TemporaryDirectory() as folder:
        place = {"timezone": "Asia/Bangkok", "latitude": 13.7, "longitude": 100.5}
        keys = {"name": "roof", "kind": "solar", "capacity": "5 kW", "horizon": "48h", **place}
        site = make_site(keys | {"weather": server.setting}, Path(folder) / "site.yaml")
        for now in time.time() + 300 * np.arange(288):
            with patch("time.time", return_value=now):
                read_sources(site, lenient=True, workspace=Path(folder))
        size = sum(path.stat().st_size for path in Path(folder).rglob("*.sqlite"))
        print(f"288 forecasts: {len(server.requests)} requests, archive of {size / 1000:.0f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of data sets")
    parser.add_argument("--horizons", nargs="*", default=["4h", "24h"])
    parser.add_argument("--requests", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for horizon in arguments.horizons:
            print_accuracy(arguments.data, horizon)
        if arguments.requests:
            print_day_of_forecasts()


if __name__ == "__main__":
    main()
