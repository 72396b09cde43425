"""Log demand as a sum of Gaussian processes: trend, level, season, calendar and weather."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.settings import Settings
from ..estimators.gaussian_process import condition, leave_one_out, log_evidence, outlier_noise
from ..html.page import Block, Table, Text
from .distribution import JointNormal
from .drivers import Driver
from .monthly import MonthlyForecaster, Origin
from .months import YEAR, Past, month_starts

# Covariances are stored as tables by lag, so a stored model needs no scikit-learn. The tables cover
# any two months from 1900 to the last date that pandas supports.
_LAGS = 365 * YEAR
_MEAN_VARIANCE = 1.0  # wide enough to leave the mean of log demand to the data
_WEATHER = ("weather", "noise")  # the parts whose size depends on the calendar month
# Each calendar month's variance is shrunk towards the average, which counts as this many months.
_SHRINKAGE_MONTHS = 8
_ELASTICITY_PRIOR_SD = 1.0  # of the change in log demand per change in a log driver
_SIGNED_PRIOR_SD = 0.05  # The same per standard deviation of a driver that is not always positive.


class GpParams(Settings):
    trend_years: float = Field(60, ge=5, le=200)
    level_years: float = Field(10, ge=1, le=100)
    outlier_sigmas: float = Field(2.5, ge=1.5)


@dataclass(frozen=True)
class _Prior:
    """A log-normal prior on the standard deviation of one part."""

    median: float
    width: float = 0.5


# Chosen on rolling origins of several systems; see docs/peak.md.
_PRIORS = {
    "trend": _Prior(0.005),  # per year of its length scale: growth of about 1 % a year
    "level": _Prior(0.05, 0.2),  # narrow, since a few years of data say little about it
    "season": _Prior(0.06),
    "month": _Prior(0.05),
    "changing season": _Prior(0.008),
    "weather": _Prior(0.03, 0.3),
    "noise": _Prior(0.02),
    "leap day": _Prior(0.5),
    "weekdays": _Prior(0.1),
}


class Gp(MonthlyForecaster):
    """The size of each part is the maximum a posteriori. A scenario enters as a regression."""

    Params = GpParams
    title = "Gaussian process (gp)"
    takes_drivers = True

    def drivers_used(self, known: dict[str, Driver]) -> dict[str, Driver]:
        # Without a scenario, a driver's extrapolated trend adds nothing to the trend of demand.
        return {name: driver for name, driver in known.items() if len(driver.planned)}

    def learn(self, origin: Origin) -> dict[str, Any]:
        past, tables = origin.past, _lag_tables(self.params)
        learned = _estimate(past, tables)
        # One large outlier would raise the noise estimate for all months, so fit again without it.
        covariance, sigmas = _covariance(learned, past.months), 2 * self.params.outlier_sigmas
        inliers = outlier_noise(covariance, _centred(past), sigmas) == 0
        if not inliers.all() and inliers.sum() > YEAR:
            past = Past(past.months[inliers], past.demand[inliers])
            learned = _estimate(past, tables)
        covariance = self._robust(_covariance(learned, past.months), past)
        return learned | {"month_scale": _month_scale(covariance, past)}

    def look_ahead(self, origin: Origin) -> JointNormal:
        past, months = origin.past, np.r_[origin.past.months, origin.months]
        covariance = self._robust(_covariance(self.learned, months), past)
        plain = _posterior(covariance, past)
        if not origin.drivers:
            return plain
        regressors = np.column_stack([_regressor(d, months) for d in origin.drivers.values()])
        with_drivers = _posterior(covariance + regressors @ regressors.T, past)
        # After a scenario ends, the driver is extrapolated. That must not narrow the intervals.
        planned = np.all([np.isin(origin.months, d.planned) for d in origin.drivers.values()], 0)
        wider = np.maximum(with_drivers.spread, plain.spread)
        return with_drivers.with_spread(np.where(planned, with_drivers.spread, wider))

    def explain(self, origin: Origin) -> list[Block]:
        past = origin.past
        sizes = {name: 100 * np.sqrt(self.learned["variances"][name]) for name in _PRIORS}
        sizes["trend"] *= np.sqrt(3)  # the slope of a Matern 3/2 process
        for name, feature in _calendar(past.months).items():
            sizes[name] *= feature.std()
        sizes["trend, per year"] = sizes.pop("trend")
        frame = pd.DataFrame({"Part": list(sizes), "Typical size [%]": list(sizes.values())})
        blocks: list[Block] = [Table(frame, "The standard deviation of each part of demand.")]
        plain = _covariance(self.learned, past.months)
        covariance = self._robust(plain, past)
        outliers = month_starts(past.months[np.diag(covariance) > np.diag(plain)]).strftime("%Y-%m")
        if len(outliers):
            blocks.append(Text(f"Outliers, which get less weight: {', '.join(outliers)}."))
        for name, driver in self.drivers_used(origin.drivers).items():
            if driver.at(driver.months).min() > 0:
                x = _regressor(driver, past.months)
                weights = np.linalg.solve(covariance + np.outer(x, x), x)
                mean, spread = weights @ _centred(past), np.sqrt(1 - weights @ x)
                effect = f"{_ELASTICITY_PRIOR_SD * mean:+.2f} \N{PLUS-MINUS SIGN} "
                effect += f"{_ELASTICITY_PRIOR_SD * spread:.2f}"
                blocks.append(Text(f"When {name} is 1 % higher, demand changes by {effect} %."))
        return blocks

    def _robust(self, covariance: Floats, past: Past) -> Floats:
        """A covariance whose first rows are the past's, with more noise on the outliers."""
        seen = len(past)
        added = outlier_noise(covariance[:seen, :seen], _centred(past), self.params.outlier_sigmas)
        return covariance + np.diag(np.pad(added, (0, len(covariance) - seen)))


