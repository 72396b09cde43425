import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sarima_series import largest_inverse_root
from scipy.optimize import approx_fprime

from fahsai.forecasting.estimators.sarima.order import Order, from_reflections


def test_differencing_is_ordinary_and_seasonal_at_once():
    order = Order(diff=1, seasonal_diff=1, period=2)
    # Two apart: 3, 7, 12, 20. Then neighbours.
    assert order.difference(np.array([1.0, 2, 4, 9, 16, 29])).tolist() == [4, 5, 8]
    assert order.difference(np.array([1.0, 2])).size == 0


@pytest.mark.parametrize("given", [{"ar": -1}, {"period": 0}])
def test_impossible_orders_are_refused(given):
    with pytest.raises(ValueError, match="cannot be negative"):
        Order(**given)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-1.5, 1.5).map(lambda x: round(x, 2)), min_size=1, max_size=4))
def test_stability_agrees_with_the_roots(coefficients):
    for index, order in enumerate([Order(ar=len(coefficients)), Order(ma=len(coefficients))]):
        root = largest_inverse_root(order, np.array(coefficients))
        assume(abs(root - 1) > 0.05)
        assert order.factors[index].is_stable(coefficients) == (root < 1)


def test_a_coefficient_that_is_not_a_number_is_unstable():
    assert not Order(ar=2).factors[0].is_stable([np.nan, 0.1])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(st.floats(-0.9, 0.9).map(lambda x: round(x, 2)), min_size=2, max_size=6))
def test_reflections_give_a_stable_polynomial_and_its_slopes(reflections):
    terms, jacobian = from_reflections(np.array(reflections))
    assert np.abs(np.roots([1, *terms])).max() < 1
    numeric = approx_fprime(np.array(reflections), lambda x: from_reflections(x)[0])
    assert jacobian == pytest.approx(numeric, abs=1e-5)
