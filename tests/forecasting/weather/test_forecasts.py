"""The weather service through `read_sources`, against a local server."""

import logging
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from made_sites import PLANT
from weather_server import DAY, FAILURES, HOUR, WeatherServer, made_up_weather

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site.site_file import make_site
from fahsai.forecasting.weather import rate_limiter
from fahsai.forecasting.weather.open_meteo import OpenMeteo

NOW = pd.Timestamp("2025-06-10 09:07", tz="UTC")
MINUTE = 60


class Clock:
    def __init__(self):
        self.seconds = NOW.timestamp()

    def advance(self, seconds):
        self.seconds += seconds

    @property
    def now(self):
        return pd.Timestamp(self.seconds, unit="s", tz="UTC")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "time", lambda: clock.seconds)
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)
    return clock


def telling_runs(name, stamps, runs):
    """The wind speed says which run a value is from: one m/s for each day since 1 May 2025."""
    if name == "wind_speed_10m":
        return np.clip((runs - pd.Timestamp("2025-05-01").timestamp()) / DAY, 0, 100)
    return made_up_weather(PLANT["latitude"], PLANT["longitude"])(name, stamps, runs)


def run_start(wind_speed):
    return pd.Timestamp("2025-05-01").timestamp() + wind_speed * DAY


@pytest.fixture
def server():
    with WeatherServer(telling_runs) as server:
        yield server


def plant(folder, server, days=10, end="2025-06-09 22:00", source=(), more=(), **keys):
    """By default its export ends at the last local midnight."""
    sources = list(more)
    if days:
        times = pd.date_range(end=end, periods=96 * days + 1, freq="15min", tz="UTC")[:-1]
        pd.DataFrame({"time": times, "P (kW)": 1.0}).to_csv(folder / "plant.csv", index=False)
        columns = {"power": "P (kW)"}
        sources.append({"path": "plant.csv", "label": "start", "columns": columns, **dict(source)})
    content = {**PLANT, "weather": server.setting, "sources": sources, **keys}
    return make_site(content, folder / "site.yaml")


def read(site, **options):
    return read_sources(site, **{"lenient": True, "workspace": site.folder, **options})


def warnings_of(readings):
    return {f.topic: f.text for f in readings.findings if f.level == "warning"}


def ahead(site, readings, variable, issue_time):
    """A variable at each step, as known at the grid's edge at or before a time."""
    history = kind_of(site).prepare(site, readings, None, issue_time)
    return history.known_ahead(variable, np.array([len(history)]))[0]


@pytest.mark.parametrize(
    ("resolution", "horizon", "timezone"),
    [
        ("15min", "48h", "Europe/Madrid"),
        ("30min", "16h", "Europe/Madrid"),
        ("1h", "40h", "Asia/Kathmandu"),
        ("3h", "6 days", "Asia/Kolkata"),
    ],
)
def test_every_step_has_weather_that_was_published_by_its_issue_time(
    tmp_path, server, resolution, horizon, timezone
):
    server.delay = 8 * HOUR
    site = plant(tmp_path, server, resolution=resolution, horizon=horizon, timezone=timezone)
    history = kind_of(site).prepare(site, read(site), None, NOW)
    issues = np.arange(1, len(history) + 1)
    started = run_start(history.known_ahead("wind_speed", issues))
    age = history.edges.as_unit("s").asi8[issues, None] - started
    assert age.min() >= 8 * HOUR
    assert age.max() <= (8 + 24 + 6 + 4) * HOUR  # the newest that the service keeps
    assert np.isfinite(history.known_ahead("irradiance", issues)).all()


def test_weather_reaches_past_the_horizon_by_the_delay(tmp_path, server):
    site = plant(tmp_path, server, source={"delay": "daily 06:00"}, horizon="12h")
    known = read(site).between(None, NOW.floor("h")).forecasts["irradiance"]
    assert known["end"].max() >= NOW + pd.Timedelta(hours=12 + 31)


