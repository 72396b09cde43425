"""Units, counters, signs and devices."""

import numpy as np
import pytest
from exports import log, minutes, read, said, site_for, times, values, warnings

from fahsai.forecasting.base.errors import ReadError, SiteError
from fahsai.forecasting.reading.sources.all_sources import read_sources

POWER = {"kind": "solar", "columns": {"power": "P"}}
DAY = [0, 0, 1, 2, 4, 6, 7, 6, 4, 2, 1, 0]


def power(tmp_path, numbers, unit, step="1h", **source):
    text = log(numbers, step=step, header="time,P")
    return read(tmp_path, text, units={"power": unit}, **POWER, **source)


@pytest.mark.parametrize(
    ("unit", "number"), [("W", 2000), ("mw", 0.002), ("kWh", 0.5), ("Wh", 500)]
)
def test_power_is_in_the_capacitys_unit(tmp_path, unit, number):
    assert values(power(tmp_path, [number] * 3, unit, "15min")) == [2, 2, 2]


@pytest.mark.parametrize(
    ("variable", "header", "number", "expected"),
    [
        ("temperature", "Air (°F)", 212, 100),
        ("temperature", "air_K", 273.15, 0),
        ("wind_speed", "Wind [mph]", 10, 4.4704),
        ("wind_speed", "wind km/h", 36, 10),
        ("irradiance", "GHI (kW/㎡)", 0.8, 800),
        ("irradiance", "GHI k W/m2", 0.8, 800),
        ("irradiance", "GHI (MJ/m²)", 1.8, 500),
    ],
)
def test_a_headers_unit_is_converted(tmp_path, variable, header, number, expected):
    text = log([f"1,{number}"] * 2, header=f"time,kW,{header}")
    readings = read(tmp_path, text, columns={variable: header, "load": "kW"})
    assert values(readings) == pytest.approx([expected] * 2)


def test_a_status_column_is_not_taken_for_a_unit(tmp_path):
    text = log(["1,20,Ok"] * 2, header="time,kW,air,status")
    assert values(read(tmp_path, text, columns={"temperature": "air", "load": "kW"})) == [20, 20]


def test_a_column_of_units_gives_the_unit(tmp_path):
    text = log(["1,kWh"] * 2, step="30min", header="time,Volume,Unit")
    assert values(read(tmp_path, text, columns={"load": "Volume"})) == [2, 2]


def test_an_unstated_or_contradicted_unit_is_warned_of(tmp_path):
    assert "taken to be kW" in warnings(read(tmp_path, log([1, 2], header="time,P"), **POWER))[0]
    readings = read(
        tmp_path, log([1000, 2000]), kind="solar", columns={"power": "kW"}, units={"power": "W"}
    )
    assert values(readings) == [1, 2]
    assert "the site file says W" in said(readings, "unit")


def test_watts_given_as_kilowatts_are_noticed(tmp_path):
    assert "W is given as kW" in said(power(tmp_path, [0, 7000, 6000], "kW"), "above_capacity")


def test_load_and_generation_share_a_unit(tmp_path):
    text = log(["2,500"] * 2, step="30min", header="time,a,b")
    keys = {
        "columns": {"load": "a", "generation": "b"},
        "units": {"load": "MWh", "generation": "kW"},
    }
    readings = read(tmp_path, text, **keys)
    assert site_for(tmp_path, keys).unit == "MW"
    assert (values(readings), readings.measured["generation"]["value"][0]) == ([4, 4], 0.5)


def test_monthly_energy_stays_energy_and_is_no_counter(tmp_path):
    keys = {"columns": {"demand": "total_GWh"}}
    text = log(range(100, 140), step="MS", header="time,total_GWh")
    assert values(read(tmp_path, text, kind="peak", **keys)) == list(range(100, 140))
    assert site_for(tmp_path, keys, kind="peak").unit == "GWh"


@pytest.mark.parametrize("label", ["start", "end", "instant"])
def test_a_lifetime_counter(tmp_path, label):
    readings = power(tmp_path, 46609.111 + np.cumsum(DAY * 3), "kWh", label=label)
    assert values(readings) == (DAY * 3)[1:]
    assert times(readings, "known", "%H")[0] == ("02" if label == "start" else "01")
    assert times(readings, "end") == times(readings, "known")


def test_a_counter_that_restarts_every_day(tmp_path):
    readings = power(tmp_path, list(np.cumsum(DAY)) * 3, "kWh")
    assert values(readings) == (DAY * 3)[1:]
    assert "2 counter resets" in said(readings, "read")


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([900, 902, 905, 1, 3], [2, 3, 1, 2]),  # a new meter
        ([900, 902, 905, 300, 303], [2, 3, 3]),  # a used one
        ([900, 902, 0, 906, 909], [2, 3]),  # a dropout
        ([0, 0, 900, 902, 905], [0, 2, 3]),  # switched off at first
        ([900, 902, None, None, 914, 917, 919], [2, 3, 2]),  # an outage
    ],
)
def test_a_counters_mishaps_make_no_spike(tmp_path, counts, expected):
    assert values(power(tmp_path, counts, "kWh", counter={"power": True})) == expected


