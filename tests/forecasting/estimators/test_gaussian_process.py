import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern, WhiteKernel

from fahsai.forecasting.estimators.gaussian_process import (
    condition,
    errors_ahead,
    leave_one_out,
    log_evidence,
    outlier_noise,
)

KERNEL = Matern(1.3) + WhiteKernel(0.05)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(seed=st.integers(0, 999), seen=st.integers(1, 25))
def test_posterior_and_evidence_agree_with_scikit_learn(seed, seen):
    random = np.random.default_rng(seed)
    inputs, values = random.normal(size=(seen + 4, 2)), random.normal(size=seen)
    peer = GaussianProcessRegressor(KERNEL, alpha=0, optimizer=None).fit(inputs[:seen], values)
    posterior = condition(KERNEL(inputs), values)
    for ours, theirs in zip(posterior, peer.predict(inputs[seen:], return_cov=True), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)

    covariance, derivatives = KERNEL(inputs[:seen], eval_gradient=True)
    evidence, slope = log_evidence(covariance, values)
    expected, gradient = peer.log_marginal_likelihood(KERNEL.theta, eval_gradient=True)
    assert evidence == pytest.approx(expected)
    np.testing.assert_allclose(np.tensordot(slope, derivatives), gradient, atol=1e-8)


def test_leaving_one_of_two_out_by_hand():
    surprise, variance = leave_one_out(np.array([[2.0, 1.0], [1.0, 2.0]]), np.array([3.0, 4.0]))
    np.testing.assert_allclose(surprise, [3 - 4 / 2, 4 - 3 / 2])
    np.testing.assert_allclose(variance, [2 - 1 / 2] * 2)


def test_a_random_walk_errs_by_its_change_since_the_last_value_seen():
    steps = np.arange(1.0, 4)
    errors, variances = errors_ahead(np.minimum.outer(steps, steps), np.array([2.0, 5.0, 4.0]))
    np.testing.assert_allclose(errors, [[2, 0, 0], [5, 3, 0], [4, 2, -1]])
    np.testing.assert_allclose(variances, [[1, 0, 0], [2, 1, 0], [3, 2, 1]])


def test_an_outlier_gets_just_enough_noise():
    added = outlier_noise(np.eye(3), np.array([1.0, -10.0, 2.0]), sigmas=2)
    np.testing.assert_allclose(added, [0, (10 / 2) ** 2 - 1, 0])


def test_the_neighbours_of_an_outlier_are_cleared():
    times = np.linspace(0, 6, 40)
    values = np.sin(times)
    values[20] += 8
    assert np.flatnonzero(outlier_noise(KERNEL(times[:, None]), values, 2.5)).tolist() == [20]
