import numpy as np
import pandas as pd
import pytest
from equal_models import share_beyond_noise
from table_gains import gain_over


def backtest(errors, freq="h", observed=100.0):
    start = pd.date_range("2023-01-01", periods=len(errors), freq=freq, tz="Europe/London")
    forecast = observed + np.asarray(errors, float)
    return pd.DataFrame({"start": start, "step": 1, "forecast": forecast, "observed": observed})


@pytest.mark.parametrize(("metric", "percent"), [("rmse", 50), ("mae", 0)])
def test_the_gain_is_the_share_of_the_rivals_error_removed(metric, percent):
    # RMSE 3 against 6, and MAE 3 against 3.
    ours, rival = backtest([3, -3, 3, 3]), backtest([12, 0, 0, 0])
    assert gain_over(ours, rival, metric).percent == pytest.approx(percent)


def test_mape_weighs_errors_by_what_was_observed():
    observed = np.array([10.0, 100.0])
    ours, rival = backtest([0, 10], observed=observed), backtest([4, 0], observed=observed)
    assert gain_over(ours, rival, "mape").percent == pytest.approx(75)


def test_a_steady_gain_or_loss_is_beyond_noise():
    errors = np.random.default_rng(0).normal(size=(2, 24 * 60))
    better, worse = backtest(errors[0]), backtest(1.25 * errors[1])
    gain, loss = gain_over(better, worse), gain_over(worse, better)
    assert gain.low < 20 < gain.high
    assert gain.periods == 60
    assert gain.beyond_noise
    assert loss.beyond_noise
    assert loss.high < 0


@pytest.mark.parametrize("days", [5, 10, 30, 120])
@pytest.mark.parametrize("correlation", [0, 0.8])
def test_equal_models_are_told_apart_in_about_5_percent_of_trials(days, correlation):
    assert 3 <= share_beyond_noise(days, correlation) <= 8


def test_a_real_difference_is_usually_found():
    assert share_beyond_noise(120, 0.5, rival_scale=1.5, trials=200) > 80


def test_the_same_forecasts_are_not_told_apart():
    errors = np.random.default_rng(0).normal(size=24 * 30)
    assert not gain_over(backtest(errors), backtest(errors * (1 + 1e-12))).beyond_noise


def test_monthly_rows_are_periods_and_too_few_of_them_decide_nothing():
    many, few = (
        gain_over(backtest(np.ones(n), "MS"), backtest(np.full(n, 2), "MS")) for n in (24, 4)
    )
    assert (many.periods, many.beyond_noise) == (24, True)
    assert (few.percent, few.beyond_noise) == (50, False)
    assert np.isnan(few.low)


def test_only_shared_rows_count():
    ours, rival = backtest([1, 1, 50]), backtest([2, 2])
    assert gain_over(ours, rival).percent == 50
    assert gain_over(ours[2:], rival).periods == 0


def test_a_perfect_rival_leaves_the_gain_undefined():
    gain = gain_over(backtest(np.ones(480)), backtest(np.zeros(480)))
    assert np.isnan(gain.percent)
    assert not gain.beyond_noise