def test_a_short_gap_in_a_counter_keeps_its_energy(tmp_path):
    readings = power(tmp_path, [900, 901, 902, "", 904, 905], "kWh", "15min")
    assert (values(readings), minutes(readings)) == ([4] * 4, [15, 15, 30, 15])


def test_energy_per_interval_is_no_counter(tmp_path):
    assert values(power(tmp_path, DAY * 3, "kWh")) == DAY * 3
    assert values(power(tmp_path, [1, 2, 3, 4], "kWh")) == [1, 2, 3, 4]
    assert values(power(tmp_path, range(20), "kWh", counter={"power": False})) == list(range(20))


def test_generation_logged_as_negative_is_turned(tmp_path):
    negated = [-number for number in DAY]
    assert values(power(tmp_path, negated, "kW")) == DAY
    assert values(power(tmp_path, negated, "kW", scale={"power": 1})) == negated
    assert values(read(tmp_path, log(negated))) == negated  # net load may be negative


def test_night_draw_and_error_codes_do_not_turn_the_sign(tmp_path):
    night = [-0.01, -0.02, -0.03, -500] * 5
    assert values(power(tmp_path, night, "kW")) == night


def devices(hours=6, lacking=()):
    lines = [
        f"2024-03-01 {hour:02d}:00,{name},{base + hour}\n"
        for hour in range(hours)
        for name, base in (("INV-1", 10), ("INV-2", 20))
        if (name, hour) not in lacking
    ]
    return "time,Device,kW\n" + "".join(lines)


def test_interleaved_devices_must_be_chosen_or_summed(tmp_path):
    with pytest.raises(ReadError, match=r"where: \{Device: INV-1\}.*sum_over: Device"):
        read(tmp_path, devices())
    assert values(read(tmp_path, devices(3), where={"device": "inv-2"})) == [20, 21, 22]
    with pytest.raises(ReadError, match="Did you mean 'INV-"):
        read(tmp_path, devices(), where={"Device": "INV-3"})


def test_a_filter_tells_numbers_and_signs_apart(tmp_path):
    text = devices(2).replace("INV-1", "1-12").replace("INV-2", "11-2")
    assert values(read(tmp_path, text, where={"Device": "11-2"})) == [20, 21]


def test_a_sum_that_lacks_a_device_is_missing(tmp_path):
    readings = read(tmp_path, devices(4, [("INV-2", 2)]), sum_over="Device")
    assert values(readings) == [30, 32, 36]
    assert "1 interval" in said(readings, "incomplete_sums")


def test_a_device_that_left_is_not_waited_for_for_ever(tmp_path):
    (tmp_path / "one.csv").write_text(log([1] * 240))
    (tmp_path / "two.csv").write_text(log([2] * 24))
    readings = read_sources(site_for(tmp_path, {"sum_over": "files"}))
    assert values(readings) == [3] * 24 + [1] * 47
    assert "47 intervals" in said(readings, "partial_sums")


def test_columns_that_take_turns_are_joined(tmp_path):
    text = log(["1,", "2,", ",3", ",4", "5,"], header="time,Rate A,Rate B")
    assert values(read(tmp_path, text, columns={"load": ["Rate A", "Rate B"]})) == [1, 2, 3, 4, 5]
    text = log(["1,", "2,"], header="time,Rate A,Rate B")
    assert values(read(tmp_path, text, columns={"load": ["Rate A", "Rate B"]})) == []


def test_columns_are_summed_in_their_own_units(tmp_path):
    text = log(["1,500", "2,", "3,250"], header="time,a (kW),b (W)")
    assert values(read(tmp_path, text, columns={"load": ["a", "b"]})) == [1.5, 3.25]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"units": {"load": "kWw"}}, "Did you mean 'kW'"),
        ({"units": {"load": "mph"}}, "not a unit for load"),
        ({"units": {"laod": "kW"}}, "Did you mean 'load'"),
        ({"columns": {"load": "a", "x:y": "b"}}, "cannot name a variable"),
        ({"columns": {"load": "a", "end": "b"}}, "cannot name a variable"),
        ({"columns": {"load": "a", "=cmd": "b"}}, "cannot name a variable"),
        ({"columns": {"load": "a", "../up": "b"}}, "cannot name a variable"),
        ({"columns": {}}, "nothing is read"),
        ({"where": {"Valid": True}}, "quotes"),
        ({"issue_time": "run"}, "applies to forecasts"),
        ({"encoding": "zlib"}, "unknown encoding"),
        ({"scale": {"load": 0}}, "erase"),
    ],
)
def test_a_wrong_source_is_explained(tmp_path, keys, message):
    with pytest.raises(SiteError, match=message):
        site_for(tmp_path, keys)


def test_a_misspelt_variable_is_warned_of(tmp_path):
    readings = read(tmp_path, log([1, 2]), columns={"load": "kW", "temprature": "kW", "gdp": "kW"})
    assert said(readings, "variable_name").count("Did you mean") == 1
    assert "'temperature'" in said(readings, "variable_name")
