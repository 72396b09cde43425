"""What the online forecasters owe a live meter."""

import numpy as np
import pandas as pd
import pytest
from load_meters import ONLINE, backtest, demand, history_of, meter, sunshine, trained
from numpy.testing import assert_allclose

from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.load.kind import KIND
from fahsai.forecasting.load.series import filled
from fahsai.forecasting.models.table import QUANTILE_COLUMNS
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.model_store import load_progress, save_progress

VALUES = ["forecast", *QUANTILE_COLUMNS]
MAIN = ["oselm", "adaptive"]


def first_steps(name, load, measured=None):
    history = history_of(load, measured, horizon=1)
    point = trained(name, history).forecaster.predict(history, np.arange(25, len(load))).point
    return pd.Series(point[:, 0], load.index[25:])


# The other models are not trained before there are 14 days.
@pytest.mark.parametrize("name", sorted(set(KIND.models) - {"linear", "svr", "forest", "xgboost"}))
def test_a_new_meter_gets_a_sensible_forecast_after_25_hours(name):
    load = demand(3)
    history = history_of(load.iloc[:25])
    table, later = answer(trained(name, history), history).table, load.to_numpy()[25:49]
    assert table["forecast"].between(50, 150).all()
    assert table["forecast"].iloc[0] == pytest.approx(later[0], rel=0.08)
    assert (table["q95"] - table["q05"]).between(5, 200).all()
    assert ((table["q05"] < later) & (later < table["q95"])).mean() > 0.8


@pytest.mark.parametrize("name", ONLINE)
@pytest.mark.parametrize("hours", [1, 24])
def test_a_fit_on_less_than_25_hours_learns_the_same_later(name, hours):
    history, issues = history_of(demand(3), horizon=2), np.arange(25, 72)
    early, usual = (trained(name, history, h).forecaster for h in (hours, 25))
    assert_allclose(
        early.predict(history, np.arange(hours, 72)).point[25 - hours :],
        usual.predict(history, issues).point,
    )


@pytest.mark.parametrize("name", ONLINE)
def test_it_learns_to_beat_persistence(name):
    load = demand(21)
    miss = (first_steps(name, load) - load).abs().iloc[-168:].mean()
    assert miss < 0.5 * load.diff().abs().mean()


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize(("fault", "hours"), [(0, 1), (400, 1), (1e12, 1), (9999, 9), (np.nan, 1)])
def test_a_fault_moves_no_forecast_far_and_leaves_no_trace(name, fault, hours):
    load = demand(20)
    faulty = load.copy()
    faulty.iloc[270 : 270 + hours] = fault
    moved = (first_steps(name, faulty) - first_steps(name, load)).abs()
    assert moved.max() < 5
    assert moved.iloc[-48:].mean() < 0.1


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize(
    ("row", "fault"), [(0, 0), (0, 1e6), (7, 1e6), (20, 1e6), (21, 1e6), (23, 0)]
)
def test_a_fault_on_the_first_day_is_soon_forgotten(name, row, fault):
    load = demand(12)
    faulty = load.copy()
    faulty.iloc[row] = fault
    sound, hurt = ((first_steps(name, x) - load).abs() for x in (load, faulty))
    assert hurt.max() < sound.max() + 10
    assert hurt.iloc[96:].mean() < 1.3 * sound.iloc[96:].mean()


@pytest.mark.parametrize("name", MAIN)
def test_it_follows_a_lasting_change_of_level(name):
    load = demand(30)
    load.iloc[400:] *= 3
    assert (first_steps(name, load) / load - 1).abs().iloc[-200:].mean() < 0.02


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize("peak", [130, 400])
def test_net_load_is_forecast_below_zero(name, peak):
    load = demand(21)
    net = load - sunshine(load, peak)
    forecast = first_steps(name, load, {"generation": sunshine(load, peak)}).iloc[-168:]
    assert forecast.min() < 0
    assert (forecast - net).abs().mean() < 0.3 * net.diff().abs().mean()


@pytest.mark.parametrize("name", ONLINE)
@pytest.mark.parametrize("level", [0.0, 7.0, -7.0])
def test_a_constant_meter_is_forecast_as_constant(name, level):
    table = backtest(name, history_of(0 * demand(4) + level, horizon=3))
    assert_allclose(table["forecast"], level)
    assert np.isfinite(table[VALUES]).all(axis=None)


@pytest.mark.parametrize("name", MAIN)
def test_a_meter_that_only_imports_is_never_forecast_to_export(name):
    load = (demand(10, noise=0.1) - 90).clip(lower=0)
    assert backtest(name, history_of(load))[VALUES].min(axis=None) == 0


