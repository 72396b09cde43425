"""The peak `sarimax` model."""

from dataclasses import asdict
from typing import Any

import numpy as np
from pydantic import Field

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..estimators.sarimax import Orders, Sarimax
from .distribution import JointNormal
from .drivers import Driver
from .monthly import MonthlyForecaster, Origin
from .months import MIN_FIT, YEAR, Past


class PeakSarimaxParams(Orders):
    ar: int = Field(0, ge=0, le=11)
    diff: int = Field(1, ge=0, le=1)
    ma: int = Field(1, ge=0, le=11)
    seasonal_diff: int = Field(1, ge=0, le=1)
    seasonal_ma: int = Field(1, ge=0, le=2)


class PeakSarimax(MonthlyForecaster):
    """Log demand as a regression on the drivers, with seasonal ARIMA errors.

    A trend and a level for each calendar month are regressors too, unless differencing removes
    them. The default orders are those of the airline model of Box and Jenkins.
    """

    Params = PeakSarimaxParams
    title = "Seasonal ARIMA (sarimax)"
    takes_drivers = True
    calibrates_spread = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        past = origin.past
        months = np.arange(past.months[0], past.months[-1] + 1)
        trends = {name: _trend(driver, months) for name, driver in origin.drivers.items()}
        regressors = _regressors(months, past.months[-1], trends, origin.drivers)
        level = past.logs.mean()
        estimator = Sarimax.fit(past.logs_at(months) - level, regressors, self.params, YEAR)
        return {
            "estimator": asdict(estimator),
            "level": level,
            "drivers": list(trends),
            "trends": trends,
            "past": asdict(past),
        }

    def look_ahead(self, origin: Origin) -> JointNormal:
        learned, past, steps = self.learned, origin.past, len(origin.months)
        estimator, fitted = Sarimax(**learned["estimator"]), Past(**learned["past"])
        if len(past) < MIN_FIT:  # too few to show the season and the trend
            years_back = max((fitted.months[MIN_FIT - 1] - past.months[0]) // YEAR + 1, 0)
            earlier = fitted.months - YEAR * years_back
            kept = earlier < past.months[0]
            past = Past(np.r_[earlier[kept], past.months], np.r_[fitted.demand[kept], past.demand])
        months = np.arange(past.months[0], origin.months[-1] + 1)
        regressors = _regressors(months, fitted.months[-1], learned["trends"], origin.drivers)
        regression = learned["level"] + regressors @ estimator.coefficients
        errors = past.logs_at(months) - regression
        mean, covariance = estimator.forecast(errors[:-steps], steps)
        return JointNormal(regression[-steps:] + mean, covariance)

    def notices(self) -> list[Finding]:
        return super().notices() + Sarimax(**self.learned["estimator"]).notices()


def _trend(driver: Driver, months: Rows) -> dict[str, Any]:
    """A driver's straight line over the fitted months, in logarithms if it is always positive."""
    logarithmic = bool(driver.at(months).min() > 0)
    values = _values(driver, months, logarithmic)
    size = 1.0 if logarithmic else values.std() or 1.0
    return {"logarithmic": logarithmic, "line": np.polyfit(months, values, 1), "size": size}


def _regressors(
    months: Rows, last_fitted: int, trends: dict[str, Any], drivers: dict[str, Driver]
) -> Floats:
    """Shaped (months, regressors). A driver enters as its distance from its line; 0 if unknown."""
    columns = [np.eye(YEAR)[months % YEAR], (months - last_fitted) / YEAR]
    for name, trend in trends.items():
        values = _values(drivers[name], months, trend["logarithmic"]) if name in drivers else np.nan
        columns.append(np.nan_to_num(values - np.polyval(trend["line"], months)) / trend["size"])
    return np.column_stack(columns)


def _values(driver: Driver, months: Rows, logarithmic: bool) -> Floats:
    values = driver.at(months)
    return np.log(np.where(values > 0, values, np.nan)) if logarithmic else values
