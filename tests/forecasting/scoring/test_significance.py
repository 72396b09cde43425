import numpy as np
import pandas as pd
import pytest

from fahsai.forecasting.scoring.significance import gain_over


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


def test_equal_models_are_seldom_told_apart_although_their_errors_last_all_day():
    random = np.random.default_rng(1)

    def table():
        return backtest(np.repeat(random.normal(size=60), 24))

    # One in twenty is expected. Resampling single rows would give most of them.
    assert sum(gain_over(table(), table()).beyond_noise for _ in range(60)) <= 8


def test_monthly_rows_are_periods_and_too_few_of_them_decide_nothing():
    many, few = (
        gain_over(backtest(np.ones(n), "MS"), backtest(np.full(n, 2), "MS")) for n in (24, 9)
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