@pytest.mark.parametrize("name", MAIN)
def test_the_unit_does_not_matter(name):
    load = demand(8)
    assert_allclose(first_steps(name, 1e6 * load) / 1e6, first_steps(name, load), rtol=1e-6)


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize("resolution", ["15min", "30min", "3h", "24h"])
def test_other_resolutions(name, resolution):
    history = history_of(demand(15, freq=resolution, noise=0.002), resolution=resolution, horizon=4)
    table = backtest(name, history, hours=48)
    assert table["miss"].iloc[-len(table) // 4 :].mean() < 4


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize("start", ["2023-03-03", "2023-10-27"])
def test_no_step_reads_past_its_issue_time_around_a_clock_change(name, start):
    """The forecast from the end of a cut history cannot have leaked."""
    load = demand(12, start, noise=0.03)
    load.iloc[[200, 224]] = 900, 0
    site, readings = meter(load, {"temperature": load / 5}, {"temperature": load / 6}, horizon=50)
    history = KIND.prepare(site, readings)
    model, issues = trained(name, history), np.array([201, 202, 218, 219, 220, 225, 243])
    whole = model.forecast(history, issues)
    for time in history.edges[issues]:
        cut = answer(model, KIND.prepare(site, readings, None, time)).table
        assert_allclose(cut[VALUES], whole[whole["issue_time"] == time][VALUES], rtol=1e-7)


@pytest.mark.parametrize("name", ["oselm", "oselm_similarity", "adaptive"])
def test_restarts_repeats_and_gaps_give_the_forecast_of_one_pass(name, tmp_path):
    load = demand(170, noise=0.02)
    load.iloc[3700:3900], load.iloc[4000] = np.nan, 900
    site, readings = meter(load, horizon=2)
    history, path = KIND.prepare(site, readings), tmp_path / "progress.zip"
    model = fitted = trained(name, history, 3600, **({} if name == "adaptive" else {"units": 10}))
    for row in (3650, 3650, 3800, 3901, 4001, 4002, 4070):
        recent = model.history_for(site, readings, history.edges[row])
        save_progress(model.advanced(recent), path)
        model = load_progress(fitted, path)
    assert recent.start > history.start
    expected = fitted.forecast(history, np.array([4070]))
    assert_allclose(answer(model, recent).table[VALUES], expected[VALUES], rtol=1e-7)


@pytest.mark.parametrize("name", MAIN)
@pytest.mark.parametrize("late", ["load", "generation"])
def test_readings_that_arrive_late_are_learned(name, late):
    load = demand(8, noise=0.02)
    series = {"load": load, "generation": sunshine(load, 30)}
    site, readings = meter(load, series, horizon=2)
    history = KIND.prepare(site, readings)
    _, lacking = meter(load, series | {late: series[late].iloc[:100]})
    fitted = trained(name, history)
    waiting = fitted.advanced(KIND.prepare(site, lacking, None, history.edges[160]))
    found, expected = (answer(m.advanced(history), history).table for m in (waiting, fitted))
    assert_allclose(found[VALUES], expected[VALUES], rtol=1e-7)


def test_it_answers_through_a_gap_of_weeks_and_recovers():
    load = demand(50)
    load.iloc[300:1000] = np.nan
    for name in MAIN:
        forecast = first_steps(name, load)
        assert forecast.between(50, 150).all()
        assert (forecast - load).abs().iloc[-100:].mean() < 2


def test_the_first_year_of_nine_pjm_zones_meets_the_targets(real_data):
    scores = []
    for path in sorted((real_data / "load" / "pjm").glob("*.yaml")):
        site = load_site(path)
        readings = read_sources(site)
        end = readings.measured["load"]["start"].iloc[0] + pd.Timedelta(hours=8760)
        history, issues = KIND.prepare(site, readings, None, end).shortened(1), np.arange(25, 8760)
        points = [trained(name, history).forecaster.predict(history, issues).point for name in MAIN]
        scores.append([100 * np.nanmean(np.abs(p / history.observed(issues) - 1)) for p in points])
    assert len(scores) == 9
    assert (np.mean(scores, axis=0) <= [1.39, 0.93]).all()


def test_a_gap_continues_from_the_last_reading_even_if_that_has_no_day_before():
    load = demand(2, noise=0) - 0.5 * np.arange(48)  # each day lies 12 below the one before
    last = load.iloc[25]
    load.iloc[[1, 26]] = np.nan
    assert filled(history_of(load))[26] == pytest.approx(last, abs=1)
