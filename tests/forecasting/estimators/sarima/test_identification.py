import numpy as np
import pytest
from sarima_series import simulate
from statsmodels.stats.diagnostic import acorr_ljungbox

from fahsai.forecasting.estimators.sarima.identification import (
    Correlogram,
    power_spectrum,
    suggest_differences,
)


def test_the_periodogram_peaks_at_the_period_despite_gaps():
    values = 5 + np.sin(2 * np.pi * np.arange(1300) / 13) + simulate(1300, 1)
    values[200:400] = np.nan
    frequencies, power = power_spectrum(values)
    assert 1 / frequencies[power.argmax()] == pytest.approx(13)


def test_an_autoregression_has_a_geometric_acf_and_one_partial_correlation():
    correlogram = Correlogram.of(simulate(20000, 1, ar=[0.6]), 3)
    assert correlogram.acf == pytest.approx([1, 0.6, 0.36, 0.216], abs=0.02)
    assert correlogram.pacf == pytest.approx([1, 0.6, 0, 0], abs=0.02)


def test_ljung_box_equals_statsmodels_on_a_whole_series():
    values = simulate(300, 1, ar=[0.1])
    expected = acorr_ljungbox(values, lags=[10], model_df=2).iloc[0]
    assert Correlogram.of(values, 12).ljung_box(10, 2) == pytest.approx(tuple(expected))


def test_ljung_box_keeps_its_level_when_nights_are_missing():
    noise = np.random.default_rng(0).normal(size=(300, 600))
    noise[:, np.arange(600) % 12 >= 6] = np.nan
    p_values = np.array([Correlogram.of(row, 12).ljung_box(12, 0)[1] for row in noise])
    assert np.mean(p_values < 0.1) == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize(("d", "D"), [(0, 0), (0, 1), (1, 1)])
def test_the_differences_of_a_simulated_series_are_suggested(d, D):
    values = simulate(3000, 12, ma=[0.3], d=d, D=D)
    suggested = suggest_differences(values, np.ones(3000), 12)
    assert (suggested.diff, suggested.seasonal_diff) == (d, D)


@pytest.mark.parametrize("values", [np.ones(50), np.full(50, np.nan), np.ones(2)])
def test_a_series_without_information_needs_no_difference(values):
    assert suggest_differences(values, np.ones(len(values)), 12).lost == 0
