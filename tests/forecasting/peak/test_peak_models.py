import numpy as np
import pandas as pd
import pytest
from peak_sites import demand, fitted, history_of, months, years
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.signal import lfilter
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.html.page import render_page
from fahsai.forecasting.peak.gp_se import GpSeParams, negative_log_posterior
from fahsai.forecasting.peak.kind import KIND
from fahsai.forecasting.peak.monthly import Origin
from fahsai.forecasting.peak.months import Past
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site


def ahead(name, history, **params):
    return fitted(name, history, **params).distribution(history, len(history))


def test_seasonal_naive_reaches_back_past_a_gap(tmp_path):
    series = months(100.0 + np.arange(24))
    joint = ahead("seasonal_naive", history_of(tmp_path, series.drop(series.index[14])))
    np.testing.assert_allclose(joint.median, [112, 113, 102, *range(115, 124)] * 2)


def test_seasonal_naive_spreads_like_past_changes(tmp_path):
    joint = ahead("seasonal_naive", history_of(tmp_path, demand(36, growth=0.2, noise=0)))
    one_year, two_years = (0.1**2 + 24 * 0.2**2) / 25, (2 * 0.1**2 + 12 * 0.4**2) / 13
    np.testing.assert_allclose(joint.spread**2, [one_year] * 12 + [two_years] * 12)


def test_seasonal_naive_answers_from_two_months(tmp_path):
    joint = ahead("seasonal_naive", history_of(tmp_path, months([50, 60])))
    np.testing.assert_allclose(joint.median[:12], [60] * 10 + [50, 60])
    assert (joint.spread > 0.1 - 1e-9).all()


def test_ets_equals_the_recursion_of_statsmodels():
    """The series is long enough for the starting states, which differ, to be forgotten."""
    random = np.random.default_rng(0)
    series = demand(600) * np.exp(np.cumsum(random.normal(0, 0.01, 600)))
    model = ETSModel(np.log(series), trend="add", damped_trend=True, seasonal="add")
    peer = model.smooth([0.4, 0.05, 0.45, 0.9, np.log(1000), 0, *np.zeros(12)])
    expected = peer.get_prediction(600, 623)
    forecaster = KIND.forecaster("ets")
    weights = {"alpha": 0.4, "beta": 0.05, "gamma": 0.45, "phi": 0.9}
    forecaster.learned = {
        "members": {"damped": {"weights": weights, "variance": peer.mse, "error": 1}}
    }
    past = Past(np.arange(600), series.to_numpy())
    joint = forecaster.look_ahead(Origin(past, np.arange(600, 624), {}))
    np.testing.assert_allclose(joint.mean, expected.predicted_mean, atol=1e-4)
    np.testing.assert_allclose(joint.spread**2, expected.var_pred_mean, rtol=1e-3)


def test_ets_does_not_take_a_warm_spell_for_a_new_level(tmp_path):
    weather = lfilter([1], [1, -0.75], np.random.default_rng(0).normal(0, 0.015, 144))
    weather[-3:] = 0.04, 0.06, 0.08
    truth = demand(168, growth=0, noise=0)
    joint = ahead("ets", history_of(tmp_path, truth.iloc[:144] * np.exp(weather)))
    assert (joint.median / truth.iloc[144:]).mean() < 1.03


def test_ets_mixes_its_trends_and_counts_their_disagreement(tmp_path):
    history = history_of(tmp_path, demand(24, growth=0.05))  # too short to be widened
    members = [ahead("ets", history, trend=trend) for trend in ("none", "linear", "damped")]
    forecaster = fitted("ets", history)
    shares = forecaster.shares
    assert shares.sum() == pytest.approx(1)
    assert shares[0] < shares[1]
    mixed = forecaster.distribution(history, len(history))
    np.testing.assert_allclose(mixed.mean, shares @ [m.mean for m in members])
    second_moment = shares @ [m.mean**2 + m.spread**2 for m in members]
    np.testing.assert_allclose(mixed.spread**2, second_moment - mixed.mean**2, rtol=1e-6)


def test_the_posterior_of_gp_se_is_the_published_one():
    random = np.random.default_rng(0)
    inputs, values = random.normal(size=(20, 3)), random.normal(size=20)
    distances = (inputs.T[:, :, None] - inputs.T[:, None, :]) ** 2

    def published(theta):
        kernel = RBF(np.sqrt(theta[:3])) + WhiteKernel(theta[3])
        peer = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(inputs, values)
        lengths = stats.invgamma(0.5, scale=10).logpdf(theta[:3]).sum()
        # By definition 5 * 0.01 / noise is chi-squared with 5 degrees of freedom.
        noise = stats.chi2(5).logpdf(0.05 / theta[3]) - 2 * np.log(theta[3])
        return peer.log_marginal_likelihood_value_ + lengths + noise

    def ours(logs):
        return negative_log_posterior(logs, distances, values, GpSeParams())

    one, other = np.log([2, 5, 0.7, 0.3]), np.log([9, 1, 3, 0.05])
    difference = published(np.exp(one)) - published(np.exp(other))
    assert ours(other)[0] - ours(one)[0] == pytest.approx(difference)
    np.testing.assert_allclose(ours(one)[1], approx_fprime(one, lambda x: ours(x)[0]), atol=1e-4)


