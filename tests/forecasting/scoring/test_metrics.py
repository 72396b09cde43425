import numpy as np
import pytest
from sklearn.metrics import mean_pinball_loss

from fahsai.forecasting.scoring.metrics import (
    interval_score,
    pinball,
    point_scores,
    quantile_scores,
    skill,
)


def test_point_scores_by_hand():
    scores = point_scores(np.array([7.0, 2.0]), np.array([4.0, 6.0]), scale=10)
    rmse = 12.5**0.5
    assert scores == pytest.approx(
        {"n": 2, "rmse": rmse, "mae": 3.5, "mbe": -0.5, "nrmse": 10 * rmse, "nmae": 35, "nmbe": -5}
        | {"rmse_of_mean": 20 * rmse, "mae_of_mean": 70, "mbe_of_mean": -10}
        | {"mape": 50 * (3 / 4 + 4 / 6)}
    )


@pytest.mark.parametrize("observed", [[0.0, 5.0], [-1.0, 5.0], []])
def test_mape_is_undefined_at_or_below_zero(observed):
    assert np.isnan(point_scores(np.ones(len(observed)), np.array(observed), None)["mape"])


def test_the_interval_score_adds_twenty_times_the_miss_at_ninety_percent():
    assert interval_score(np.array([0.0, 2.0, 5.0]), 1.0, 3.0, 0.9) == pytest.approx([22, 2, 42])


def test_pinball_agrees_with_scikit_learn():
    observed, quantile = np.random.default_rng(0).normal(size=(2, 100))
    assert pinball(observed, quantile, 0.1).mean() == pytest.approx(
        mean_pinball_loss(observed, quantile, alpha=0.1)
    )


def test_coverage_counts_each_band():
    quantiles = np.tile([1.0, 2, 3, 4, 5, 6, 7], (4, 1))
    scores = quantile_scores(quantiles, np.array([0, 1.5, 2.5, 4]), scale=12)
    assert [scores[f"coverage_{band}"] for band in (90, 80, 50)] == [75, 50, 25]
    assert scores["width_90"] == 50


def test_skill_is_the_share_of_error_removed():
    assert skill(3, 4) == 25
    assert np.isnan(skill(3, 0))
