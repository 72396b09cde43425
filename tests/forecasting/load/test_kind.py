import numpy as np
import pandas as pd
import pytest
from load_meters import ZONE, demand, history_of, meter, sunshine, trained
from numpy.testing import assert_allclose

from fahsai.expectations.batches import check_raw
from fahsai.forecasting.base.errors import DataError, SiteError
from fahsai.forecasting.html.page import render_page
from fahsai.forecasting.load import demo_data
from fahsai.forecasting.load.calendar import day_types
from fahsai.forecasting.load.kind import KIND
from fahsai.forecasting.load.report import daily_peaks


def findings(history):
    return {finding.topic: finding for finding in KIND.diagnose(history)}


def local(text):
    return pd.Timestamp(text, tz=ZONE)


def test_the_target_is_load_minus_generation_and_is_ranked_by_rmse_below_zero():
    load = demand(5)
    history = history_of(load, {"generation": sunshine(load, 200)})
    assert_allclose(history.truth(), load - sunshine(load, 200))
    assert KIND.ranking_metric(history) == "rmse"
    assert "ranked by NRMSE" in findings(history)["mape_undefined"].text


def test_a_home_that_never_nears_zero_is_ranked_by_rmse_too():
    history = history_of(demand(30) / 200 + np.random.default_rng(0).exponential(0.5, 720))
    assert KIND.ranking_metric(history) == "rmse"
    assert "favours low forecasts" in findings(history)["mape_undefined"].text


def test_the_report_scores_kinds_of_day_and_daily_peaks():
    load = demand(9, "2023-06-28", noise=0)
    history, issues = history_of(load, country="US"), np.arange(24, 193)
    table = trained("seasonal_naive", history, 24).forecast(history, issues)
    table["observed"] = history.observed(issues).ravel()
    # Two hours late, and 10 too high on Independence Day.
    table["forecast"] = (load.shift(2) + 10 * (load.index.day == 4))[table["start"]].to_numpy()
    peaks = daily_peaks(history, table)
    assert_allclose(peaks["forecast"] - peaks["observed"], [0, 0, 0, 0, 0, 10, 0, 0])
    assert set(peaks["hours_late"]) == {2}
    (section,) = KIND.describe_errors(history, table)
    scores = section.blocks[1].frame.set_index("kind of day")
    assert scores.filter(like="MBE").loc["holiday"].item() == pytest.approx(10)
    assert set(scores.index) == {"holiday", "weekend", "working day"}


def test_a_false_zero_does_not_cost_a_meter_its_mape():
    load = demand(5)
    load.iloc[[0, 60]] = 0
    assert KIND.ranking_metric(history_of(load)) == "mape"
    assert not findings(history_of(load))


def test_net_load_is_not_scored_where_hindsight_flags_either_part():
    load, generation = demand(10), sunshine(demand(10), 20)
    load.iloc[150], generation.iloc[200] = 900, 900
    history = history_of(load, {"generation": generation})
    assert np.isfinite(history.values("load")).all()
    assert list(np.flatnonzero(np.isnan(history.truth()))) == [150, 200]


def test_a_pv_logger_that_sleeps_at_night_needs_the_place():
    load = demand(5, "2023-03-20")
    generation = sunshine(load, 20).where((load.index.hour >= 6) & (load.index.hour < 20))
    generation.iloc[:2] = 0
    assert (
        "latitude"
        in findings(history_of(load, {"generation": generation}))["generation_missing"].text
    )
    placed = history_of(load, {"generation": generation}, latitude=40.7, longitude=-74.0)
    assert_allclose(placed.truth(), load - generation.fillna(0))


def test_negative_generation_is_pointed_out():
    checks = check_raw(*meter(demand(3), {"generation": -sunshine(demand(3), 20)}))
    (failed,) = (check for check in checks if not check.passed)
    assert "generation is negative" in failed.remedy


@pytest.mark.parametrize(
    ("country", "days_off"),
    [(None, [26, 27]), ("GB", [26, 27]), ("gb-eng", [26, 27, 28]), ("SA", [25, 26])],
)
def test_days_off_follow_the_country_and_region(country, days_off):
    calendar = history_of(demand(7, "2023-08-23"), country=country).calendar
    assert list(calendar.index[calendar["day_off"]].tz_convert(ZONE).day.unique()) == days_off


