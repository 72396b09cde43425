"""The fit and the NumPy forecasts, against statsmodels' own."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.estimators import sarimax
from fahsai.forecasting.estimators.sarimax import Orders, Sarimax

PERIOD = 4
ORDERS = [
    Orders(ar=0, ma=0),
    Orders(ar=2, ma=1),
    Orders(ar=1, ma=0, seasonal_ar=1),
    Orders(ar=0, diff=1, ma=1, seasonal_diff=1, seasonal_ma=1),
]


def series(rows=300):
    """3 a - 0.02 b with AR(1) errors of 0.6, a tenth missing, and one long gap."""
    random = np.random.default_rng(0)
    regressors = random.normal(size=(rows, 2)) * [1, 100]
    values = regressors @ [3, -0.02] + lfilter([1], [1, -0.6], random.normal(size=rows))
    values[20:][random.random(rows - 20) < 0.1] = np.nan
    values[235:245] = np.nan
    return values, regressors


def by_statsmodels(fitted, orders, values, regressors):
    model = SARIMAX(values, regressors, **orders.for_statsmodels(PERIOD))
    return model.filter(np.r_[fitted.coefficients, fitted.arma, fitted.variance])


def test_the_fit_is_that_of_a_plain_call_of_statsmodels():
    values, regressors = series()
    fitted = Sarimax.fit(values, regressors, Orders(ar=1, ma=0), PERIOD)
    plain = SARIMAX(values, regressors, order=(1, 0, 0)).fit(disp=False, method="nm", maxiter=999)
    found = np.r_[fitted.coefficients, fitted.arma, fitted.variance]
    assert found == pytest.approx(plain.params, rel=0.01)
    assert found == pytest.approx([3, -0.02, 0.6, 1], rel=0.15)
    assert fitted.notices() == []


@pytest.mark.parametrize("orders", ORDERS, ids=range(len(ORDERS)))
def test_forecasts_equal_statsmodels_after_apply_and_append(orders):
    values, regressors = series()
    fitted = Sarimax.fit(values[:200], regressors[:200], orders, PERIOD)
    theirs = by_statsmodels(fitted, orders, values[:200], regressors[:200])
    regression = regressors @ fitted.coefficients
    errors, issues = values - regression, np.array([200, 240, 249, 250, 290])

    for issue, ours in zip(issues, fitted.forecasts(errors, issues, 6, 50), strict=True):
        past, ahead = slice(issue // 50 * 50 - 50, issue), slice(issue, issue + 6)
        applied = theirs.apply(values[past], regressors[past])
        expected = applied.forecast(6, exog=regressors[ahead])
        assert regression[ahead] + ours == pytest.approx(expected, abs=1e-4)

    appended = theirs.append(values[200:240], regressors[200:240])
    expected = appended.get_forecast(6, exog=regressors[240:246])
    mean, covariance = fitted.forecast(errors[:240], 6)
    assert regression[240:246] + mean == pytest.approx(expected.predicted_mean, abs=1e-4)
    assert np.diag(covariance) == pytest.approx(expected.var_pred_mean, rel=1e-4)


def test_the_steps_of_a_random_walk_share_their_earlier_errors():
    walk = np.cumsum(np.tile([2.0, -2.0, -2.0, 2.0], 50))
    fitted = Sarimax.fit(walk, np.empty((200, 0)), Orders(ar=0, diff=1, ma=0), PERIOD)
    covariance = fitted.forecast(walk, 3)[1]
    assert covariance == pytest.approx(4 * np.array([[1, 1, 1], [1, 2, 2], [1, 2, 3]]), rel=1e-4)


def test_repeated_and_empty_regressors_and_a_series_without_noise_are_fitted():
    x = np.random.default_rng(0).normal(size=50)
    fitted = Sarimax.fit(4 * x, np.column_stack([x, x, 0 * x]), Orders(), PERIOD)
    assert fitted.coefficients == pytest.approx([2, 2, 0])


def test_a_fit_that_stops_early_gives_a_notice_and_no_warning(monkeypatch):
    monkeypatch.setattr(sarimax, "_MAX_ITERATIONS", 1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fitted = Sarimax.fit(*series(), Orders(), PERIOD)
    assert caught == []
    assert [notice.topic for notice in fitted.notices()] == ["not_converged"]


@pytest.mark.parametrize(
    ("orders", "period", "rows", "message"),
    [
        (Orders(), 4, 8, "at least 12 usable values for these orders, and there are 8"),
        (Orders(ar=4, seasonal_ar=1), 4, 300, "ar must be under the season's length of 4"),
        (Orders(seasonal_diff=1, seasonal_ma=1), 96, 300, "reach back 192 intervals"),
        (Orders(seasonal_diff=1), 1, 300, "only 2 to 100"),
    ],
)
def test_what_cannot_be_fitted_is_refused(orders, period, rows, message):
    values, regressors = series()
    with pytest.raises(DataError, match=message):
        Sarimax.fit(values[:rows], regressors[:rows], orders, period)
