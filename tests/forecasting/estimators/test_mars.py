import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1
from sklearn.utils.estimator_checks import parametrize_with_checks

from fahsai.forecasting.estimators.mars import Mars


@parametrize_with_checks([Mars(max_degree=2)])
def test_follows_scikit_learns_interface(estimator, check):
    check(estimator)


def test_recovers_a_kink_and_prunes_the_rest():
    x = np.repeat(np.arange(21.0), 20)
    inputs = np.column_stack([np.random.default_rng(0).normal(size=len(x)), x])
    mars = Mars().fit(inputs, 5 + 3 * np.maximum(x - 12, 0))
    assert_allclose(mars.coef_, [5, 3])
    assert (mars.basis_.variables[1, 0], mars.basis_.knots[1, 0]) == (1, 12)
    assert_allclose(mars.predict([[0, 30]]), [59])


@pytest.mark.parametrize("seed", range(4))
def test_the_first_pair_is_the_one_that_refitting_every_candidate_finds(seed):
    random = np.random.default_rng(seed)
    inputs = random.integers(0, 8, (400, 3)).astype(float)
    target = np.abs(inputs - random.uniform(2, 5, 3)) @ random.uniform(1, 2, 3) + inputs[:, 0]

    def squares(x, knot):
        columns = np.column_stack([np.ones(400), np.maximum(x - knot, 0), np.maximum(knot - x, 0)])
        return np.linalg.lstsq(columns, target)[1][0]

    least = min(squares(x, knot) for x in inputs.T for knot in range(1, 7))
    mars = Mars(max_terms=3, penalty=0).fit(inputs, target)
    assert np.sum((mars.predict(inputs) - target) ** 2) == pytest.approx(least)
    assert mars.gcv_ == pytest.approx(least / 400 / (1 - 3 / 400) ** 2)


def test_finds_the_variables_and_the_interaction_of_friedmans_function():
    inputs, target = make_friedman1(1000, 10, noise=0.5, random_state=0)
    unseen, truth = make_friedman1(1000, 10, random_state=1)
    mars = Mars(max_degree=2).fit(inputs, target)
    basis = mars.basis_
    terms = [set(v[s != 0]) for v, s in zip(basis.variables, basis.signs, strict=True)]
    assert set().union(*terms) == {0, 1, 2, 3, 4}
    assert {0, 1} in terms
    assert mars.score(unseen, truth) > 0.99


def test_noise_is_pruned_to_a_few_terms():
    random = np.random.default_rng(0)
    assert len(Mars(penalty=6).fit(random.normal(size=(500, 3)), random.normal(size=500)).coef_) < 4


def test_units_offsets_and_useless_columns_do_not_change_the_fit():
    inputs, target = make_friedman1(400, 5, noise=0.1, random_state=0)
    plain = Mars(max_degree=2).fit(inputs, target).predict(inputs)
    moved = inputs * [1e-6, 1e6, 1, 1, 1] + [0, 0, 1e6, 0, 0]
    assert_allclose(Mars(max_degree=2).fit(moved, target).predict(moved), plain, atol=1e-5)
    padded = np.column_stack([inputs, inputs[:, 0], np.ones(400)])
    assert Mars(max_degree=2).fit(padded, target).score(padded, target) > 0.98


@pytest.mark.parametrize("params", [{"max_terms": 0}, {"max_degree": 1.5}, {"penalty": -1}])
def test_bad_parameters_are_named(params):
    with pytest.raises(ValueError, match=next(iter(params))):
        Mars(**params).fit([[0], [1]], [0, 1])
