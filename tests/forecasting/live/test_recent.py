"""A forecast from a database's recent rows and the weather service."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from champions import install_champion
from made_sites import PLANT
from weather_server import WeatherServer, made_up_weather

from fahsai.forecasting.live.issue_time import choose_issue_time
from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.live.recent import read_for_forecast
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site.site_file import make_site
from fahsai.forecasting.storage.workspace import Workspace

END = pd.Timestamp.now("UTC").floor("h")
DAYS = 400


def ago(days):
    return END - pd.Timedelta(days=days)


def ended(days):
    return f"DELETE FROM readings WHERE ts > {ago(days).timestamp()}"


def stuck(days):
    return f"UPDATE readings SET p = 3 WHERE ts > {ago(days).timestamp()}"


@pytest.fixture(scope="module")
def server():
    with WeatherServer() as server:
        yield server


def plant_in(folder, server):
    source = {
        "database": "PLANT_DB",
        "table": "readings",
        "label": "end",
        "columns": {"power": "p"},
        "units": {"power": "kW"},
    }
    keys = {"resolution": "1h", "horizon": 6, "weather": server.setting, "sources": [source]}
    site = make_site(PLANT | keys, folder / "site.yaml")
    return site, Workspace.open(folder / "workspace").folder(site)


@pytest.fixture(scope="module")
def trained(tmp_path_factory, server):
    folder = tmp_path_factory.mktemp("trained")
    stamps = int(END.timestamp()) - 3600 * np.arange(24 * DAYS)[::-1]
    sun = made_up_weather(PLANT["latitude"], PLANT["longitude"])("shortwave_radiation", stamps, 0)
    power = 0.009 * sun * np.random.default_rng(0).normal(1, 0.03, len(sun))
    with closing(sqlite3.connect(folder / "plant.db")) as database:
        pd.DataFrame({"ts": stamps, "p": power}).to_sql("readings", database, index=False)
    site, site_folder = plant_in(folder, server)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PLANT_DB", "sqlite:///plant.db")
        readings = read_sources(site, workspace=folder / "workspace")
    install_champion(site, readings.between(ago(100), ago(40)), site_folder, "blend")
    return folder


@pytest.fixture
def plant(trained, tmp_path, server, monkeypatch):
    monkeypatch.setenv("PLANT_DB", "sqlite:///plant.db")
    monkeypatch.setattr(server, "failure", None)
    return plant_in(shutil.copytree(trained, tmp_path / "plant"), server)


def forecast(site, folder, readings, at):
    return issue_forecast(site, readings, folder, choose_issue_time(site, readings, at))


@pytest.mark.parametrize(
    ("change", "at", "status", "reads_all"),
    [
        ("", None, "ok", False),
        ("", ago(20).isoformat(), "ok", False),
        (ended(30), None, "ok", False),
        (ended(30), END.isoformat(), "fallback", False),
        (ended(250), END.isoformat(), "fallback", False),
        (stuck(250), END.isoformat(), "fallback", True),
    ],
    ids=["fresh", "past", "ended", "stale", "long stale", "stuck"],
)
def test_recent_rows_give_the_forecast_that_all_rows_give(plant, change, at, status, reads_all):
    site, folder = plant
    with closing(sqlite3.connect(site.folder / "plant.db")) as database:
        database.executescript(change)
    recent = read_for_forecast(site, folder, at)
    everything = read_sources(site, workspace=site.folder / "workspace", at=at)
    assert (len(recent.measured["power"]) == len(everything.measured["power"])) == reads_all
    issued = forecast(site, folder, recent, at)
    assert issued.status == status, issued.reason
    shutil.rmtree(folder.live, ignore_errors=True)
    pd.testing.assert_frame_equal(issued.table, forecast(site, folder, everything, at).table)


def test_a_failing_service_degrades_the_forecast_and_does_not_lose_it(plant, server):
    site, folder = plant
    shutil.rmtree(site.folder / "workspace" / "weather")
    server.failure = "overloaded"
    issued = forecast(site, folder, read_for_forecast(site, folder), None)
    assert issued.status == "degraded"
    assert "The service is overloaded" in issued.reason
    assert np.isfinite(issued.table["forecast"]).all()
