import numpy as np
import pytest
from scipy import stats
from scipy.stats.mstats import hdquantiles
from sklearn.neighbors import KernelDensity as ExactDensity

from fahsai.forecasting.audit.cells import min_targets
from fahsai.forecasting.audit.kernels import KernelDensity
from fahsai.forecasting.audit.quantiles import ErrorModels, bootstrap_quantiles

LEVELS = np.array([0.05, 0.5, 0.95])
SAMPLE = np.sort(np.random.default_rng(0).standard_t(3, 499))


@pytest.mark.parametrize(
    ("kernel", "theirs", "reach"),
    [
        ("gaussian", "gaussian", 1),
        ("epanechnikov", "epanechnikov", 5**0.5),
        ("triangle", "linear", 6**0.5),
        ("box", "tophat", 3**0.5),
    ],
)
def test_kernel_densities_agree_with_scikit_learn(kernel, theirs, reach):
    ours = KernelDensity(SAMPLE, kernel)
    exact = ExactDensity(kernel=theirs, bandwidth=reach * ours.bandwidth).fit(SAMPLE[:, None])
    x = np.linspace(-8, 8, 200)
    assert ours.density(x) == pytest.approx(np.exp(exact.score_samples(x[:, None])), abs=0.01)
    assert ours.log_likelihood == pytest.approx(exact.score(SAMPLE[:, None]), abs=2)


def test_wild_outliers_do_not_blur_the_kernel_quantiles():
    sample = np.r_[-1e9, SAMPLE, 1e12]
    kernel = KernelDensity(sample, "gaussian")
    quantiles = kernel.quantile(LEVELS)
    exact = stats.norm.cdf(quantiles[:, None], sample, kernel.bandwidth).mean(axis=1)
    assert exact == pytest.approx(LEVELS, abs=2e-4)
    assert kernel.cdf(quantiles) == pytest.approx(LEVELS)


def test_the_bootstrap_agrees_with_real_resampling_and_with_its_limit():
    resamples = np.random.default_rng(1).choice(SAMPLE, (2000, len(SAMPLE)))
    resampled = np.quantile(resamples, LEVELS, axis=1, method="weibull").mean(axis=1)
    assert bootstrap_quantiles(SAMPLE, LEVELS) == pytest.approx(resampled, abs=0.025)
    assert bootstrap_quantiles(SAMPLE, LEVELS) == pytest.approx(
        hdquantiles(SAMPLE, LEVELS).data, abs=0.025
    )


def test_the_smallest_sample_allowed_still_reaches_nominal_coverage():
    samples = np.sort(np.random.default_rng(2).standard_t(4, (1000, min_targets(0.9))))
    bounds = np.array([bootstrap_quantiles(sample, LEVELS[::2]) for sample in samples])
    assert np.diff(stats.t.cdf(bounds, 4)).mean() == pytest.approx(0.9, abs=0.01)


def test_equal_errors_lie_inside_their_own_interval_by_every_method():
    models = ErrorModels.of(np.full(50, 0.1))
    assert (models.quantiles(LEVELS) == 0.1).all()