def test_a_year_takes_few_requests_and_nothing_is_fetched_twice(tmp_path, server):
    site = plant(tmp_path, server, days=365, horizon="48h")
    first = read(site, lenient=False)
    assert len(server.requests) == 1 + 5
    dates = [pd.date_range(r["start_date"], r["end_date"]) for r in server.requests[1:]]
    assert not dates[0].append(dates[1:]).has_duplicates
    again = read(site, lenient=False)
    assert len(server.requests) == 6
    assert again.fingerprint == first.fingerprint
    pd.testing.assert_frame_equal(again.forecasts["irradiance"], first.forecasts["irradiance"])
    assert not warnings_of(first)


def test_frequent_forecasts_ask_once_an_hour_and_a_later_backtest_sees_the_same(
    tmp_path, server, clock
):
    site = plant(tmp_path, server, days=3)
    fingerprint, seen = read(site).fingerprint, {}
    for _ in range(15):
        clock.advance(20 * MINUTE)
        seen[clock.now] = ahead(site, read(site), "wind_speed", clock.now)
    assert len(server.requests) == 2 + 5
    # The run of 06:00 was published at 12:00, fetched at 12:07, and first used at 12:30.
    at_1227, at_1247 = (seen[pd.Timestamp(f"2025-06-10 12:{m}", tz="UTC")] for m in (27, 47))
    assert (set(at_1227), set(at_1247)) == ({40.0}, {40.25})

    clock.advance(3 * DAY)
    later = read(site)
    for issue_time, values in seen.items():
        np.testing.assert_array_equal(ahead(site, later, "wind_speed", issue_time), values)
    assert np.isfinite(ahead(site, later, "irradiance", clock.now - pd.Timedelta(days=1))).all()
    assert later.fingerprint == fingerprint


def test_the_fingerprint_follows_the_weather_of_the_readings(tmp_path, server):
    site = plant(tmp_path, server)
    before = read(site, workspace=None).fingerprint
    server.weather = None
    assert read(site, workspace=None).fingerprint != before


@pytest.mark.parametrize(
    "failure",
    ["minutely", "daily", "overloaded", "nulls", "zeros", "cut", "nan", "html", "hang", "drip"],
)
def test_a_failure_gives_the_last_good_run_and_a_warning(
    tmp_path, server, clock, monkeypatch, failure
):
    site = plant(tmp_path, server, days=2, horizon="24h")
    good = read(site, at="2025-06-11T12:00")
    if failure in ("hang", "drip"):
        monkeypatch.setattr(rate_limiter, "URGENT", rate_limiter.Limits(request=0.3, total=5))
    server.failure = failure
    clock.advance(20 * HOUR)
    failed = read(site)
    assert "2025-06-10 11:07 is used" in warnings_of(failed)["weather_outdated"]
    if failure in ("nulls", "zeros"):  # what is sound in these answers is used
        assert np.isfinite(ahead(site, failed, "irradiance", clock.now)).all()
    clock.advance(30)
    asked = len(server.requests)
    assert "weather_outdated" in warnings_of(read(site))
    assert len(server.requests) == asked
    issue_time = clock.now + pd.Timedelta(minutes=30)
    for variable in ("irradiance", "temperature"):
        expected = ahead(site, good, variable, issue_time)
        np.testing.assert_allclose(ahead(site, failed, variable, issue_time), expected, atol=1e-3)

    server.failure = None
    clock.advance(DAY if failure == "daily" else 16 * MINUTE)
    assert not warnings_of(read(site))


def test_a_service_that_never_answered_gives_empty_channels(tmp_path):
    with WeatherServer() as server:
        site = plant(tmp_path, server, days=2)
    readings = read(site, lenient=False)
    assert "the connection failed" in warnings_of(readings)["weather_outdated"]
    assert "Only 0 of the 3 days" in warnings_of(readings)["weather_gaps"]
    assert np.isnan(ahead(site, readings, "irradiance", NOW)).all()


