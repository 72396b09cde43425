"""Series from known seasonal ARIMA models, made without the code under test."""

import numpy as np
from scipy.signal import lfilter


def simulate(size, period, ar=(), ma=(), seasonal_ar=(), seasonal_ma=(), d=0, D=0, seed=0):
    def seasonal(terms):
        spread = np.zeros(len(terms) * period + 1)
        spread[::period] = [1, *terms]
        return spread

    numerator = np.convolve([1, *ma], seasonal(seasonal_ma))
    denominator = np.convolve([1, *-np.array(ar)], seasonal(-np.array(seasonal_ar)))
    for difference in [[1, -1]] * d + [seasonal([-1])] * D:
        denominator = np.convolve(denominator, difference)
    return lfilter(numerator, denominator, np.random.default_rng(seed).normal(size=size))


def largest_inverse_root(order, coefficients):
    """Below 1 exactly when a model is stationary and invertible."""
    sizes = np.cumsum([order.ar, order.ma, order.seasonal_ar])
    parts = zip(np.split(coefficients, sizes), (-1, 1, -1, 1), strict=True)
    return max(np.abs(np.roots([1, *sign * part])).max(initial=0) for part, sign in parts)