@pytest.mark.parametrize(("name", "limit"), [("gp", 1.0), ("ets", 1.0), ("ann", 1.5)])
def test_trend_and_season_are_recovered_across_gaps(tmp_path, name, limit):
    series = demand(96, growth=0.04, noise=0.005)
    history = history_of(tmp_path, series.drop(series.index[[5, 30, 31, 32, 90]]))
    truth = demand(120, growth=0.04, noise=0).iloc[96:]
    assert 100 * np.abs(ahead(name, history).median / truth - 1).mean() < limit


@pytest.mark.parametrize("name", KIND.models)
@pytest.mark.parametrize("level", [1e-3, 1e9])
def test_the_shortest_constant_series_stays_constant(tmp_path, name, level):
    history = history_of(tmp_path, months([level] * 24), years([7, 7]), horizon=3)
    joint = ahead(name, history)
    np.testing.assert_allclose(joint.median, level, rtol=1e-3)
    assert np.isfinite(joint.quantiles).all()


def test_a_fit_on_too_little_states_the_minimum(tmp_path):
    with pytest.raises(DataError, match="at least 24 complete months"):
        fitted("gp", history_of(tmp_path, demand(23)))


def test_gp_shrugs_off_one_bad_month(tmp_path):
    series = demand(84)
    sound = ahead("gp", history_of(tmp_path, series)).median
    series.iloc[-1] *= 0.6
    np.testing.assert_allclose(ahead("gp", history_of(tmp_path, series)).median, sound, rtol=0.02)


def test_gp_follows_a_lasting_change_that_came_after_its_fit(tmp_path):
    truth = demand(120, growth=0)
    truth.iloc[90:] *= 0.75
    history = history_of(tmp_path, truth)
    joint = fitted("gp", history.until(history.edges[84])).distribution(history, 96)
    assert (joint.median[:6] / truth.iloc[96:102]).mean() < 1.1


def test_gp_is_less_sure_of_an_erratic_season(tmp_path):
    series = demand(144)
    winter = series.index.month <= 2
    series[winter] *= np.exp(np.random.default_rng(1).normal(0, 0.06, winter.sum()))
    spread = ahead("gp", history_of(tmp_path, series)).spread
    assert spread[12] > 1.15 * spread[18]


def test_a_model_that_was_too_sure_on_held_out_months_widens_its_intervals(tmp_path):
    series = demand(96, growth=0)
    calm = fitted("ets", history_of(tmp_path, series), trend="none").state()["widening"]
    series.iloc[60:] *= np.exp(np.random.default_rng(1).normal(0, 0.05, 36))
    rough = fitted("ets", history_of(tmp_path, series), trend="none").state()["widening"]
    assert calm < 1.5 < 3 < rough


@pytest.mark.parametrize("name", KIND.models)
def test_an_origin_with_no_month_before_it_uses_the_last_fitted(tmp_path, name):
    history = history_of(tmp_path, demand(25, growth=0))
    assert fitted(name, history).distribution(history, 0).median.mean() == pytest.approx(
        1000, rel=0.05
    )


@pytest.mark.parametrize("name", KIND.models)
def test_the_report_shows_each_coming_year(tmp_path, name):
    history = history_of(tmp_path, demand(25), years([100, 104]), years([107, 111, 115], 2012))
    page = render_page("", "", fitted(name, history).describe(history))
    assert all(f">{year}<" in page for year in (2012, 2013, 2014))


@pytest.mark.parametrize(
    ("site", "origins", "naive", "limit"),
    [("thailand", (2011, 2014, 2017, 2023), 5.08, 3.5), ("spain", (2022, 2023, 2024), 4.93, 3.7)],
)
def test_accuracy_on_real_systems(real_data, site, origins, naive, limit):
    site = load_site(real_data / "peak" / f"{site}.yaml")
    history = KIND.prepare(site, read_sources(site))
    starts = [
        KIND.split(history, pd.Timestamp(y, 1, 1, tz=site.timezone)).test_start for y in origins
    ]
    observed = history.observed(np.array([history.row_at(start) for start in starts]))
    naives, gps = (
        np.array([ahead(name, history.until(start)).quantiles for start in starts])
        for name in ("seasonal_naive", "gp")
    )
    assert 100 * np.abs(naives[..., 3] / observed - 1).mean() == pytest.approx(naive, abs=0.01)
    assert 100 * np.abs(gps[..., 3] / observed - 1).mean() <= limit
    assert 0.8 <= ((gps[..., 0] <= observed) & (observed <= gps[..., -1])).mean() <= 0.97
