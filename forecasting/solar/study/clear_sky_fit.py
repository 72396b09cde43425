"""Fit the seven clear-sky models on some clear days, and rank them on the others."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...data.history import History
from ...site import Site
from ..physics.clear_sky import FORMULAS, ClearSky
from .clear_days import ClearDays, Days, find_clear_days


@dataclass(frozen=True)
class RankedFit:
    """A fitted model with its errors [W/m2, or thousandths of capacity]."""

    sky: ClearSky
    fit_rmse: float
    rmse: float  # this and `mbe` are from days that it was not fitted on
    mbe: float


@dataclass(frozen=True)
class ClearSkyRanking:
    clear: ClearDays
    fits: list[RankedFit]  # best first; empty with fewer than two complete days

    @property
    def best(self) -> ClearSky:
        return self.fits[0].sky if self.fits else ClearSky()


def light_variable(site: Site) -> str:
    """The variable that shows how cloudy it is: irradiance if it is measured, or else power."""
    return "irradiance" if "irradiance" in site.variables else "power"


def rank_clear_skies(history: History) -> ClearSkyRanking:
    """Fit and rank all clear-sky models. The result is cached on the history."""
    return history.memo("clear_sky_ranking", lambda: _rank(history))


def _rank(history: History) -> ClearSkyRanking:
    variable = light_variable(history.site)
    clear = find_clear_days(history, variable)
    if len(clear.days) < 2 or not clear.days.values.any():
        return ClearSkyRanking(clear, [])
    # Alternate days, so that both halves hold every season.
    fitting, ranking = clear.days[::2], clear.days[1::2]
    fits = []
    for name in FORMULAS:
        sky = fit_clear_sky(name, fitting, history.site.altitude, scaled=variable == "power")
        errors = _errors(sky, ranking)
        fits.append(RankedFit(sky, _rms(_errors(sky, fitting)), _rms(errors), errors.mean()))
    return ClearSkyRanking(clear, sorted(fits, key=lambda fit: fit.rmse))


def fit_clear_sky(name: str, days: Days, altitude: float, scaled: bool = False) -> ClearSky:
    """Fit one clear-sky model by least squares.

    Args:
        name: A key of `FORMULAS`.
        days: Clear days, with values in W/m2 or in thousandths of capacity.
        altitude: Of the site [m].
        scaled: Fit a free factor even if the formula has none. Power needs this.
    """
    from scipy.optimize import minimize_scalar

    formula = FORMULAS[name]

    def with_shape(shape: float) -> ClearSky:
        gain = 1.0
        if scaled or formula.gain:
            curve = ClearSky(name, shape, 1.0, altitude).irradiance(days.zenith)
            gain = float((curve * days.values).sum() / max((curve**2).sum(), 1e-12))
        return ClearSky(name, float(shape), gain, altitude)

    if formula.shape is None:
        return with_shape(0.0)
    search = minimize_scalar(
        lambda shape: _rms(_errors(with_shape(shape), days)),
        bounds=formula.bounds,
        method="bounded",
    )
    return with_shape(search.x)


def _errors(sky: ClearSky, days: Days) -> Floats:
    return sky.irradiance(days.zenith) - days.values


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
