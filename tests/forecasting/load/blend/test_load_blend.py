from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from load_meters import demand, history_of, meter, trained
from numpy.testing import assert_allclose

from fahsai.forecasting.load.blend.screening import screened
from fahsai.forecasting.load.blend.temperature import Temperature
from fahsai.forecasting.load.kind import KIND


def miss(forecaster, history, issues, truth=None):
    point = forecaster.predict(history, issues).point
    return np.nanmean(np.abs(point - (truth or history).observed(issues)))


def home(days):
    base = demand(days) / 200
    return base + np.random.default_rng(0).exponential(0.5, len(base))


@pytest.fixture(scope="module")
def cooled():
    """Cooling starts at 23 degrees, in a building that follows the air slowly."""
    base = demand(50)
    shocks = pd.Series(np.random.default_rng(1).normal(size=len(base)), base.index)
    air = 23 + 25 * shocks.ewm(alpha=0.05).mean()
    load = base + 4 * (air.ewm(halflife=3).mean() - 23).clip(lower=0)
    history = history_of(load, ahead={"temperature": air}, horizon=12)
    return history, *(trained(name, history, 24 * 42).forecaster for name in ("blend", "adaptive"))


def test_it_uses_the_temperature_forecast_better_than_adaptive(cooled):
    history, blend, adaptive = cooled
    issues = np.arange(24 * 42, len(history))
    assert miss(blend, history, issues) < 0.7 * miss(adaptive, history, issues)


def test_it_stays_accurate_when_the_readings_are_stale(cooled):
    history, blend, adaptive = cooled
    measured = history.measured.copy()
    measured.iloc[24 * 44 :] = np.nan
    stale, issues = replace(history, measured=measured), np.arange(24 * 45, len(history))
    assert miss(blend, stale, issues, history) < 0.5 * miss(adaptive, stale, issues, history)


def test_the_online_models_answer_while_history_is_short():
    history, issues = history_of(demand(6), horizon=3), np.arange(25, 144)

    def point(name, **params):
        model = trained(name, history, correct_bias=False, **params)
        return model.forecaster.predict(history, issues).point

    assert_allclose(point("blend"), 0.8 * point("adaptive") + 0.2 * point("oselm", members=3))


def test_one_night_of_car_charging_is_not_expected_again_but_a_habit_is():
    load = home(42)
    car = 7.0 * ((load.index.hour < 6) & (np.arange(len(load)) >= 24 * 28))
    blend, issues = trained("blend", history_of(load), 24 * 28).forecaster, 24 * np.array([29, 42])
    plain, charged = (blend.predict(history_of(x), issues).point for x in (load, load + car))
    assert charged[0].sum() < 1.15 * plain[0].sum()
    assert (charged - plain)[1, :6].mean() == pytest.approx(7, rel=0.2)


def test_a_peak_is_left_out_on_its_first_two_days_only():
    load = home(20)
    load.iloc[24 * np.arange(15, 20) + 2] += 7
    history = history_of(load)
    changed = screened(history).values("load") < history.values("load") - 6
    assert list(np.flatnonzero(changed) // 24) == [15, 16]


def test_a_temperature_forecast_is_moved_to_the_level_of_the_sensor():
    air = demand(40) / 5
    history = history_of(demand(40), {"temperature": air}, {"temperature": air - 3})
    ahead = Temperature(history).ahead(np.array([800]))[0, :, 0]
    assert_allclose(ahead, air.iloc[800:824] - 3 + 3 * 28 / (28 + 2))


def test_no_step_reads_past_its_issue_time():
    """With two days of steps, a gap, a spike and the clock change on March 12."""
    load = demand(16, "2023-02-26", noise=0.03)
    load.iloc[300:330], load.iloc[350] = np.nan, 900
    site, readings = meter(load, {"temperature": load / 5}, {"temperature": load / 6}, horizon=50)
    history, issues = KIND.prepare(site, readings), np.array([320, 339, 351, 362])
    blend = trained("blend", history, 290).forecaster
    for issue, whole in zip(issues, blend.predict(history, issues).point, strict=True):
        cut = KIND.prepare(site, readings, None, history.edges[issue])
        assert_allclose(blend.predict(cut, np.array([issue])).point[0], whole, rtol=1e-7)


@pytest.mark.parametrize(("resolution", "horizon"), [("15min", 6), ("3h", 1), ("24h", 3)])
def test_other_resolutions(resolution, horizon):
    load = demand(24, freq=resolution, noise=0.002)
    history = history_of(load, resolution=resolution, horizon=horizon)
    issues = np.arange(len(load) * 21 // 24, len(load))
    assert miss(trained("blend", history, 48).forecaster, history, issues) < 2


@pytest.mark.parametrize("level", [0.0, -7.0])
def test_a_constant_meter_is_forecast_as_constant(level):
    history = history_of(0 * demand(12) + level, horizon=2)
    assert_allclose(
        trained("blend", history).forecaster.predict(history, np.array([280])).point, level
    )


def test_an_input_that_was_empty_in_training_degrades_no_forecast():
    history = history_of(demand(3), ahead={"temperature": demand(3) * np.nan}, horizon=2)
    for name in ("blend", "adaptive"):
        assert set(trained(name, history).forecast(history, np.array([60]))["status"]) == {"ok"}
