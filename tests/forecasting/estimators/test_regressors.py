import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from fahsai.forecasting.estimators import regressors

INPUTS, TARGET = make_friedman1(300, 5, noise=1.0, random_state=0)
TARGET = 30 * TARGET
UNSEEN = np.random.default_rng(1).uniform(size=(200, 5))


def predicted(regressor, target=TARGET, **params):
    return regressor.fit(INPUTS, target, regressor.Params(**params), seed=0).predict(UNSEEN)


def test_least_squares_matches_scikit_learn():
    expected = LinearRegression().fit(INPUTS, TARGET).predict(UNSEEN)
    assert_allclose(predicted(regressors.LeastSquares), expected)


def test_support_vectors_match_scikit_learn_at_the_studys_values():
    svr = make_pipeline(StandardScaler(), SVR(C=128, gamma=0.125, epsilon=4)).fit(INPUTS, TARGET)
    assert_allclose(predicted(regressors.SupportVectors), svr.predict(UNSEEN), atol=0.5)


def test_the_forest_is_as_accurate_as_scikit_learns_at_the_studys_values():
    inputs, target = make_friedman1(3000, 20, noise=1.0, random_state=0)
    unseen, truth = make_friedman1(1000, 20, random_state=1)
    params = regressors.RandomForest.Params()
    theirs = RandomForestRegressor(**params.model_dump(), random_state=0).fit(inputs, target)
    ours = regressors.RandomForest.fit(inputs, target, params, seed=0)
    expected = theirs.predict(unseen)
    assert np.std(ours.predict(unseen) - truth) < 1.1 * np.std(expected - truth)
    assert np.std(ours.predict(unseen) - expected) < 0.1 * np.std(truth)


@pytest.mark.parametrize(
    ("limits", "fewest", "most"),
    [  # a tree draws about 1000 of 2000 points on a line, and halves them again and again
        ({"max_depth": 3}, 8, 8),
        ({"min_samples_split": 700}, 2, 2),
        ({"min_samples_split": 350}, 4, 4),
        ({"min_samples_split": 1200}, 1, 1),
        ({"min_samples_leaf": 200}, 4, 4),
        ({}, 60, 64),  # one for each bin
    ],
)
def test_a_tree_of_the_forest_keeps_its_limits_and_predicts_its_leaves_means(limits, fewest, most):
    line = np.linspace(0, 1, 2000)
    params = {"n_estimators": 1, "min_samples_split": 2, "min_samples_leaf": 1} | limits
    forest = regressors.RandomForest
    fitted = forest.fit(line[:, None], line, forest.Params(**params), seed=0).predict(line[:, None])
    leaves = np.unique(fitted)
    assert fewest <= len(leaves) <= most
    assert_allclose(leaves, [line[fitted == leaf].mean() for leaf in leaves], atol=0.02)


def test_splines_stay_level_beyond_their_data():
    line = np.arange(50.0)[:, None]
    splines = regressors.Splines.fit(line, 2 * line[:, 0], regressors.Splines.Params(), seed=0)
    assert_allclose(splines.predict(np.array([[10.0], [500.0]])), [20, 98])


def test_the_network_learns_each_output():
    outputs = predicted(regressors.Network, 500 * INPUTS[:, :2], layers=2, width=32)
    assert np.abs(outputs - 500 * UNSEEN[:, :2]).mean() < 25