def test_a_plan_without_past_runs_works_from_live_answers(tmp_path, server, clock):
    server.failure, server.fails = "plan", ("past",)
    site = plant(tmp_path, server, days=0)
    assert "Professional" in warnings_of(read(site))["weather_outdated"]
    clock.advance(30 * MINUTE)
    assert list(warnings_of(read(site))) == ["weather_gaps"]


def test_a_limit_that_one_site_reaches_holds_back_the_others(tmp_path, server, clock):
    server.failure = "hourly"
    sites = [plant(tmp_path, server, days=0, latitude=40 + n) for n in range(3)]
    assert all("Hourly" in warnings_of(read(site))["weather_outdated"] for site in sites)
    clock.advance(52 * MINUTE)
    read(sites[0], lenient=False)
    assert len(server.requests) == 1
    server.failure = None
    clock.advance(2 * MINUTE)
    assert not warnings_of(read(sites[1]))


def test_a_training_waits_for_the_next_minute(tmp_path, server, clock, monkeypatch):
    def sleep(seconds):
        clock.advance(seconds)
        server.failure = None

    monkeypatch.setattr(time, "sleep", sleep)
    server.failure = "minutely"
    assert not warnings_of(read(plant(tmp_path, server), lenient=False))
    assert clock.now == pd.Timestamp("2025-06-10 09:08:01", tz="UTC")


