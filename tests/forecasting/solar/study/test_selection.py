import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from solar_plants import plant_history, sunlight

from fahsai.forecasting.html.page import render_page
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.study.selection import assess


@pytest.fixture
def case():
    """`proxy` correlates best, so it enters first, and is useless once `a` and `b` are in."""
    a, b, noise, blur, error = np.random.default_rng(1).normal(size=(5, 200))
    candidates = pd.DataFrame({"a": a, "b": b, "noise": noise, "proxy": a + b + 0.7 * blur})
    return candidates, a + b + 0.5 * error


def test_correlations_and_p_values_match_scipy_and_statsmodels(case):
    candidates, target = case
    table = assess(candidates, target)
    pearson = [tuple(stats.pearsonr(column, target)) for _, column in candidates.items()]
    assert_allclose(table[["pearson", "pearson_p"]], pearson)
    inverse = np.linalg.inv(np.cov(np.column_stack([candidates, target]), rowvar=False))
    partial = -inverse[-1] / np.sqrt(inverse.diagonal() * inverse[-1, -1])
    assert_allclose(table["partial"], partial[:-1])
    assert_allclose(
        table["partial_p"], sm.OLS(target, sm.add_constant(candidates)).fit().pvalues[1:]
    )


def test_stepwise_drops_a_candidate_that_later_ones_make_useless(case):
    candidates, target = case
    table = assess(candidates, target).set_index("feature")
    assert table["pearson"].idxmax() == "proxy"
    assert table.index[table["selected"]].tolist() == ["a", "b"]
    for name in candidates:
        columns = sm.add_constant(candidates[sorted({"a", "b", name})])
        assert_allclose(table["stepwise_p"][name], sm.OLS(target, columns).fit().pvalues[name])


def test_a_copied_column_is_kept_once_and_a_constant_one_is_left_out(case):
    candidates, target = case
    table = assess(candidates.assign(copy=candidates["a"], flat=1.0), target).set_index("feature")
    assert table["selected"][["a", "copy"]].sum() == 1
    assert "flat" not in table.index


def test_a_power_only_site_is_explored():
    found = KIND.explore(plant_history(sunlight(20)[["power"]]))
    assert len(found.tables["clear_sky"]) == 7
    assert found.tables["feature_selection"].set_index("feature")["selected"]["power(t)"]
    assert "Ineichen" in render_page("", "", found.sections)


def test_a_dead_sensor_is_explored_without_tables():
    found = KIND.explore(plant_history(sunlight(20).assign(irradiance=np.nan)))
    assert found.tables == {}
    assert render_page("", "", found.sections).count("Too few") == 2
