from statistics import NormalDist

import numpy as np
import pytest

from fahsai.forecasting.peak.distribution import JointNormal, yearly_peaks
from fahsai.forecasting.peak.months import Past

NOTHING = Past(np.empty(0, int), np.empty(0))
MONTHS = np.arange(600, 612)  # 2020


@pytest.mark.parametrize(("covariance", "draws"), [(np.eye(12), 12), (np.ones((12, 12)), 1)])
def test_the_yearly_peak_follows_the_law_of_a_maximum(covariance, draws):
    joint = JointNormal(np.full(12, 100.0), covariance, logarithmic=False)
    [row] = yearly_peaks(joint, MONTHS, NOTHING, seed=0).to_dict("records")
    assert (row["year"], row["complete"]) == (2020, True)
    for column, level in (("q05", 0.05), ("forecast", 0.5), ("q95", 0.95)):
        expected = NormalDist(100).inv_cdf(level ** (1 / draws))
        assert row[column] == pytest.approx(expected, abs=0.06)


def test_months_measured_count_in_their_own_year_only():
    past = Past(np.array([599, 600, 601]), np.array([900.0, 80.0, 150.0]))
    mean = np.log(np.r_[np.full(11, 100), 120])
    table = yearly_peaks(JointNormal(mean, 1e-6 * np.eye(12)), MONTHS + 2, past, seed=0)
    assert table["forecast"].tolist() == pytest.approx([150, 120], rel=1e-3)
    assert table["months_measured"].tolist() == [2, 0]
    assert table["complete"].tolist() == [True, False]
    assert table["likeliest_month"].tolist() == [2, 2]


def test_quantiles_are_log_normal():
    quantiles = JointNormal(np.log([100.0]), np.array([[0.01]])).quantiles[0]
    assert quantiles[[0, 3, 6]] == pytest.approx([84.833, 100, 117.879], abs=1e-3)


def test_joining_keeps_each_month_and_the_later_correlation():
    first = JointNormal(np.zeros(2), np.diag([1.0, 4.0]))
    second = JointNormal(np.ones(2), np.array([[9.0, 6.0], [6.0, 16.0]]))
    joined = first.then(second, np.array([False, True]))
    assert joined.mean.tolist() == [0, 1]
    np.testing.assert_allclose(joined.covariance, [[1, 2], [2, 16]])
