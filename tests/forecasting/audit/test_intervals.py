import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fahsai.forecasting.audit.cells import make_cells, why_no_cells
from fahsai.forecasting.audit.crossvalidation import Tally, cross_validate, folds
from fahsai.forecasting.audit.intervals import IntervalStudy


def pairs_of(errors, minute=720, step=1):
    """One error a day, at one time of day."""
    day = pd.date_range("2000-01-01", periods=len(errors))
    return pd.DataFrame(
        {"day": day, "start": day + pd.Timedelta(minutes=minute), "minute": minute, "step": step}
    ).assign(error=errors, observed=np.linspace(0, 50, len(errors)))


def joined(*parts):
    return pd.concat(parts, ignore_index=True)


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


@pytest.mark.parametrize("coverage", [0.8, 0.95])
@pytest.mark.parametrize(
    "law",
    [stats.t(3), stats.logistic(1, 2), stats.levy_stable(1.5, 0.5), stats.genextreme(-0.2)],
    ids=lambda law: law.dist.name,
)
def test_every_method_reaches_nominal_coverage_on_a_known_law(law, coverage):
    study = IntervalStudy.of(pairs_of(law.rvs(4000, random_state=0)), 100, coverage)
    intervals = study.intervals()
    true_coverage = law.cdf(intervals["upper"]) - law.cdf(intervals["lower"])
    assert true_coverage == pytest.approx(coverage, abs=0.02)
    assert study.quality()["picp"].to_numpy() == pytest.approx(100 * coverage, abs=1.5)
    assert (study.quality()["reliability_deviation"] < 1.5).all()


def test_width_scores_agree_with_a_uniform_law():
    errors = np.random.default_rng(0).uniform(-5, 5, 5000)
    quality = IntervalStudy.of(pairs_of(errors), 100, 0.9).quality().iloc[0]
    assert quality["method"] == "bootstrap"
    assert quality["sharpness"] == pytest.approx(9, abs=0.1)
    assert quality["pinaw"] == pytest.approx(100 * 9 / 50, abs=0.2)
    # A tenth of the errors miss, by 0.25 on average, and each is charged 20 times that.
    assert quality["interval_score"] == pytest.approx(9.5, abs=0.1)


def test_the_ks_test_agrees_with_scipy():
    errors = stats.t(4).rvs(300, random_state=0)
    table = IntervalStudy.of(pairs_of(errors), 100, 0.9).distributions.set_index("family")
    expected = stats.kstest(errors, stats.norm(errors.mean(), errors.std()).cdf)
    assert table.loc["normal", "ks_statistic"] == pytest.approx(expected.statistic)
    assert table.loc["normal", "ks_p_optimistic"] == pytest.approx(expected.pvalue)
    assert table["type"].value_counts().to_dict() == {"parametric": 6, "kernel": 4}


def test_folds_are_whole_days_and_test_each_error_once():
    pairs = joined(*(pairs_of(noise(45), step=step) for step in (1, 2, 3)))
    (cell,) = make_cells(pairs, 0.9)
    days = pairs["day"].to_numpy()
    split = list(folds(cell, days))
    assert len(split) == 10
    assert sorted(np.concatenate([tested for _, tested in split])) == list(range(135))
    assert not any(set(days[fitted]) & set(days[tested]) for fitted, tested in split)


def test_a_held_out_fold_does_not_widen_its_own_interval():
    pairs = pairs_of(np.r_[np.zeros(90), np.full(10, 7.0)])
    (cell,) = make_cells(pairs, 0.9)
    tally = cross_validate(cell, pairs["error"].to_numpy(), pairs["day"].to_numpy(), np.r_[0.9])
    assert (tally.above == 10).all()
    assert (tally.below == 0).all()
    assert Tally.total([tally, tally]).covered == pytest.approx(90)


def test_longer_leads_get_their_own_wider_intervals():
    pairs = joined(*(pairs_of(step * noise(400, step), step=step) for step in range(1, 9)))
    reserve = IntervalStudy.of(pairs, 100, 0.9).reserve(100, True).set_index("steps")
    assert reserve["n"].to_dict() == {"all": 3200, "1": 400, "2 to 3": 800, "4 to 8": 2000}
    assert reserve.loc["1", "reserve_up"] == pytest.approx(1.645, rel=0.15)
    assert reserve.loc["4 to 8", "reserve_up"] == pytest.approx(10, rel=0.15)


def test_a_thin_last_band_joins_the_one_before():
    sizes = {1: 200, 2: 200, 9: 30}
    pairs = joined(*(pairs_of(noise(size), step=step) for step, size in sizes.items()))
    assert [cell.steps for cell in make_cells(pairs, 0.9)] == [None, (1, 1), (2, 9)]


@pytest.mark.parametrize(("generates", "up", "down"), [(True, 0.18, 0.0), (False, 0.0, 0.18)])
def test_forecasts_that_run_high_need_upward_reserve_only_for_a_plant(generates, up, down):
    errors = np.random.default_rng(0).permutation(np.linspace(0, 10, 2000)) - 0.5
    row = IntervalStudy.of(pairs_of(errors), 2, 0.9).reserve(2, generates).iloc[0]
    assert (row["reserve_up"], row["reserve_down"]) == pytest.approx((up, down), abs=0.005)


@pytest.mark.filterwarnings("error")
def test_dawn_and_thin_slots_get_finite_intervals_and_a_stated_basis():
    dawn = np.where(np.arange(200) % 50 == 0, 0.3, 0.0)
    pairs = joined(pairs_of(dawn, 360), pairs_of(noise(200), 720), pairs_of([2.0], 750))
    study = IntervalStudy.of(pairs, 100, 0.9)
    for table in (study.intervals(), study.quality(), study.distributions, study.reserve(1, True)):
        assert table.notna().all(axis=None)
    rows = study.intervals().query("chosen").set_index("time_of_day")
    assert "almost no spread" in rows.loc["06:00", "basis"]
    assert rows.loc["06:00", ["lower", "upper", "picp"]].tolist() == pytest.approx(
        [0, 0, 98], abs=0.01
    )
    assert "pooled with those up to 30 min" in rows.loc["12:30", "basis"]
    assert rows.loc["12:30", "n"] == 201


def test_too_little_for_the_coverage_is_a_reason():
    assert why_no_cells(pairs_of(noise(40)), 0.9) is None
    assert "at least 400" in why_no_cells(pairs_of(noise(399)), 0.99)
    two_days = joined(*(pairs_of(noise(2), minute) for minute in range(0, 1440, 30)))
    assert "96 on 2" in why_no_cells(two_days, 0.9)
