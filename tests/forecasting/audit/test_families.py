import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from fahsai.forecasting.audit.families import fit_families, why_unfittable

LEVELS = np.array([0.01, 0.05, 0.5, 0.95, 0.99])
# Each family's law in SciPy, its shape there, and the same shape as an audit names it.
LAWS = {
    "normal": (stats.norm, (), {}),
    "logistic": (stats.logistic, (), {}),
    "t": (stats.t, (3,), {"nu": 3}),
    "stable": (stats.levy_stable, (1.5, 0.5), {"alpha": 1.5, "beta": 0.5}),
    "extreme_value": (stats.gumbel_l, (), {}),
    "gev": (stats.genextreme, (-0.2,), {"k": 0.2}),
}
IN_SCIPY = {"t": lambda p: (p["nu"],), "gev": lambda p: (-p["k"],)}


@pytest.fixture(autouse=True)
def _nolans_s0(monkeypatch):
    monkeypatch.setattr(stats.levy_stable, "parameterization", "S0")


def draw(family, size, seed):
    law, shape, _ = LAWS[family]
    return np.sort(law.rvs(*shape, loc=-2, scale=3, size=size, random_state=seed))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", LAWS)
def test_a_known_law_ranks_first_and_gives_back_its_parameters(family, seed):
    best = fit_families(draw(family, 10_000, seed))[0]
    assert best.name == family
    expected = {"location": -2, "scale": 3, **LAWS[family][2]}
    assert best.parameters == pytest.approx(expected, rel=0.08, abs=0.05)


@pytest.mark.parametrize("family", sorted(set(LAWS) - {"stable"}))
@pytest.mark.parametrize("source", ["t", "gev"])
def test_fits_agree_with_scipy_also_where_the_family_is_wrong(family, source):
    sample, law = draw(source, 400, 0), LAWS[family][0]
    fit = next(fit for fit in fit_families(sample) if fit.name == family)
    parameters = fit.parameters
    shape = IN_SCIPY.get(family, lambda _: ())(parameters)
    same = law(*shape, parameters["location"], parameters["scale"])
    assert fit.log_likelihood == pytest.approx(same.logpdf(sample).sum())
    assert fit.log_likelihood >= law.logpdf(sample, *law.fit(sample)).sum() - 1e-4
    x = np.linspace(-200, 200, 81)
    assert fit.density(x) == pytest.approx(same.pdf(x), abs=1e-9)
    assert fit.cdf(x) == pytest.approx(same.cdf(x), abs=1e-9)
    assert fit.quantile(LEVELS) == pytest.approx(same.ppf(LEVELS))


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        (np.arange(14.0), "too few"),
        (np.zeros(100), "no spread"),
        (np.r_[np.zeros(90), np.arange(10.0)], "no spread"),
        (np.linspace(0, 1e-9, 100), "no spread"),
        (np.r_[np.zeros(40), np.arange(60.0)], "are equal"),
    ],
)
def test_a_sample_without_a_density_gets_a_reason(sample, reason):
    assert reason in why_unfittable(np.sort(sample))


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(15, 200), st.floats(-2, 6), st.integers(0, 3))
def test_awkward_samples_give_finite_ordered_fits(seed, size, outlier_power, decimals):
    rng = np.random.default_rng(seed)
    sample = rng.exponential(5, size) ** rng.uniform(0.3, 3) * rng.choice([-1, 1, 1], size)
    sample[0] = rng.choice([-1, 1]) * 10**outlier_power
    ordered = np.sort(sample.round(decimals))
    for fit in [] if why_unfittable(ordered) else fit_families(ordered):
        quantiles = fit.quantile(LEVELS)
        assert np.isfinite([fit.bic, *quantiles, *fit.cdf(ordered), *fit.density(ordered)]).all()
        assert (np.diff(quantiles) > 0).all()
