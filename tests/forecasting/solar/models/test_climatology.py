import numpy as np
import pytest
from scipy.signal import lfilter
from solar_plants import plant_history, sunlight, utc

from fahsai.forecasting.solar.models.baselines import SmartPersistence
from fahsai.forecasting.solar.models.climatology import ClimatologyPersistence


def cloudy_plant(correlation, days=150):
    """A tilted plant whose clear-sky index is a first-order autoregression around 0.6."""
    table = sunlight(days, cloudy=False, tilt=30, azimuth=140)[["power"]]
    shocks = np.random.default_rng(0).normal(0, 0.15 * np.sqrt(1 - correlation**2), len(table))
    table["power"] *= 0.6 + lfilter([1], [1, -correlation], shocks)
    return plant_history(table)


def fitted(forecaster, history):
    forecaster = forecaster(None)
    forecaster.fit(history)
    return forecaster


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_weight_of_persistence_is_the_autocorrelation_of_the_index(correlation):
    """Yang (2019) shows that this weight gives the least squared error."""
    weights = fitted(ClimatologyPersistence, cloudy_plant(correlation)).weights
    assert weights == pytest.approx(correlation ** np.arange(1, 9), abs=0.15)


def test_it_beats_smart_persistence_at_every_step_of_later_days():
    history, start = cloudy_plant(0.8), utc("2023-07-01")
    issues = history.issues(start, history.end)

    def error(forecaster):
        point = fitted(forecaster, history.until(start)).predict(history, issues).point
        return np.nanmean((point - history.observed(issues)) ** 2, axis=0)

    assert (error(ClimatologyPersistence) < error(SmartPersistence)).all()


def test_it_answers_after_a_fit_on_one_night():
    history = cloudy_plant(0.8, days=2)
    forecaster = fitted(ClimatologyPersistence, history.until(utc("2023-04-01 03:00")))
    point = forecaster.predict(history, np.array([history.row_at(utc("2023-04-02 10:00"))])).point
    assert ((point > 0) & (point < 10)).all()
