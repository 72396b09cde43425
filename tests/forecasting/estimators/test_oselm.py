import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logit
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score

from fahsai.forecasting.estimators.oselm import OSELM, SimilarityOSELM

RANDOM = np.random.default_rng(0)
X = RANDOM.random((130, 4))
Y = np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2]
NEW = RANDOM.random((5, 4))


def by_ridge(machine, count, weights=None):
    """Each member as scikit-learn's ridge regression on its sigmoid layer, averaged."""
    forecasts = []
    for layer in np.split(machine.weights_, machine.members, axis=1):
        seen, new = (expit(x @ layer[:-1] + layer[-1]) for x in (X[:count], NEW))
        ridge = Ridge(machine.ridge, fit_intercept=False).fit(seen, Y[:count], weights)
        forecasts.append(ridge.predict(new))
    return np.mean(forecasts, axis=0)


@pytest.mark.parametrize("count", [1, 47, 48, 49, 130])
def test_learning_from_zero_equals_batch_ridge_regression(count):
    machine = OSELM(members=3, start="zero").fit(X[:count], Y[:count])
    assert_allclose(machine.predict(NEW), by_ridge(machine, count), atol=1e-8)


def test_relearning_equals_learning_each_sample_again():
    once = OSELM(members=2, relearn=2).fit(X, Y)
    thrice = OSELM(members=2).fit(np.repeat(X, 3, axis=0), np.repeat(Y, 3))
    assert_allclose(once.predict(NEW), thrice.predict(NEW), atol=1e-8)


def test_forgetting_weighs_samples_by_their_age():
    machine = OSELM(members=2, start="zero", forgetting=0.97).fit(X[:96], Y[:96])
    expected = by_ridge(machine, 96, 0.97 ** np.arange(95, -1, -1))
    assert_allclose(machine.predict(NEW), expected, atol=1e-8)


def test_a_synthetic_start_without_noise_is_fifty_more_copies_of_the_first_sample():
    machine = OSELM(members=2, noise_level=0).fit(X[:10], Y[:10])
    expected = by_ridge(machine, 10, np.r_[51.0, np.ones(9)])
    assert_allclose(machine.predict(NEW), expected, atol=1e-8)


@pytest.mark.parametrize(("noise", "mean"), [("uniform", 1.1), ("gaussian", 1.0)])
def test_uniform_noise_lifts_the_start_by_half_its_level_and_gaussian_does_not(noise, mean):
    machine = OSELM(1, noise=noise, noise_level=0.2).fit([[1.0]], [1.0])
    # With a target of 1, the moment is the sum of the units' outputs over the 50 copies.
    slope, bias = machine.weights_
    outputs = machine.state()["moment"][0] / 50
    assert np.median((logit(outputs) - bias) / slope) == pytest.approx(mean, abs=0.045)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 130), max_size=6), st.sampled_from([OSELM, SimilarityOSELM]))
def test_neither_the_division_into_calls_nor_a_restart_matters(cuts, kind):
    whole = kind(members=5, units=8, forgetting=0.99).fit(X, Y)
    machine = clone(whole)
    for first, stop in pairwise([0, *sorted(cuts), 130]):
        machine.partial_fit(X[first:stop], Y[first:stop]).predict(NEW)
        if stop % 2:
            machine = clone(whole).restore(machine.state())
    assert_allclose(machine.predict(NEW), whole.predict(NEW), atol=1e-9)
    for name, array in whole.state().items():
        assert_array_equal(machine.state()[name], array)


@pytest.mark.parametrize("kind", [OSELM, SimilarityOSELM])
@pytest.mark.parametrize("stop", [97, 96])
def test_snapshots_forecast_each_sample_before_it_is_learned(kind, stop):
    stepwise, along = (kind(members=4, units=8).fit(X[:3], Y[:3]) for _ in range(2))
    expected = []
    for i in range(3, stop + 1):
        expected.append(stepwise.predict(X[[i]])[0])
        stepwise.partial_fit(X[[i]], Y[[i]])
    found = along.partial_fit_along(X[3:stop], Y[3:stop]).predict(X[3 : stop + 1])
    assert_allclose(found, expected, atol=1e-9)


def test_only_similar_members_learn_and_the_nearest_template_moves():
    machine = SimilarityOSELM(members=3, threshold=0.8).fit([[0.0], [0.2], [1.0]], [0, 0, 1])
    # exp(-d) exceeds 0.8 within d = 0.223. From 0.15 that reaches two templates; from 0.7, none.
    machine.partial_fit([[0.15], [0.7]], [0, 1])
    assert_array_equal(machine.state()["open"][:, -3:], [[1, 1, 1]] * 3 + [[1, 1, 0], [0, 0, 1]])
    assert_array_equal(machine.state()["templates"], [[0.0], [0.15], [0.7]])


def test_forgetting_does_not_wind_up_on_a_signal_that_stops_varying():
    machine = OSELM(members=1, forgetting=0.95).fit(np.full((19_200, 4), 0.5), np.ones(19_200))
    fresh = OSELM(members=1, forgetting=0.95)
    inputs, targets = np.tile(X, (4, 1)), np.tile(Y, 4)
    machine.partial_fit(inputs, targets)
    assert_allclose(machine.predict(NEW), fresh.fit(inputs, targets).predict(NEW), atol=1e-4)


@pytest.mark.parametrize(
    ("inputs", "targets", "message"),
    [
        ([[np.nan] * 4], [1], "finite"),
        (X[:1], [np.inf], "finite"),
        (X[:2], [1], "each row"),
        ([[1, 2]], [1], "2 inputs, not 4"),
    ],
)
def test_a_bad_sample_is_refused_and_changes_nothing(inputs, targets, message):
    machine = OSELM(members=1).fit(X, Y)
    before = machine.predict(NEW)
    with pytest.raises(ValueError, match=message):
        machine.partial_fit(inputs, targets)
    assert_array_equal(machine.predict(NEW), before)


def test_it_says_when_nothing_was_learned():
    with pytest.raises(ValueError, match="Nothing has been learned"):
        OSELM().predict(X)


def test_scikit_learn_can_cross_validate_it():
    assert cross_val_score(OSELM().set_params(members=2), X, Y, cv=2, scoring="r2").min() > 0.8


def test_it_runs_on_numpy_alone():
    code = (
        "import sys; from fahsai.forecasting.estimators.oselm import OSELM;"
        "OSELM().fit([[0.]], [1.]).predict([[0.]]);"
        "assert not {'pandas', 'scipy', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
