"""Durations, delays, issue times, limits and excluded periods in a site file."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solar_plants import plant_site, utc

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import make_site
from fahsai.forecasting.site.timing import Delay


@pytest.mark.parametrize(
    ("horizon", "steps"), [("48h", 96), ("7 days", 336), ("45min", 2), (8, 8), ("8", 8)]
)
def test_a_horizon_is_steps_or_a_duration(horizon, steps):
    assert plant_site(horizon=horizon).horizon == steps


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": "8 days"}, "up to 7 days"),
        ({"horizon": "tomorrow"}, "not a horizon"),
        ({"horizon": "48h", "resolution": "1min"}, "2,880 steps"),
        ({"issue_times": ["10:10"]}, "no interval of 30min starts at 10:10"),
        ({"issue_times": [10]}, "not a time of day"),
        ({"limit": 6}, "not a power"),
        ({"exclude": [{"from": "2025-07-14", "to": "2025-07-01"}]}, "Swap"),
        ({"exclude": [{"from": "July", "to": "2025-07-01"}]}, "not a date"),
        ({"exclude": [{"from": "2025-03-30T02:30", "to": "2025-07-01"}]}, "clock change"),
        ({"sources": []}, "weather: open-meteo"),
    ],
)
def test_a_wrong_value_names_its_remedy(keys, message):
    with pytest.raises(SiteError, match=message):
        plant_site(**keys)


def test_what_yaml_makes_of_bare_times_and_dates_is_understood_and_stored():
    site = plant_site(
        issue_times=[600],
        exclude={"from": date(2025, 7, 1), "to": date(2025, 7, 14)},
        limit=[{"from": date(2025, 3, 1), "power": "6000 W"}],
    )
    again = make_site(site.model_dump(mode="json", exclude_unset=True), site.path)
    assert again.issue_times == ["10:00"]
    assert again.exclude[0].bounds(site.timezone) == (
        utc("2025-06-30 22:00"),
        utc("2025-07-14 22:00"),
    )
    assert again.limit[0].value("kW") == 6


def test_net_load_needs_one_of_its_delays_to_be_the_longer_at_all_times():
    def site(generation_delay):
        source = {"path": "a.csv", "label": "start"}
        load = source | {"columns": {"load": "L"}, "delay": "daily 06:00"}
        generation = source | {"columns": {"generation": "G"}, "delay": generation_delay}
        return plant_site(kind="load", sources=[load, generation])

    assert site("2h").delay.daily
    assert not site("2 days").delay.daily
    with pytest.raises(SiteError, match="the same delay"):
        site("30h")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.sampled_from(["20min", "26h", "daily 00:00", "daily 02:30", "daily 06:00"]),
    st.sampled_from(["Europe/Madrid", "America/Santiago", "Asia/Bangkok"]),
    st.sampled_from(["2023-03-24", "2023-03-31", "2023-09-01", "2023-10-27"]),
)
def test_a_row_has_arrived_exactly_from_its_arrival_on(text, zone, start):
    delay, ends = Delay.parse(text), pd.date_range(start, periods=200, freq="30min", tz="UTC")
    arrival = delay.arrival(ends, zone)
    assert (delay.arrived_until(arrival, zone) >= ends).all()
    assert (delay.arrived_until(arrival - pd.Timedelta("1s"), zone) < ends).all()
    assert (ends - delay.arrived_until(ends, zone) <= delay.longest).all()


@pytest.mark.parametrize(("duration", "steps", "day_ahead"), [("48h", 96, True), ("4h", 8, False)])
def test_a_horizon_means_the_same_as_a_duration_as_steps_and_after_a_reload(
    duration, steps, day_ahead
):
    written, counted = plant_site(horizon=duration), plant_site(horizon=steps)
    reloaded = make_site(written.model_dump(mode="json", exclude_unset=True), written.path)
    assert written == counted == reloaded
    assert [site.day_ahead for site in (written, counted, reloaded)] == [day_ahead] * 3
