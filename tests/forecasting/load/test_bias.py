import numpy as np
import pytest
from load_meters import demand, history_of, trained
from numpy.testing import assert_array_equal


@pytest.fixture(scope="module")
def home():
    """A base load of 0.2, and an appliance of 2 that runs in one hour of five."""
    base = demand(220) / 500
    return history_of(base + 2.0 * (np.random.default_rng(0).random(len(base)) < 0.2), horizon=2)


def energy_share(forecaster, history):
    issues = np.arange(24 * 130, len(history) - 2)
    return forecaster.predict(history, issues).point.sum() / history.observed(issues).sum()


def test_forecasts_for_a_home_add_up_to_its_energy(home):
    assert energy_share(trained("adaptive", home, correct_bias=False).forecaster, home) < 0.8
    assert energy_share(trained("adaptive", home).forecaster, home) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("name", ["adaptive", "oselm"])
def test_a_model_that_was_stored_without_a_correction_gets_none(home, name):
    history, issues = home.until(home.edges[400]), np.arange(390, 400)
    plain = trained(name, history, 200, correct_bias=False).forecaster
    stored = trained(name, history, 200).forecaster
    assert (stored.predict(history, issues).point != plain.predict(history, issues).point).any()
    stored.restore(plain.state())
    stored.update(history.until(history.edges[300]))
    plain.update(history.until(history.edges[300]))
    assert_array_equal(stored.predict(history, issues).point, plain.predict(history, issues).point)
