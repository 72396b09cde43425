import numpy as np
import pytest
from sarima_series import largest_inverse_root, simulate
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fahsai.forecasting.estimators.sarima import (
    Order,
    RecursiveSarima,
    TooShortError,
    fit_conditional,
)

FULL = {"ar": [0.7, -0.2], "ma": [0.4], "seasonal_ar": [0.4], "seasonal_ma": [-0.7]}
TRUE = [0.7, -0.2, 0.4, 0.4, -0.7]


@pytest.mark.parametrize(("d", "D"), [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1)])
def test_known_coefficients_are_recovered(d, D):
    fit = fit_conditional(simulate(12000, 24, **FULL, d=d, D=D) + 50, Order(2, d, 1, 1, D, 1, 24))
    assert fit.coefficients == pytest.approx(TRUE, abs=0.05)
    assert fit.variance == pytest.approx(1, abs=0.05)


def test_missing_values_and_seasons_barely_move_the_coefficients():
    values = simulate(12000, 24, ar=[0.7], seasonal_ma=[-0.8], D=1)
    values[np.random.default_rng(1).random(len(values)) < 0.05] = np.nan
    values[:30] = values[4000:4060] = values[-7:] = np.nan
    fit = fit_conditional(values, Order(1, 0, 0, 0, 1, 1, 24))
    assert fit.coefficients == pytest.approx([0.7, -0.8], abs=0.03)


@pytest.mark.parametrize(("d", "D"), [(0, 1), (1, 1), (1, 0)])
def test_it_agrees_with_statsmodels(d, D):
    values = simulate(600, 4, ar=[0.6], ma=[0.3], seasonal_ma=[-0.6], d=d, D=D)
    exact = SARIMAX(values, order=(1, d, 1), seasonal_order=(0, D, 1, 4), concentrate_scale=True)
    reference = exact.fit(disp=False, cov_type="oim")
    fit = fit_conditional(values, Order(1, d, 1, 0, D, 1, 4))
    forecast = RecursiveSarima.start(fit).forecast(10)
    assert fit.coefficients == pytest.approx(reference.params, abs=0.02)
    assert forecast == pytest.approx(reference.forecast(10), abs=0.1)  # innovations have sd 1
    errors = np.sqrt(np.diag(fit.variance * np.linalg.inv(fit.information)))
    assert errors == pytest.approx(reference.bse, rel=0.1)


def test_with_the_same_coefficients_forecasts_equal_the_kalman_filters():
    values = simulate(800, 4, **FULL, d=1, D=1)
    fit = fit_conditional(values, Order(2, 1, 1, 1, 1, 1, 4))
    exact = SARIMAX(values, order=(2, 1, 1), seasonal_order=(1, 1, 1, 4))
    expected = exact.filter([*fit.coefficients, fit.variance]).forecast(13)
    assert RecursiveSarima.start(fit).forecast(13) == pytest.approx(expected, abs=1e-6)


def test_the_criteria_follow_their_definitions():
    # The errors that count are 2, -2, 2, -2: variance 4, and that is the only parameter.
    fit = fit_conditional(np.array([9.0, 1, 3, 1, 3, 1]), Order(diff=1))
    deviance = 4 * (np.log(2 * np.pi * 4) + 1)
    assert (fit.aic, fit.bic) == pytest.approx((deviance + 2, deviance + np.log(4)))


def test_bic_picks_the_true_order_across_differences():
    values = simulate(3000, 12, ar=[0.5, 0.2], seasonal_ma=[-0.6], D=1)
    orders = [Order(p, d, 0, 0, D, 1, 12) for p in (1, 2, 3) for d in (0, 1) for D in (0, 1)]
    fits = [fit_conditional(values, order) for order in orders]
    assert len({fit.count for fit in fits}) == 1
    assert min(fits, key=lambda fit: fit.bic).order == Order(2, 0, 0, 0, 1, 1, 12)


def test_weights_decide_which_errors_count():
    values = np.r_[simulate(3000, 1, ar=[0.8]), simulate(3000, 1, ar=[-0.5])]
    for weights, expected in (([1, 0], 0.8), ([0, 5], -0.5)):
        fit = fit_conditional(values, Order(ar=1), np.repeat(weights, 3000))
        assert fit.coefficients == pytest.approx([expected], abs=0.04)


def test_the_unit_does_not_matter():
    values, order = simulate(2000, 6, **FULL, D=1), Order(2, 0, 1, 1, 1, 1, 6)
    small, large = (fit_conditional(values * unit, order).coefficients for unit in (1e-6, 1e9))
    assert small == pytest.approx(large, abs=1e-6)


@pytest.mark.parametrize(
    "values",
    [1.02 ** np.arange(300), np.zeros(300), np.random.default_rng(0).normal(size=300)],
    ids=["explosive", "constant", "overdifferenced"],
)
def test_the_fit_is_always_stationary_and_invertible(values):
    order = Order(2, 1, 2, 1, 1, 1, 5)
    fit = fit_conditional(values, order)
    assert largest_inverse_root(order, fit.coefficients) < 1
    assert np.isfinite(fit.aic)


@pytest.mark.parametrize("values", [np.empty(0), np.full(99, np.nan), np.arange(15.0)])
def test_too_short_a_series_is_refused(values):
    with pytest.raises(TooShortError, match="needs 6 values"):
        fit_conditional(values, Order(seasonal_diff=1, seasonal_ma=1, period=12))


@pytest.mark.parametrize(
    ("values", "weights"),
    [([1, np.inf], None), ([[1, 2]], None), ([1, 2], [1]), ([1, 2], [1, -1]), ([1], [np.nan])],
)
def test_malformed_series_are_refused(values, weights):
    with pytest.raises(ValueError, match="finite"):
        fit_conditional(values, Order(), weights)
