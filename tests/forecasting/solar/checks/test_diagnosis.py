import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from solar_plants import plant_history, sunlight, utc

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.solar.checks.shifts import at_present_level, output_shifts
from fahsai.forecasting.solar.kind import KIND


def texts(table, topic, **keys):
    return [f.text for f in KIND.diagnose(plant_history(table, **keys)) if f.topic == topic]


@pytest.fixture(scope="module")
def year():
    return sunlight(365, "2023-01-01", tilt=35)


@pytest.mark.parametrize(
    ("freq", "tilt", "azimuth", "latitude"),
    [("30min", 45, 90, 40.4), ("1h", 45, 270, 55.0), ("1h", 40, 180, 69.6), ("1h", 30, 0, -35.0)],
)
@pytest.mark.parametrize("variables", [["power"], ["power", "irradiance"]])
def test_no_alarm_from_seasons_or_the_way_a_roof_faces(freq, tilt, azimuth, latitude, variables):
    table = sunlight(365, "2023-01-01", freq, tilt=tilt, azimuth=azimuth, latitude=latitude)
    assert KIND.diagnose(plant_history(table[variables], latitude=latitude, resolution=freq)) == []


@pytest.mark.parametrize(
    ("hours", "said"), [(1, "minutes after"), (-7, "7.0 hours before"), (11, "11.0 hours after")]
)
def test_a_wrong_zone_is_reported_with_its_size(year, hours, said):
    (text,) = texts(year[["power"]][: 48 * 20].shift(hours, "h"), "noon")
    assert said in text


def test_an_export_of_office_hours_is_no_wrong_clock(year):
    assert texts(year[["power"]].between_time("06:00", "15:00"), "noon") == []


def test_a_longitude_of_the_wrong_sign_is_reported():
    (text,) = texts(sunlight(10, longitude=-75.0)[["power"]], "noon", longitude=75.0)
    assert "10.0 hours after" in text


@pytest.mark.parametrize("rows", [2, -2])
def test_a_clock_that_differs_only_in_summer_is_reported(year, rows):
    table = year[["power"]].copy()
    table.loc["2023-03-26":"2023-10-28"] = table.shift(rows)["2023-03-26":"2023-10-28"]
    (text,) = texts(table, "noon")
    assert "daylight saving" in text


@pytest.mark.parametrize("variables", [["power"], ["power", "irradiance"]])
@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_shift_is_dated_and_sized(year, variables, factor):
    table = year[variables] * 0.6
    table.loc["2023-07-10":, "power"] *= factor
    (shift,) = output_shifts(plant_history(table))
    assert abs(shift.since - pd.Timestamp("2023-07-10", tz="Europe/Madrid")) <= pd.Timedelta(days=1)
    assert shift.factor == pytest.approx(factor, rel=0.07)


@pytest.mark.parametrize("variables", [["power"], ["power", "irradiance"]])
def test_a_cloudy_week_is_no_shift(year, variables):
    table = year[variables].copy()
    table.loc["2023-07-10":"2023-07-16"] *= 0.3
    assert texts(table, "output_shift") == []


def test_training_output_is_scaled_to_a_settled_new_level_only(year):
    table = year["2023-05-01":"2023-08-15"].copy()
    table.loc["2023-07-10":, "power"] *= 0.5
    history = plant_history(table)
    expected = 0.5 * year["power"]["2023-05-01":"2023-08-15"]
    assert_allclose(at_present_level(history).values("power"), expected, rtol=0.05)
    fresh = history.until(utc("2023-07-16"))
    assert output_shifts(fresh)
    assert at_present_level(fresh) is fresh


def test_a_shifted_sensor_is_blamed_and_power_is_left_alone(year):
    table = year.copy()
    table.loc["2023-07-10":, "irradiance"] *= 0.5
    (text,) = texts(table, "output_shift")
    assert "irradiance sensor" in text
    history = plant_history(table)
    assert at_present_level(history) is history


@pytest.mark.parametrize("rows", [2, 30, 100])
def test_very_short_or_dark_data_raises_nothing(year, rows):
    assert KIND.diagnose(plant_history(year[:rows])) == []
    assert texts(year[:rows].assign(power=0.0, irradiance=np.nan), "noon") == []


def test_bangkoks_halving_is_the_only_warning_and_shows_within_a_week(real_data):
    site = load_site(real_data / "solar/bangkok/site.yaml")
    readings = read_sources(site)
    (finding,) = KIND.diagnose(KIND.prepare(site, readings))
    assert finding.since == pd.Timestamp("2023-08-02", tz=site.timezone)
    end = finding.since + pd.Timedelta(days=6)
    (early,) = KIND.diagnose(KIND.prepare(site, readings, end - pd.Timedelta(days=120), end))
    assert early.since == finding.since
