"""From irradiance to power: P = a1 I + a2 I^2 + a3 I^3 + a4 I T."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...base.arrays import Floats, Rows
from ...base.errors import DataError
from ...data.history import History
from ..physics.limits import STANDARD_IRRADIANCE
from .features import latest_temperature

_MIN_ROWS = 10
_TERMS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "I": lambda light, temperature: light,
    "I^2": lambda light, temperature: light**2,
    "I^3": lambda light, temperature: light**3,
    "I T": lambda light, temperature: light * temperature,
}


@dataclass(frozen=True)
class PowerCurve:
    """A plant's power P [the site's unit] from irradiance I [kW/m2] and temperature T [degrees C].

    The formula is from "A comparison of intraday solar power forecasting methods" (Chulalongkorn
    University, 2020). The names of the fields, and the order of `coefficients`, are stored.
    """

    coefficients: Floats  # in the order of _TERMS
    brightest: float  # the highest I that was fitted
    usual_temperature: float  # the mean in training, or 0 without any; it replaces a missing T

    @property
    def by_term(self) -> dict[str, float]:
        """Each term's coefficient. That of "I T" is 0 if no temperature was known."""
        return dict(zip(_TERMS, self.coefficients.tolist(), strict=True))

    @classmethod
    def fit(cls, history: History) -> Self:
        """Fit by least squares, on the daylight intervals that have both power and irradiance.

        Raises:
            DataError: There are fewer than 10 such intervals.
        """
        rows = np.arange(len(history))
        light, power = history.truth("irradiance") / STANDARD_IRRADIANCE, history.truth("power")
        usable = np.isfinite(light + power) & history.calendar["scored"].to_numpy()[rows]
        if usable.sum() < _MIN_ROWS:
            raise DataError(
                f"Power and irradiance were measured together in only {usable.sum()} daylight "
                f"intervals, and the `_indirect` models need {_MIN_ROWS}. Check that both sources "
                "cover the same period, or choose other models with --models."
            )
        rows = rows[usable]
        temperature = _temperature(history, rows, rows[:, None])[:, 0]
        known = np.isfinite(temperature)
        usual = float(temperature[known].mean()) if known.any() else 0.0
        terms = _terms(light[rows], np.where(known, temperature, usual))
        coefficients = np.linalg.lstsq(terms, power[rows], rcond=1e-8)[0]
        return cls(coefficients, max(float(light[rows].max()), 1e-6), usual)

    def power(self, history: History, issues: Rows, irradiance: Floats) -> Floats:
        """Convert forecasts of irradiance to power.

        Args:
            history: Gives the forecast temperature, or else the last measured one.
            issues: The first row that each forecast predicts, shaped (issues,).
            irradiance: [W/m2], shaped (issues, horizon). Negative values count as 0.

        Returns:
            Power [the site's unit] of the same shape. It is not clipped to the plant's limits.
        """
        temperature = _temperature(history, issues, history.steps(issues))
        temperature = np.where(np.isnan(temperature), self.usual_temperature, temperature)
        light = np.maximum(irradiance, 0) / STANDARD_IRRADIANCE
        # A cubic extrapolates badly, so above the fitted range power is proportional to I.
        within = _terms(np.minimum(light, self.brightest), temperature) @ self.coefficients
        return within * np.maximum(light / self.brightest, 1)


def _temperature(history: History, issues: Rows, rows: Rows) -> Floats:
    """The forecast temperature, or else the last known one."""
    forecast = history.known_ahead("temperature", issues, rows)
    return np.where(np.isnan(forecast), latest_temperature(history, issues), forecast)


def _terms(light: Floats, temperature: Floats) -> Floats:
    return np.stack([term(light, temperature) for term in _TERMS.values()], axis=-1)
