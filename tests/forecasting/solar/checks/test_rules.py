import numpy as np
import pandas as pd
import pytest
from solar_plants import plant_history, sunlight, utc

from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.physics.limits import FLAG_LOOKBACK


@pytest.fixture
def table():
    return sunlight(10, freq="15min")


def flags(table, variable, **keys):
    channel = plant_history(table, **keys).readings.measured[variable]
    return channel.set_index("start")["flag"].dropna()


def test_sound_data_with_night_zeros_and_a_tilted_sensor_is_not_flagged():
    table = sunlight(10, freq="15min", tilt=60, azimuth=90)
    table["irradiance"] = table["power"] / 0.008
    table["power"] *= 11 / table["power"].max()
    assert flags(table, "power").empty
    assert flags(table, "irradiance").empty


@pytest.mark.parametrize(
    ("variable", "time", "value"),
    [
        ("irradiance", "12:00", 2000),
        ("irradiance", "12:00", -999),
        ("irradiance", "01:00", 400),
        ("power", "12:00", 14),
        ("power", "01:00", 5),
        ("temperature", "12:00", 85),
        ("humidity", "12:00", -1),
    ],
)
def test_an_impossible_reading_is_flagged(table, variable, time, value):
    table["temperature"] = table["humidity"] = 20 + np.sin(np.arange(len(table)))
    table.loc[utc(f"2023-04-03 {time}"), variable] = value
    assert flags(table, variable).to_dict() == {utc(f"2023-04-03 {time}"): "out_of_range"}


@pytest.mark.parametrize(
    ("variable", "value"), [("power", 3.0), ("irradiance", 400.0), ("irradiance", 0.0)]
)
def test_a_value_frozen_in_daylight_is_flagged_from_its_start(table, variable, value):
    table.loc["2023-04-03 10:00":"2023-04-03 12:45", variable] = value
    assert flags(table, variable).tolist() == ["frozen"] * 12


def test_power_at_the_inverters_limit_is_kept_even_after_a_spike(table):
    table["power"] = table["power"].clip(upper=4.0)
    table.loc[utc("2023-04-03 07:00"), "power"] = 9.0
    assert flags(table, "power").empty


def test_power_stuck_at_its_highest_is_flagged_when_the_sun_is_too_low_for_it(table):
    table.loc["2023-04-03 12:00":, "power"] = 9.0
    assert flags(table, "power", end=utc("2023-04-03 17:00")).empty
    assert flags(table, "power", end=utc("2023-04-03 18:00")).tolist() == ["frozen"] * 24


def test_a_freeze_at_noon_after_dull_days_is_no_limit(table):
    table.loc["2023-04-05":"2023-04-07", "power"] *= 0.5
    table.loc["2023-04-08 12:00":"2023-04-08 14:45", "power"] = 5.0
    assert flags(table, "power").tolist() == ["frozen"] * 12


def test_a_low_export_limit_is_kept_and_a_new_one_from_its_second_day():
    table = sunlight(10, freq="15min", cloudy=False)
    assert flags(table.clip(upper=1.5)[["power"]], "power").empty
    table.loc["2023-04-05":, "power"] = table["power"].clip(upper=4.0)
    assert set(flags(table, "power").index.day) == {5}


def test_one_value_from_dawn_to_dusk_does_not_become_a_limit(table):
    table.loc[(table.index.day >= 8) & (table["power"] > 0), "power"] = 3.0
    assert flags(table, "power")["2023-04-10 09:00":"2023-04-10 14:45"].tolist() == ["frozen"] * 24


def test_power_stuck_at_its_highest_through_the_night_is_frozen(table):
    table.loc["2023-04-03 12:00":"2023-04-05 11:45", "power"] = 9.0
    assert len(flags(table, "power")) == 2 * 96


def test_an_outage_for_part_of_a_day_is_scored(table):
    table.loc["2023-04-03 09:00":"2023-04-03 23:45", "power"] = 0.0
    assert flags(table, "power").empty


def test_a_dead_day_is_withdrawn_only_once_it_is_over_and_is_reported(table):
    table.loc["2023-04-03", "power"] = 0.0
    assert flags(table, "power", end=utc("2023-04-03 16:00")).empty
    history = plant_history(table)
    noon = history.row_at(utc("2023-04-03 12:00"))
    assert history.values("power")[noon] == 0
    assert np.isnan(history.truth()[noon])
    (finding,) = KIND.diagnose(history)
    assert "1 day, last on 2023-04-03" in finding.text


def test_polar_night_is_not_dead():
    place = {"latitude": 78.2, "longitude": 15.6}
    assert flags(sunlight(5, "2023-12-10", **place), "power", **place).empty


@pytest.mark.parametrize("end", ["2023-04-11 11:00", "2023-04-12 14:00", "2023-04-14 03:00"])
def test_a_recent_window_equals_the_whole_as_it_stood_then(end):
    table = sunlight(14, freq="15min")
    table["power"] = table["power"].clip(upper=5.0)
    for day in ("2023-04-02", "2023-04-11"):
        table.loc[f"{day} 10:00" : f"{day} 13:00"] = [2.0, 300.0]
    table.loc["2023-04-12"] = 0.0
    table.loc["2023-04-13 12:00":, "power"] = 6.0
    start = utc("2023-04-02 12:00")
    whole, window = plant_history(table).until(utc(end)), plant_history(table, start, utc(end))
    for part in ("measured", "retracted"):
        expected, actual = (getattr(h, part).loc[start + FLAG_LOOKBACK :] for h in (whole, window))
        pd.testing.assert_frame_equal(actual, expected, check_exact=True)
