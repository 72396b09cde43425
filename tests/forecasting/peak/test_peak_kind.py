import numpy as np
import pandas as pd
import pytest
from peak_sites import ZONE, demand, history_of, local, months

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.peak.kind import KIND


def hourly():
    """January to June 2020, between 100 and 123 MW."""
    times = pd.date_range("2020-01-01", "2020-07-01", freq="h", tz=ZONE, inclusive="left")
    return pd.Series(100.0 + times.hour, times)


def texts(history):
    return {finding.topic: finding.text for finding in KIND.diagnose(history)}


def test_finer_load_gives_the_peak_of_each_local_month(tmp_path):
    load = hourly()
    load[local("2020-03-31 23:00")], load[local("2020-04-01 00:00")] = 150, 160
    history = history_of(tmp_path, load)
    assert history.truth().tolist() == [123, 123, 150, 160, 123, 123]
    assert not texts(history)


def test_incomplete_months_are_named_and_never_scored(tmp_path):
    load = hourly()
    for first, last in (("01-01", "01-09"), ("03-01", "03-31"), ("05-10", "05-10")):
        load[f"2020-{first}" : f"2020-{last}"] = np.nan
    history = history_of(tmp_path, load.dropna())
    assert np.isnan(history.observed(np.array([0]))[0, :6]).tolist() == [1, 0, 1, 0, 0, 0]
    assert "2020-01." in texts(history)["incomplete_months"]
    assert "2020-03." in texts(history)["missing_months"]


def test_a_month_that_has_not_ended_is_named_and_left_out(tmp_path):
    history = history_of(tmp_path, hourly()[:"2020-06-20"])
    assert history.end == local("2020-06")
    [finding] = [f for f in history.readings.findings if f.topic == "unfinished_month"]
    assert finding.text.startswith("2020-06 is incomplete")


@pytest.mark.parametrize("stuck", [0, 111.5])
def test_a_dead_meter_leaves_its_months_out(tmp_path, stuck):
    load = hourly()
    load["2020-02-28":"2020-03-08"] = stuck
    history = history_of(tmp_path, load)
    assert np.isnan(history.truth()).tolist() == [0, 1, 1, 0, 0, 0]
    assert "2020-02." in texts(history)["retracted_months"]
    assert "2020-03." in texts(history)["incomplete_months"]


def test_idle_weekends_and_exports_are_no_fault(tmp_path):
    load = hourly()
    load[load.index.hour == 12] = -40
    load[load.index.day_of_week >= 5] = 0
    assert history_of(tmp_path, load).truth().tolist() == [123] * 6


def test_spikes_are_not_peaks(tmp_path):
    load = hourly()
    load[local("2020-02-10 08:00")] = load[local("2020-03-10 08:00")] = 9999
    assert history_of(tmp_path, load).truth().tolist() == [123] * 6


def test_a_slipped_decimal_a_zero_and_a_negative_month_are_left_out(tmp_path):
    series = demand(30)
    series.iloc[[14, 16, 20, 25]] *= [10, 10, 0, -1]
    history = history_of(tmp_path, series)
    assert np.flatnonzero(np.isnan(history.truth())).tolist() == [14, 16, 20, 25]
    assert "2012-02." in texts(history)["months_without_demand"]


@pytest.mark.parametrize(
    ("count", "test_from", "validation", "test"),
    [
        (36, None, "2012-05", "2012-09"),
        (96, None, "2014-01", "2016-01"),
        (240, None, "2022-01", "2027-01"),
        (132, "2017-01-01", "2014-07", "2017-01"),
        (132, "2016-12-15", "2014-07", "2017-01"),
        (36, "2012-01-01", "2012-01", "2012-01"),
    ],
)
def test_periods(tmp_path, count, test_from, validation, test):
    split = KIND.split(history_of(tmp_path, demand(count)), test_from and local(test_from))
    assert (split.validation_start, split.test_start) == (local(validation), local(test))


def test_a_short_history_is_told_the_minimum(tmp_path):
    series = demand(40).drop(demand(40).index[10:15])
    with pytest.raises(DataError, match=r"at least 36 complete months .* there are 35"):
        KIND.split(history_of(tmp_path, series), None)


def test_an_early_test_period_is_told_the_dates_that_work(tmp_path):
    with pytest.raises(DataError, match=r"at least 24 .* from 2012-01-01 to 2013-12-01"):
        KIND.split(history_of(tmp_path, demand(48)), local("2011-06-01"))


def test_exploring_tabulates_each_year(tmp_path):
    year = np.array([5, 5, 9, 5, 5, 5, 5, 5, 5, 5, 5, 5])
    history = history_of(tmp_path, months(np.r_[year, 1.1 * year, 1.32 * year[:2]]))
    table = KIND.explore(history).tables["years"]
    expected = [[2010, 12, 9, 3, np.nan], [2011, 12, 9.9, 3, 10], [2012, 2, 6.6, 1, 20]]
    np.testing.assert_allclose(table.to_numpy(), expected)
