"""From irradiance to power: P = a1 I + a2 I^2 + a3 I^3 + a4 I T."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...base.arrays import Floats, Rows
from ...base.errors import DataError
from ...data.history import History
from ..physics.limits import STANDARD_IRRADIANCE
from .features import latest_temperature

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class PowerCurve:
    """A plant's power, in the site's unit, from I [kW/m2] and T [degrees C]."""

    coefficients: Floats  # a1 to a4; a4 is 0 without a temperature
    brightest: float  # the highest I that was fitted
    usual_temperature: float

    @classmethod
    def fit(cls, history: History) -> Self:
        """Least squares on daylight."""
        rows = np.arange(len(history))
        light, power = history.truth("irradiance") / STANDARD_IRRADIANCE, history.truth("power")
        usable = np.isfinite(light + power) & history.calendar["scored"].to_numpy()[rows]
        if usable.sum() < _FEWEST_ROWS:
            raise DataError(
                "Power and irradiance were hardly ever measured together, so one cannot be "
                "converted to the other. Check both sources, or train only the direct models."
            )
        rows = rows[usable]
        temperature = _temperature(history, rows, rows[:, None])[:, 0]
        known = np.isfinite(temperature)
        usual = float(temperature[known].mean()) if known.any() else 0.0
        terms = _terms(light[rows], np.where(known, temperature, usual))
        coefficients = np.linalg.lstsq(terms, power[rows], rcond=1e-8)[0]
        return cls(coefficients, max(float(light[rows].max()), 1e-6), usual)

    def power(self, history: History, issues: Rows, irradiance: Floats) -> Floats:
        """Convert each step's irradiance [W/m2]."""
        temperature = _temperature(history, issues, history.steps(issues))
        temperature = np.where(np.isnan(temperature), self.usual_temperature, temperature)
        light = np.maximum(irradiance, 0) / STANDARD_IRRADIANCE
        # A cubic goes anywhere beyond its data, so from there on power stays in proportion.
        within = _terms(np.minimum(light, self.brightest), temperature) @ self.coefficients
        return within * np.maximum(light / self.brightest, 1)


def _temperature(history: History, issues: Rows, rows: Rows) -> Floats:
    """The forecast temperature, or else the last known one."""
    forecast = history.known_ahead("temperature", issues, rows)
    return np.where(np.isnan(forecast), latest_temperature(history, issues), forecast)


def _terms(light: Floats, temperature: Floats) -> Floats:
    return np.stack([light, light**2, light**3, light * temperature], axis=-1)
