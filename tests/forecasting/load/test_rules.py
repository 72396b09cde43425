import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from load_meters import channel, demand, sunshine

from fahsai.forecasting.data.flags import apply_rules
from fahsai.forecasting.load.rules import meter_rules


def flagged(values, variable="load"):
    """Position -> the flag, and how many readings later it was raised."""
    readings = channel(values)
    found = apply_rules(readings, meter_rules(variable, readings)).dropna(subset="flag")
    delay = (found["flagged_at"] - found["known"]) // pd.Timedelta(hours=1)
    return dict(zip(found.index, zip(found["flag"], delay, strict=True), strict=True))


def changed(positions, value, days=20):
    load = demand(days)
    load.iloc[positions] = value
    return load


def test_a_false_zero_is_flagged_as_it_arrives():
    assert flagged(changed([100, 101, 102], 0)) == dict.fromkeys([100, 101, 102], ("false_zero", 0))


def test_faults_in_the_first_hours_are_flagged_once_there_is_something_to_compare_with():
    assert flagged(changed([0], 0)) == {0: ("false_zero", 20)}
    assert flagged(changed([5], 1000)) == {5: ("spike", 15)}


@pytest.mark.parametrize("value", [250, 1e9, -100])
def test_a_spike_is_flagged_when_the_meter_comes_back(value):
    assert flagged(changed([300], value)) == {300: ("spike", 1)}
    assert flagged(changed([300, 301], value)) == {300: ("spike", 2), 301: ("spike", 1)}


def test_hours_of_an_error_code_are_flagged_but_a_new_unit_is_not():
    assert flagged(changed(slice(300, 304), 9999)) == {300 + i: ("spike", 4 - i) for i in range(4)}
    load = demand(20)
    load.iloc[300:] *= 1000
    assert flagged(load) == {}


def test_one_spike_does_not_hide_the_next():
    assert list(flagged(changed([300, 330], [1e6, 300]))) == [300, 330]


@pytest.mark.parametrize("hours", [3, 100])
def test_a_surge_that_lasts_is_demand(hours):
    load = demand(20)
    load.iloc[300 : 300 + hours] *= 3
    assert flagged(load) == {}


def test_a_home_that_starts_to_charge_a_car_is_not_flagged():
    home = demand(20) * 0 + np.random.default_rng(0).gamma(3, 0.2, 480)
    home.iloc[300::24] += 7
    assert flagged(home) == {}


def test_zeros_and_negative_values_that_belong_to_a_meter_are_kept():
    net = demand(20) - sunshine(demand(20), 150)
    lamps = (demand(20) * (sunshine(net, 1) == 0)).round(2)
    for load in (net, net.round(-1), net.clip(lower=0), lamps, 0 * net):
        assert flagged(load) == {}


def test_after_a_week_zero_is_the_new_level():
    assert list(flagged(changed(slice(100, None), 0))) == list(range(100, 100 + 168))


def test_a_frozen_value_is_flagged_from_its_sixth_hour():
    delays = [5, 4, 3, 2, 1, 0, 0, 0]
    expected = {200 + i: ("frozen", delay) for i, delay in enumerate(delays)}
    assert flagged(changed(slice(200, 208), 99.0)) == expected


def test_a_long_freeze_does_not_hide_the_next():
    load = changed(slice(200, 240), 99.0)
    load.iloc[400:410] = 98.0
    assert list(flagged(load)) == [*range(200, 240), *range(400, 410)]


def test_a_weekly_load_is_demand_from_its_second_week_but_a_weekly_error_code_is_not():
    weekly = [100, 268, 436]
    assert list(flagged(changed(weekly, [400, 410, 395]))) == [100]
    assert list(flagged(changed(weekly, 9999))) == weekly


def test_a_standby_load_is_believed_the_second_time():
    assert list(flagged(changed([*range(100, 108), *range(268, 276)], 70))) == [*range(100, 108)]


def test_a_coarse_meter_and_a_clipping_inverter_may_repeat_themselves():
    assert flagged(demand(20).round(-2)) == {}
    assert flagged(sunshine(demand(20), 100).clip(upper=40), "generation") == {}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 90), st.integers(1, 8), st.sampled_from([0, 90, 1e4, -5]))),
    st.integers(2, 96),
)
def test_a_flag_depends_only_on_readings_known_when_it_was_raised(faults, known):
    load = demand(4)
    for first, length, value in faults:
        load.iloc[first : first + length] = value
    by_then = {row: flag for row, flag in flagged(load).items() if row + flag[1] < known}
    assert flagged(load.iloc[:known]) == by_then
