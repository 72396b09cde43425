import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sarima_series import largest_inverse_root, simulate

from fahsai.forecasting.base.state import read_state, write_state
from fahsai.forecasting.estimators.sarima import Order, RecursiveSarima, fit_conditional

ORDER = Order(2, 1, 1, 1, 1, 1, 6)
VALUES = simulate(400, 6, ar=[0.5], ma=[-0.7], seasonal_ma=[-0.7], d=1, D=1)


def started(forgetting=0.99):
    return RecursiveSarima.start(fit_conditional(VALUES[:300], ORDER), forgetting)


def with_gaps(values):
    values = values.copy()
    values[3] = values[10:16] = values[30:51] = np.nan
    return values


def test_an_autoregression_decays_to_its_mean():
    values = simulate(500, 1, ar=[0.8]) + 10
    fit = fit_conditional(values, Order(ar=1))
    expected = values.mean() + (values[-1] - values.mean()) * fit.coefficients[0] ** np.arange(1, 4)
    assert RecursiveSarima.start(fit).forecast(3) == pytest.approx(expected)


def test_it_follows_a_change_in_every_kind_of_coefficient():
    before = simulate(3000, 12, [0.8], [0.3], [0.5], [0.3])
    after = simulate(9000, 12, [0.3], [0.6], [-0.2], [-0.5], seed=1)
    fit = fit_conditional(before - before.mean(), Order(1, 0, 1, 1, 0, 1, 12))
    following, fixed = (RecursiveSarima.start(fit, f).track(after) for f in (0.999, None))
    assert fit.coefficients == pytest.approx([0.8, 0.3, 0.5, 0.3], abs=0.05)
    assert following.coefficients[-3000:].mean(0) == pytest.approx([0.3, 0.6, -0.2, -0.5], abs=0.05)
    assert (fixed.coefficients == fit.coefficients).all()
    origins = np.arange(6000, 9000)
    errors = [np.std(t.forecasts(origins, 1)[:, 0] - after[origins]) for t in (following, fixed)]
    assert errors[0] < 1.03 and errors[1] > 1.5


def test_without_forgetting_it_approaches_a_refit():
    values = simulate(6000, 12, ar=[0.6], ma=[0.3], seasonal_ma=[-0.7], D=1)
    order = Order(1, 0, 1, 0, 1, 1, 12)
    model = RecursiveSarima.start(fit_conditional(values[:200], order), 1.0)
    refitted = fit_conditional(values, order).coefficients
    assert np.abs(model.coefficients - refitted).max() > 0.04
    assert model.track(values[200:]).model.coefficients == pytest.approx(refitted, abs=0.015)


def test_one_at_a_time_with_save_and_load_equals_one_pass(tmp_path):
    values, weights = with_gaps(VALUES[300:]), np.linspace(0, 2, 100)
    model = started()
    track = model.track(values, weights)
    forecasts = track.forecasts(np.arange(101), 15)
    for index in range(100):
        assert np.array_equal(model.forecast(15), forecasts[index])
        write_state(
            tmp_path / "state.zip", model.track(values[[index]], weights[[index]]).model.state()
        )
        model = RecursiveSarima.from_state(read_state(tmp_path / "state.zip"))
    np.testing.assert_equal(model.state(), track.model.state())


def test_tracking_leaves_the_model_as_it_was():
    model = started()
    before = model.state()
    model.track(VALUES[300:])
    np.testing.assert_equal(model.state(), before)


def test_a_missing_value_is_its_forecast_and_teaches_nothing():
    model = started()
    later = model.track(np.full(2, np.nan)).model
    assert later.forecast(3) == pytest.approx(model.forecast(5)[2:])
    assert np.array_equal(later.coefficients, model.coefficients)


def test_whole_missing_seasons_are_left_out():
    model = started()
    short, long = (model.track(np.r_[np.full(n, np.nan), VALUES[302:310]]) for n in (2, 2 + 6 * 50))
    assert np.array_equal(short.model.forecast(9), long.model.forecast(9))


def test_a_fit_that_ends_in_a_gap_keeps_its_place_in_the_season():
    values = np.r_[np.tile([1.0, 5, 2], 5), np.full(4, np.nan)]
    fit = fit_conditional(values, Order(seasonal_diff=1, period=3))
    assert RecursiveSarima.start(fit).forecast(3).tolist() == [5, 2, 1]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.sampled_from([0.0, 1.0, -1e6, 1e6, np.nan]), min_size=1, max_size=40))
def test_wild_readings_never_make_it_unstable(pattern):
    track = started(0.9).track(np.resize(pattern, 120))
    assert max(largest_inverse_root(ORDER, row) for row in track.coefficients[::4]) < 1
    assert np.isfinite(track.model.forecast(20)).all()


def test_a_long_calm_does_not_wind_the_gain_up():
    model = RecursiveSarima.start(fit_conditional(simulate(500, 1, [0.5], d=1), Order(1, 1)), 0.9)
    calm = model.track(np.zeros(8000)).model
    assert calm.track(np.array([1e-3, 1e-3])).model.coefficients == pytest.approx(
        calm.coefficients, abs=1e-3
    )


@pytest.mark.parametrize("forgetting", [0, 1.1, np.nan])
def test_an_impossible_forgetting_factor_is_refused(forgetting):
    with pytest.raises(ValueError, match="forgetting factor"):
        started(forgetting)