def test_simultaneous_readings_take_turns_and_share_a_place(tmp_path, server):
    sites = [plant(tmp_path, server, days=0, latitude=40 + n % 2 / 10) for n in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert not any(map(warnings_of, pool.map(read, sites)))
    assert (len(server.requests), server.most_at_once) == (4, 1)


def test_past_runs_that_came_empty_are_asked_for_three_times(tmp_path, server, clock):
    site = plant(tmp_path, server, end="2025-01-20")
    server.failure = "nulls"
    for _ in range(5):
        assert read(site).forecasts["irradiance"].empty
        clock.advance(2 * HOUR)
    assert len(server.requests) == 3


def test_false_zeros_in_past_runs_are_replaced_once_the_service_is_repaired(
    tmp_path, server, clock
):
    site = plant(tmp_path, server, end="2025-01-20")
    noon = pd.Timestamp("2025-01-15 11:00", tz="UTC")
    server.failure = "zeros"
    assert np.isnan(ahead(site, read(site), "irradiance", noon)).all()
    server.failure = None
    clock.advance(2 * HOUR)
    assert (ahead(site, read(site), "irradiance", noon) > 50).all()


def test_dates_before_the_service_begins_are_asked_for_once(tmp_path, server, clock):
    server.first_date = "2023-12-25"
    site = plant(tmp_path, server, days=300, end="2024-01-10")
    readings = read(site, lenient=False)
    assert readings.forecasts["temperature"]["start"].min() == pd.Timestamp("2023-12-25", tz="UTC")
    assert list(warnings_of(readings)) == ["weather_gaps"]
    clock.advance(DAY)
    read(site)
    assert len(server.requests) == 2


def test_an_old_export_gets_weather_for_its_own_time_and_for_the_issue_time(tmp_path, server):
    site = plant(tmp_path, server, end="2024-06-01")
    read(site)
    assert [request["end_date"] for request in server.requests] == ["2024-06-02"]
    march = pd.Timestamp("2025-03-01 11:00", tz="UTC")
    assert (ahead(site, read(site, at="2025-03-01T12:00"), "irradiance", march) > 0).all()
    assert [request["start_date"] for request in server.requests[1:]] == ["2025-01-18"]


def test_a_site_without_sources_gets_the_last_weeks_and_the_horizon(tmp_path, server):
    readings = read(plant(tmp_path, server, days=0, horizon="48h"))
    known = readings.between(None, NOW.floor("30min")).forecasts["irradiance"]
    wanted = pd.date_range(
        NOW.floor("30min") - pd.Timedelta(days=40), periods=48 * 42, freq="30min"
    )
    assert wanted.isin(known["start"]).all()
    assert readings.measured["power"].empty


def test_since_limits_what_is_fetched(tmp_path, server):
    read(plant(tmp_path, server, days=30), since=pd.Timestamp("2025-06-05 12:00", tz="UTC"))
    assert server.requests[1]["start_date"] == "2025-06-05"


def test_a_forecast_from_files_wins_and_the_service_fills_the_rest(tmp_path, server):
    times = pd.date_range("2025-06-05", periods=24, freq="h", tz="UTC")
    pd.DataFrame({"time": times, "T": -7.0, "N": 8.0}).to_csv(tmp_path / "own.csv", index=False)
    own = {
        "path": "own.csv",
        "label": "start",
        "forecasts": {"temperature": "T", "cloud_cover": "N"},
    }
    site = plant(tmp_path, server, more=[own])
    readings, issue_time = read(site), pd.Timestamp("2025-06-05 22:00", tz="UTC")
    temperature = ahead(site, readings, "temperature", issue_time)
    assert (temperature[:4] == -7).all()
    assert (temperature[4:] > 0).all()
    assert set(readings.forecasts["cloud_cover"]["value"]) == {8.0}  # it may be in eighths


def test_the_key_is_sent_and_is_neither_shown_nor_stored(tmp_path, server, monkeypatch, caplog):
    key = "k3y/with+signs"
    monkeypatch.setenv("OPEN_METEO_API_KEY", key)
    monkeypatch.setitem(FAILURES, "key", (400, f"The API key {key} is invalid."))
    server.failure, server.fails = "key", ("past",)
    with caplog.at_level(logging.DEBUG):
        readings = read(plant(tmp_path, server))
    assert [request["apikey"] for request in server.requests] == [key, key]
    assert "apikey=***" in caplog.text
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert "is invalid" in str(readings.findings)
    assert "k3y" not in f"{caplog.text}{readings.findings}{stored}"


def test_a_key_selects_the_customer_hosts(tmp_path, server, monkeypatch):
    site = plant(tmp_path, server, days=0, weather="open-meteo")
    assert OpenMeteo(site, site.weather).address(live=True) == "https://api.open-meteo.com"
    monkeypatch.setenv("OPEN_METEO_API_KEY", "abcd")
    address = OpenMeteo(site, site.weather).address(live=False)
    assert address == "https://customer-previous-runs-api.open-meteo.com"


@pytest.mark.parametrize(
    "url", ["localhost:8080", "file:///a", "http://a:hidden@localhost", "http://a?apikey=hidden"]
)
def test_an_address_with_a_secret_or_without_a_server_is_refused(tmp_path, server, url):
    with pytest.raises(SiteError, match="only the server's address") as refusal:
        plant(tmp_path, server, days=0, weather={**server.setting, "url": url})
    assert "hidden" not in str(refusal.value)


def test_nothing_is_sent_unless_it_is_wanted(tmp_path, server):
    assert not read(plant(tmp_path, server), weather=False).forecasts
    assert not server.requests


@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_an_unusable_archive_is_left_alone_and_the_forecast_has_weather(tmp_path, server, fault):
    site = plant(tmp_path, server, days=2)
    read(site)
    [path] = (tmp_path / "weather").glob("*.sqlite")
    if fault == "damaged":
        path.write_bytes(b"x" * 5000)
    else:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA user_version = 2")
    before, readings = path.read_bytes(), read(site)
    assert path.name in warnings_of(readings)["weather_archive"]
    assert np.isfinite(ahead(site, readings, "irradiance", NOW)).all()
    assert path.read_bytes() == before


def test_a_load_site_at_a_plants_place_gets_its_own_variables(tmp_path, server):
    read(plant(tmp_path, server))
    meter = plant(tmp_path, server, kind="load", source={"columns": {"load": "P (kW)"}})
    readings = read(meter)
    assert list(readings.forecasts) == ["temperature", "humidity", "irradiance"]
    assert np.isfinite(ahead(meter, readings, "humidity", NOW)).all()
