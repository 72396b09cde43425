import numpy as np
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, Ridge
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
    assert_allclose(predicted(regressors.LeastSquares, alpha=0), expected)
    ridge = make_pipeline(StandardScaler(), Ridge(50)).fit(INPUTS, TARGET)
    assert_allclose(predicted(regressors.LeastSquares, alpha=50), ridge.predict(UNSEEN))


def test_support_vectors_match_scikit_learn_at_the_studys_values():
    svr = make_pipeline(StandardScaler(), SVR(C=128, gamma=0.125, epsilon=4)).fit(INPUTS, TARGET)
    ours = predicted(regressors.SupportVectors, C=128, gamma=0.125, epsilon=4)
    assert_allclose(ours, svr.predict(UNSEEN), atol=0.5)


def test_the_forest_matches_scikit_learn_at_the_studys_values():
    forest = RandomForestRegressor(
        5, min_samples_split=34, min_samples_leaf=16, max_depth=10, random_state=0
    )
    expected = forest.fit(INPUTS, TARGET).predict(UNSEEN)
    assert_allclose(predicted(regressors.RandomForest, n_estimators=5), expected)


def test_splines_stay_level_beyond_their_data():
    line = np.arange(50.0)[:, None]
    splines = regressors.Splines.fit(line, 2 * line[:, 0], regressors.Splines.Params(), seed=0)
    assert_allclose(splines.predict(np.array([[10.0], [500.0]])), [20, 98])


def test_the_network_learns_each_output():
    outputs = predicted(regressors.Network, 500 * INPUTS[:, :2], layers=2, width=32)
    assert np.abs(outputs - 500 * UNSEEN[:, :2]).mean() < 25
