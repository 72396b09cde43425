import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fahsai.forecasting.estimators import stable

Z = np.array([-300, -30, -5, -1.3, -0.6, 0.11, 0.7, 2, 7, 50])
SHAPES = [(0.5, 0.9), (0.7, -0.5), (1.0, 0.5), (1.2, 0.9), (1.5, 0.3), (1.95, -0.7)]


@pytest.fixture
def scipy_s0(monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")
    return stats.levy_stable


def log_density(z, alpha, beta):
    return stable.log_density(z, np.array([alpha, beta]))[0]


@pytest.mark.parametrize(("alpha", "beta"), SHAPES)
def test_density_and_distribution_agree_with_scipy(scipy_s0, alpha, beta):
    expected = scipy_s0.logpdf(Z, alpha, beta)
    assert log_density(Z, alpha, beta) == pytest.approx(expected, abs=1e-3)
    inner = Z[1:-1]
    assert stable.cdf(inner, alpha, beta) == pytest.approx(
        scipy_s0.cdf(inner, alpha, beta), abs=2e-4
    )


def test_the_three_laws_with_a_closed_form():
    far = np.r_[Z, -1e5, 1e7]
    assert log_density(far, 1, 0) == pytest.approx(stats.cauchy.logpdf(far), abs=1e-4)
    assert stable.cdf(far, 1, 0) == pytest.approx(stats.cauchy.cdf(far), rel=1e-3)
    near = Z[2:-1]
    assert log_density(near, 2, 0) == pytest.approx(stats.norm.logpdf(near, 0, 2**0.5), abs=1e-4)
    assert log_density(Z[4:], 0.5, 1) == pytest.approx(stats.levy.logpdf(Z[4:], -1), abs=1e-3)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.5, 2), st.floats(-1, 1))
def test_quantile_inverts_the_distribution(alpha, beta):
    levels = np.array([0.0005, 0.05, 0.5, 0.95, 0.9995])
    found = stable.cdf(stable.quantile(levels, alpha, beta), alpha, beta)
    assert found == pytest.approx(levels, abs=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), SHAPES[1:])
def test_slopes_match_finite_differences(alpha, beta):
    _, *slopes = stable.log_density(Z, np.array([alpha, beta]))
    for slope, (dz, da, db) in zip(slopes, 1e-4 * np.eye(3), strict=True):
        rise = log_density(Z + dz, alpha + da, beta + db) - log_density(
            Z - dz, alpha - da, beta - db
        )
        assert slope == pytest.approx(rise / 2e-4, rel=2e-3, abs=1e-3)


@pytest.mark.parametrize(("alpha", "beta"), [(0.7, -0.5), (1.01, 0.5), (1.5, 0.3), (1.7, -1.0)])
def test_fit_recovers_the_parameters(scipy_s0, alpha, beta):
    sample = scipy_s0.rvs(alpha, beta, 3.0, 2.0, size=10_000, random_state=1)
    fit = stable.fit_stable(sample)
    assert fit.shape == pytest.approx((alpha, beta), abs=0.06)
    assert (fit.location, fit.scale) == pytest.approx((3.0, 2.0), abs=0.1)


def test_scipy_confirms_the_likelihood_and_finds_no_better_one_nearby(scipy_s0):
    sample = scipy_s0.rvs(1.4, 0.4, 1.0, 2.0, size=60, random_state=2)
    fit = stable.fit_stable(sample)
    best = np.array([*fit.shape, fit.location, fit.scale])
    top = scipy_s0.logpdf(sample, *best).sum()
    assert fit.log_likelihood == pytest.approx(top, abs=1e-4)
    for step in np.r_[np.eye(4), -np.eye(4)] * 0.01:
        assert scipy_s0.logpdf(sample, *(best + step)).sum() < top