def _lag_tables(params: GpParams) -> dict[str, Floats]:
    """The covariance of each stationary part by lag in months, for a variance of one."""
    from sklearn.gaussian_process.kernels import ExpSineSquared, Matern

    lags = np.arange(_LAGS, dtype=float)
    same_month = (lags % YEAR == 0).astype(float)

    def table(kernel: Any) -> Floats:
        return kernel(lags[:1, None], lags[:, None])[0]

    return {
        "trend": params.trend_years**2 * table(Matern(params.trend_years * YEAR, nu=1.5)),
        "level": table(Matern(params.level_years * YEAR, nu=0.5)),
        "season": table(ExpSineSquared(1.0, periodicity=YEAR)),
        "month": same_month,
        "changing season": same_month * table(Matern(10 * YEAR, nu=0.5)),
        "weather": table(Matern(4.0, nu=0.5)),
        "noise": (lags == 0).astype(float),
    }


def _calendar(months: Rows) -> dict[str, Floats]:
    """How a month differs from the same month of other years, which matters for monthly totals."""
    first, stop = (m.astype("datetime64[M]").astype("datetime64[D]") for m in (months, months + 1))
    days = (stop - first).astype(float)
    return {
        "leap day": np.where(months % YEAR == 1, np.log(days / 28.25), 0),
        "weekdays": np.busday_count(first, stop) / days - 5 / 7,
    }


def _lags(months: Rows) -> Rows:
    return np.abs(months[:, None] - months)


def _centred(past: Past) -> Floats:
    return past.logs - past.logs.mean()


def _covariance(learned: dict[str, Any], months: Rows) -> Floats:
    """The covariance of log demand between month numbers, shaped (months, months).

    The stored key `lasting` is the table by lag of trend, level and season. `passing` is that of
    weather and noise, which is scaled for each calendar month.
    """
    lags, scale = _lags(months), learned["month_scale"][months % YEAR]
    covariance = learned["lasting"][lags] + learned["passing"][lags] * np.outer(scale, scale)
    for name, feature in _calendar(months).items():
        covariance += learned["variances"][name] * np.outer(feature, feature)
    return covariance + _MEAN_VARIANCE


def _posterior(covariance: Floats, past: Past) -> JointNormal:
    mean, remaining = condition(covariance, _centred(past))
    return JointNormal(past.logs.mean() + mean, remaining)


def _regressor(driver: Driver, months: Rows) -> Floats:
    """A driver, scaled so that its coefficient has a standard normal prior."""
    values = driver.at(months)
    if values.min() > 0:
        return _ELASTICITY_PRIOR_SD * np.log(values / values[0])
    return _SIGNED_PRIOR_SD * (values - values[0]) / (values.std() or 1.0)


def _estimate(past: Past, tables: dict[str, Floats]) -> dict[str, Any]:
    """The state of a model whose weather is the same size in every month."""
    parts = {name: table[_lags(past.months)] for name, table in tables.items()}
    parts |= {name: np.outer(x, x) for name, x in _calendar(past.months).items()}
    variances = _most_probable_variances(parts, _centred(past))
    return {
        "variances": variances,
        "lasting": sum(variances[n] * t for n, t in tables.items() if n not in _WEATHER),
        "passing": sum(variances[name] * tables[name] for name in _WEATHER),
        "month_scale": np.ones(YEAR),
    }


def _most_probable_variances(parts: dict[str, Floats], values: Floats) -> dict[str, float]:
    from scipy.optimize import minimize

    stacked = np.array([parts[name] for name in _PRIORS])
    centre = np.log([prior.median for prior in _PRIORS.values()])
    width = np.array([prior.width for prior in _PRIORS.values()])

    def cost(scores: Floats) -> tuple[float, Floats]:
        variances = np.exp(2 * (centre + width * scores))
        evidence, slope = log_evidence(np.tensordot(variances, stacked, 1) + _MEAN_VARIANCE, values)
        gradient = 2 * width * variances * np.tensordot(stacked, slope)
        return float(scores @ scores) / 2 - evidence, scores - gradient

    # The bounds keep the covariance well conditioned on a series without any noise.
    bounds = [(-8, 10)] * len(centre)
    scores = minimize(cost, np.zeros(len(centre)), jac=True, method="L-BFGS-B", bounds=bounds).x
    return dict(zip(_PRIORS, np.exp(2 * (centre + width * scores)).tolist(), strict=True))


def _month_scale(covariance: Floats, past: Past) -> Floats:
    """Each calendar month's error size relative to the average, smoothed over nearby months."""
    residual, variance = leave_one_out(covariance, _centred(past))
    squares = residual**2 / variance + 1e-12
    angle = np.pi * (np.arange(YEAR)[:, None] - past.months) / YEAR
    weights = np.exp(-2 * (np.sin(angle) / 0.3) ** 2)
    return np.sqrt(
        (weights @ squares / squares.mean() + _SHRINKAGE_MONTHS)
        / (weights.sum(1) + _SHRINKAGE_MONTHS)
    )