@pytest.mark.parametrize(
    ("country", "start", "days_off"),
    [
        ("CN", "2023-10-05", [5, 6]),  # the weekend after the holiday was worked
        ("MY-01", "2024-12-11", [13, 14]),  # Johor's weekend was Friday and Saturday until 2025
        ("MY-01", "2025-01-08", [11, 12]),
    ],
)
def test_days_off_follow_moved_weekends(country, start, days_off):
    calendar = history_of(demand(5, start), country=country).calendar
    assert list(calendar.index[calendar["day_off"]].tz_convert(ZONE).day.unique()) == days_off


def test_the_days_around_a_holiday_are_known_and_it_keeps_its_number():
    site = history_of(demand(2), country="US").site
    days = day_types(site, pd.Timestamp("2022-11-22"), pd.Timestamp("2023-11-25"))
    week = days["2022-11-22":"2022-11-26"]  # Thanksgiving is Thursday the 24th
    marked = {name: list(week.index[week[name]].day) for name in week if name != "holiday_id"}
    assert marked == {
        "day_off": [24, 26],
        "holiday": [24],
        "before_holiday": [23],
        "after_holiday": [25],
        "bridge": [25],
    }
    ids = days["holiday_id"]
    assert ids["2022-11-24"] == ids["2023-11-23"] != ids["2022-12-25"] == ids["2022-12-26"]


@pytest.mark.parametrize(
    ("country", "message"),
    [("Thailand", "ISO 3166"), ("XX", "ISO 3166"), ("ECB", "ISO 3166"), ("GB-ENGL", "mean 'ENG'")],
)
def test_an_unknown_country_is_explained(country, message):
    with pytest.raises(SiteError, match=message):
        history_of(demand(2), country=country)


def test_a_new_meter_holds_nothing_out():
    history = history_of(demand(2).iloc[:25])
    split = KIND.split(history, None)
    assert split.validation_start == split.test_start == split.end == history.end


def test_a_test_period_may_start_on_the_second_day():
    split = KIND.split(history_of(demand(40)), local("2023-01-03"))
    assert split.validation_start == split.test_start == local("2023-01-03")


def test_a_longer_history_is_validated_and_tested():
    split = KIND.split(history_of(demand(50)), None)
    assert (split.validation_start, split.test_start) == (local("2023-02-03"), local("2023-02-11"))


@pytest.mark.parametrize(("start", "unmatched"), [("2023-01-02 12:00", 0), ("2023-01-02", 30)])
def test_a_test_period_needs_a_day_of_load_before_it(start, unmatched):
    load = demand(5, start)
    generation = sunshine(load, 5).iloc[unmatched:]
    with pytest.raises(DataError, match="Less than a day"):
        KIND.split(history_of(load, {"generation": generation}), local("2023-01-03"))


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_lasting_change_of_level_is_dated(factor):
    load = demand(90)
    load[local("2023-02-15") :] *= factor
    (shift,) = KIND.diagnose(history_of(load))
    assert (shift.topic, shift.since) == ("output_shift", local("2023-02-15"))
    assert f"{factor:.0%}" in shift.text


def test_a_week_of_holiday_is_no_lasting_change():
    load = demand(90)
    load[local("2023-02-15") : local("2023-02-22")] *= 0.4
    assert not findings(history_of(load))


def test_a_holiday_and_a_few_busy_days_before_it_are_no_lasting_change():
    load = demand(90)
    load[local("2023-02-15") : local("2023-02-24")] *= 0.4
    load[local("2023-02-10") : local("2023-02-13")] *= 2
    assert not findings(history_of(load))


@pytest.mark.parametrize("hours", [25, 400])
def test_the_report_shows_the_daily_shape(hours):
    load = demand(20, noise=0).iloc[:hours]
    found = KIND.explore(history_of(load, {"temperature": load / 5}))
    shape = found.tables["daily_shape"].set_index(["day", "hour"])["median"]
    assert (shape["working day", 3], shape["working day", 15]) == pytest.approx((75, 125))
    assert "air temperature" in render_page("", "", found.sections)


def test_the_demo_is_the_same_every_time(tmp_path):
    for name in ("one", "two"):
        demo_data.write(tmp_path / name)
    one, two = ([f.read_bytes() for f in sorted((tmp_path / n).iterdir())] for n in ("one", "two"))
    assert len(one) == 2
    assert one == two
