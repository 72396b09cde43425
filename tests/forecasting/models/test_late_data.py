"""A site with a `delay` sees only what had arrived, in backtests and live."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from solar_plants import plant_readings, plant_site, sunlight, utc

from fahsai.forecasting.live.issue_time import choose_issue_time
from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.models.forecaster import Forecaster, Prediction
from fahsai.forecasting.models.late_data import as_arrived, predict_as_arrived
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.fitting import fit_validated

TABLE = sunlight(24, "2023-03-10", "1h")  # Madrid's clocks change on 26 March


def late_site(delay, sensor_delay=None, **keys):
    sources = [
        {"path": "a.csv", "label": "start", "columns": {"power": "P"}, "delay": delay},
        {"path": "b.csv", "label": "start", "columns": {"irradiance": "I"}, "delay": sensor_delay},
    ]
    return plant_site(sources=sources, **{"resolution": "1h", "horizon": 4} | keys)


def with_runs(readings):
    """A weather run every 6 hours for 60 hours, whose value is its own issue time in hours."""
    issued = pd.date_range(TABLE.index[0], TABLE.index[-1], freq="6h", unit="ns").repeat(60)
    start = issued + pd.to_timedelta(np.arange(len(issued)) % 60, "h")
    runs = {"start": start, "end": start + pd.Timedelta("1h"), "known": issued}
    frame = pd.DataFrame(runs).assign(value=issued.asi8 / 3.6e12).sort_values("start")
    return replace(readings, forecasts={"cloud": frame})


class Probe(Forecaster):
    """Answers with what it is shown."""

    def fit(self, history): ...

    def state(self): ...

    def restore(self, state): ...

    def predict(self, history, issues):
        return Prediction(self.params(history, issues) * np.ones((len(issues), history.horizon)))


def shown(site, time, look):
    history = KIND.prepare(site, with_runs(plant_readings(TABLE)))
    issues = np.array([history.row_at(utc(time))])
    hours = predict_as_arrived(Probe(look), history, issues).point[0]
    return [f"{pd.Timestamp(round(hour) * 3600, unit='s'):%m-%d %H}" for hour in hours]


@pytest.mark.parametrize(
    ("delay", "issue", "readings_until", "newest_run"),
    [
        ("20min", "2023-03-20 12:00", "03-20 11", "03-20 12"),
        ("3h", "2023-03-20 11:00", "03-20 08", "03-20 06"),
        ("daily 06:00", "2023-03-20 04:00", "03-18 23", "03-20 00"),  # 05:00 local
        ("daily 06:00", "2023-03-20 05:00", "03-19 23", "03-20 00"),
        ("daily 06:00", "2023-03-20 15:00", "03-19 23", "03-20 12"),
        ("daily 06:00", "2023-03-26 04:00", "03-25 23", "03-26 00"),  # 06:00 in summer time
        ("daily 06:00", "2023-03-27 04:00", "03-26 22", "03-27 00"),
    ],
)
def test_a_forecaster_gets_old_readings_and_new_weather(delay, issue, readings_until, newest_run):
    site = late_site(delay)
    assert shown(site, issue, lambda h, i: h.edges.asi8[i, None] / 3.6e12)[0] == readings_until
    assert shown(site, issue, lambda h, i: h.known_ahead("cloud", i))[0] == newest_run
    steps = shown(site, issue, lambda h, i: h.edges.asi8[h.steps(i)] / 3.6e12)
    assert steps == list(pd.date_range(issue, periods=4, freq="1h").strftime("%m-%d %H"))


def test_an_input_that_arrives_after_the_target_is_held():
    history = KIND.prepare(late_site(None, "2h"), plant_readings(TABLE))
    seen = as_arrived(history)
    assert seen.values("irradiance")[2:] == pytest.approx(history.values("irradiance")[:-2])
    assert seen.values("power") == pytest.approx(history.values("power"))


@pytest.mark.parametrize("name", ["smart_persistence", "blend"])
@pytest.mark.parametrize(
    ("delay", "keys", "arrived"),
    [
        ("2h", {}, "2023-03-31 07:00"),
        ("daily 06:00", {"issue_times": ["11:00", "15:00"]}, "2023-03-30 22:00"),
    ],
)
def test_rows_that_had_not_arrived_change_nothing(name, delay, keys, arrived):
    site, time = late_site(delay, delay, **keys), utc("2023-03-31 09:00")
    history = KIND.prepare(site, plant_readings(TABLE))
    split = KIND.split(history, utc("2023-03-30"))
    model = fit_validated(name, {}, history, split).model
    backtest = model.backtest(history, split.test_start)[0].drop(columns="observed")
    expected = backtest[backtest["issue_time"] == time].reset_index(drop=True)
    assert len(expected) == 4
    assert set(expected["status"]) == {"ok"}

    later = np.asarray(TABLE.index >= utc(arrived))
    for table in (TABLE[~later], TABLE.mul(np.where(later, 0.3, 1), axis=0)):
        live = model.history_for(site, plant_readings(table), time)
        assert_frame_equal(answer(model.advanced(live), live).table, expected, rtol=1e-6)


def test_a_backtest_issues_only_at_the_issue_times_on_the_local_clock():
    site = late_site(None, issue_times=["02:00", "10:00"])
    history = KIND.prepare(site, plant_readings(TABLE))
    rows = history.issues(utc("2023-03-25"), utc("2023-03-27"))
    local = history.edges[rows].tz_convert(site.timezone).strftime("%d %H")
    assert list(local) == ["25 02", "25 10", "26 03", "26 10"]  # the 26th has no 02:00


@pytest.mark.parametrize(
    ("delay", "keys", "expected"),
    [
        (None, {}, "2023-03-19 23:00"),
        ("90min", {}, "2023-03-20 01:00"),
        ("daily 06:00", {}, "2023-03-20 05:00"),
        ("daily 06:00", {"issue_times": ["10:00"]}, "2023-03-20 09:00"),
        (None, {"issue_times": ["10:00"]}, "2023-03-19 09:00"),
    ],
)
def test_an_old_export_is_forecast_from_when_it_arrived(delay, keys, expected):
    readings = plant_readings(TABLE[: utc("2023-03-19 22:00")])  # up to local midnight
    assert choose_issue_time(late_site(delay, **keys), readings, None) == utc(expected)


def test_a_daily_export_without_night_rows_has_arrived_all_the_same():
    readings = plant_readings(TABLE[: utc("2023-03-19 17:00")])
    site = late_site("daily 06:00", issue_times=["10:00"])
    assert choose_issue_time(site, readings, None) == utc("2023-03-20 09:00")


def test_an_archive_does_not_hide_the_delay_of_the_live_source():
    archive = {"path": "old.csv", "label": "start", "columns": {"power": "P"}}
    live = archive | {"delay": "2h"}
    assert plant_site(sources=[archive, live]).delay.wait == pd.Timedelta("2h")
    assert plant_site(sources=[archive | {"delay": 0}, live]).delay is None


def test_a_current_daily_export_is_forecast_from_now():
    site, before = late_site("daily 00:00"), pd.Timestamp.now("UTC")
    midnight = before.tz_convert(site.timezone).normalize().tz_convert("UTC")
    table = TABLE.set_axis(TABLE.index + (midnight - TABLE.index[-1] - pd.Timedelta("1h")))
    chosen = choose_issue_time(site, plant_readings(table), None)
    assert before - pd.Timedelta("1h") < chosen <= pd.Timestamp.now("UTC")


def test_excluded_and_curtailed_readings_are_neither_inputs_nor_scored():
    site = late_site(None, exclude=[{"from": "2023-03-12", "to": "2023-03-13"}])
    held = pd.DataFrame({"start": [utc("2023-03-20 10:00")], "end": [utc("2023-03-20 12:00")]})
    history = KIND.prepare(site, replace(plant_readings(TABLE), curtailed=held))
    lost = history.measured.index[history.calendar["scored"][: len(history)] & ~history.scorable()]
    assert set(lost.strftime("%d")) == {"12", "13", "20"}
    assert list(lost[lost.day == 20].hour) == [10, 11]
    assert history.measured.loc[lost, "power"].isna().all()


def test_days_that_have_not_arrived_do_not_count_for_training():
    history = KIND.prepare(late_site("daily 06:00"), plant_readings(TABLE[:71]))
    split = KIND.split(history, None)
    assert split.validation_start == history.end
    assert fit_validated("blend", {}, history, split).model.clock == history.end
