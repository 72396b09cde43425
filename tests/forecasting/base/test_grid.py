import pandas as pd
import pytest

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.base.grid import Grid, local_midnight, parse_time

T = pd.Timestamp


@pytest.mark.parametrize("zone", ["UTC", "Etc/GMT+7", "Europe/Dublin", "Africa/Casablanca"])
def test_zones_with_no_or_negative_summer_time_have_whole_hours(zone):
    assert Grid.parse("1h", zone).floor(T("2024-01-01 10:59Z")) == T("2024-01-01 10:00Z")


def test_hours_align_with_a_half_hour_zone():
    assert Grid.parse("1h", "Asia/Kolkata").floor(T("2024-01-01 10:59+05:30")) == T(
        "2024-01-01 10:00+05:30"
    )


@pytest.mark.parametrize(("day", "hours"), [("2023-03-26", 23), ("2023-10-29", 25)])
def test_a_clock_change_gives_a_day_its_true_number_of_intervals(day, hours):
    start = T(day, tz="Europe/London")
    edges = Grid.parse("30min", "Europe/London").edges(start, start + pd.DateOffset(days=1))
    assert len(edges) - 1 == 2 * hours


def test_months_start_at_local_midnight_in_summer_and_winter():
    edges = Grid.parse("1 month", "Europe/Madrid").edges(
        T("2024-03-15 00:00Z"), T("2024-03-20 00:00Z"), 1
    )
    assert list(edges) == [T("2024-02-29 23:00Z"), T("2024-03-31 22:00Z")]


def test_a_day_whose_midnight_is_skipped_starts_at_one():
    assert local_midnight(T("2023-09-03 12:00-03:00"), "America/Santiago") == T(
        "2023-09-03 01:00-03:00"
    )


def test_a_time_without_an_offset_is_local():
    assert parse_time("2024-03-01", "Asia/Bangkok", "--at") == T("2024-02-29 17:00Z")
    assert parse_time("2024-03-01T10:30Z", "Asia/Bangkok", "--at") == T("2024-03-01 10:30Z")


@pytest.mark.parametrize(
    "text", ["01/03/2024", "tomorrow", "2024-13-01", "9999-01-01", "2023-10-29T01:30"]
)
def test_an_unclear_time_is_refused(text):
    with pytest.raises(SiteError, match="--at"):
        parse_time(text, "Europe/London", "--at")
