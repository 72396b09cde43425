import numpy as np
import pytest
from sklearn.linear_model import Ridge
from solar_plants import plant_history, sunlight

from fahsai.forecasting.solar.models.blend.completion import Completion, usable_columns
from fahsai.forecasting.solar.models.blend.pairs import lead_group_starts, scorable_pairs
from fahsai.forecasting.solar.models.blend.ridge import RidgeInputs
from fahsai.forecasting.solar.models.blend.weights import (
    SHRINKAGE,
    days_from_nearest,
    for_season,
    member_weights,
)


def test_the_pairs_are_those_that_can_be_scored():
    history = plant_history(sunlight(5), horizon=20)
    issues, steps = np.nonzero(np.isfinite(history.observed(np.arange(30, len(history)))))
    pairs = scorable_pairs(history, 30, 10**6, seed=0)
    expected = sorted(zip(issues + 30, steps + 1, strict=True))
    assert sorted(zip(pairs.issues, pairs.steps, strict=True)) == expected
    assert 200 < len(scorable_pairs(history, 30, 300, seed=0)) <= 300


def test_the_first_steps_have_a_lead_group_each_and_two_days_need_few():
    assert list(lead_group_starts(8)) == [1, 2, 3, 4, 5, 6, 7, 8]
    assert len(lead_group_starts(576)) < 40


@pytest.mark.parametrize("missing_share", [0, 0.3])
def test_a_gap_is_filled_with_the_conditional_mean(missing_share):
    random = np.random.default_rng(0)
    features = random.multivariate_normal([10, 0], [[4, 1.6], [1.6, 1]], 5000)
    features[random.random(5000) < missing_share, 1] = np.nan
    filled = np.array([[12, np.nan], [np.nan, np.nan]])
    Completion.fitted(features).complete(filled)
    # One deviation above the mean, and a correlation of 0.8.
    assert filled == pytest.approx(np.array([[1, 0.8], [0, 0]]), abs=0.05)


def test_constant_and_empty_features_are_not_used():
    assert list(usable_columns(np.array([[1, np.nan, 1, 1], [1, np.nan, 2, np.nan]]))) == [2]


def test_the_ridge_equals_scikit_learns():
    random = np.random.default_rng(0)
    standard, night = random.normal(size=(200, 3)), random.random(200)
    target, weights = standard @ [1, 2, 3] + night * standard[:, 0], random.random(200)
    inputs = RidgeInputs(standard, night, np.zeros(200, int))
    coefficients = inputs.fit(target, weights, np.full((1, 3), 30.0), np.array([1]))
    # A fifth of the penalty is the same as a term that is larger by the root of five.
    terms = np.hstack([standard, np.sqrt(5) * night[:, None] * standard])
    expected = Ridge(30).fit(terms, target, weights).predict(terms)
    assert inputs.predict(coefficients) == pytest.approx(expected, abs=1e-5)


def test_each_step_favours_the_member_that_erred_least_there():
    groups = np.repeat([0, 1], 3000)
    sizes = np.array([[1, 3, 3], [3, 3, 1]])[groups]
    errors = np.random.default_rng(0).normal(size=(6000, 3)) * sizes
    equal = np.full((2, 3), 1 / 3)
    weights = member_weights(errors, np.ones(6000), groups, np.array([1, 8]), equal, SHRINKAGE)
    # Variances of 1, 9 and 9, each plus a tenth of their median, weigh by their inverses.
    assert weights == pytest.approx(np.array([[0.72, 0.14, 0.14], [0.14, 0.14, 0.72]]), abs=0.02)


def test_without_errors_the_weights_are_the_prior():
    prior = np.array([[0.1, 0.7, 0.2]])
    found = member_weights(
        np.zeros((9, 3)), np.ones(9), np.zeros(9, int), np.array([1]), prior, SHRINKAGE
    )
    assert found == pytest.approx(prior)


def test_no_weight_is_negative_and_all_are_equal_without_errors():
    shared = np.random.default_rng(0).normal(size=(500, 1))
    one_group = np.ones(500), np.zeros(500, int), np.array([1]), np.full((1, 3), 1 / 3), SHRINKAGE
    assert member_weights(shared * [1, 5, 5], *one_group)[0] == pytest.approx([1, 0, 0])
    assert member_weights(np.zeros((500, 3)), *one_group)[0] == pytest.approx(np.full(3, 1 / 3))


def test_in_an_unseen_season_the_plants_own_members_give_weight_to_pretrained():
    distances = days_from_nearest(np.arange(350, 365))[[360, 8, 100]]
    assert distances.tolist() == [0, 9, 101]
    weights = for_season(np.tile([0.1, 0.3, 0.1, 0.4, 0.1], (3, 1)), distances)
    assert weights[:, 3] == pytest.approx([0.4, 0.46, 0.7])
    assert weights.sum(axis=1) == pytest.approx(1)
