"""Seven models of the irradiance on a horizontal surface under a cloudless sky.

Each takes the zenith angle [degrees, below 90], the altitude [m] and its one shape parameter, if
it has one, and gives W/m2.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from pvlib import atmosphere, clearsky

from ...base.arrays import Floats

SOLAR_CONSTANT = 1366.1  # [W/m2]


def _cos(zenith: Floats) -> Floats:
    return np.cos(np.radians(zenith))


def _haurwitz(zenith: Floats, altitude: float, shape: float) -> Floats:
    """With the study's extinction of 0.057; pvlib's version has 0.059."""
    return 1098 * _cos(zenith) * np.exp(-0.057 / _cos(zenith))


def _berger_duffie(zenith: Floats, altitude: float, shape: float) -> Floats:
    return 0.70 * SOLAR_CONSTANT * _cos(zenith)


def _adnot(zenith: Floats, altitude: float, shape: float) -> Floats:
    return 951.39 * _cos(zenith) ** 1.15


def _robledo_soler(zenith: Floats, altitude: float, shape: float) -> Floats:
    return 1159.24 * _cos(zenith) ** 1.179 * np.exp(-0.0019 * (90 - zenith))


def _ashrae(zenith: Floats, altitude: float, extinction: float) -> Floats:
    """For K = 1; the fitted gain is K."""
    return np.exp(-extinction / _cos(zenith))


def _kasten(zenith: Floats, altitude: float, turbidity: float) -> Floats:
    haze = np.exp(-altitude / 8000) + np.exp(-altitude / 1250) * (turbidity - 1)
    path = atmosphere.get_relative_airmass(zenith) * haze
    return 0.84 * SOLAR_CONSTANT * _cos(zenith) * np.exp(-0.027 * path)


def _ineichen(zenith: Floats, altitude: float, turbidity: float, absolute: bool = True) -> Floats:
    """Ineichen and Perez 2002. pvlib expects the air mass at the site's air pressure."""
    air_mass = atmosphere.get_relative_airmass(zenith)
    if absolute:
        air_mass = air_mass * (atmosphere.alt2pres(altitude) / atmosphere.alt2pres(0.0))
    return clearsky.ineichen(zenith, air_mass, turbidity, altitude, SOLAR_CONSTANT)["ghi"]


@dataclass(frozen=True)
class Formula:
    title: str
    irradiance: Callable[[Floats, float, float], Floats]
    shape: str | None = None  # the symbol of the fitted shape parameter
    bounds: tuple[float, float] = (0.0, 0.0)
    gain: str | None = None  # the symbol of a fitted factor, where the model itself has one


FORMULAS: Mapping[str, Formula] = {
    "haurwitz": Formula("Haurwitz", _haurwitz),
    "berger_duffie": Formula("Berger-Duffie", _berger_duffie),
    "adnot": Formula("Adnot-Bourges-Campana-Gicquel", _adnot),
    "robledo_soler": Formula("Robledo-Soler", _robledo_soler),
    "ashrae": Formula("ASHRAE", _ashrae, "B", (0.01, 3.0), "K"),
    "kasten": Formula("Kasten", _kasten, "TL", (1.0, 15.0)),
    "ineichen": Formula("Ineichen", _ineichen, "TL", (1.0, 15.0)),
}


@dataclass(frozen=True)
class ClearSky:
    """One of the formulas with its parameters. The default needs no fit."""

    formula: str = "haurwitz"
    shape: float = 0.0
    gain: float = 1.0
    altitude: float = 0.0
    absolute_air_mass: bool = True  # for Ineichen: at the site's air pressure, not at sea level

    def irradiance(self, zenith: Floats) -> Floats:
        """Global horizontal irradiance [W/m2] at true zenith angles [degrees], of any shape.

        It is zero from 90 degrees on. The earth's distance from the sun is taken as constant.

        >>> ClearSky().irradiance(np.array([60.0, 95.0])).round().tolist()
        [490.0, 0.0]
        """
        day = zenith < 90
        formula = FORMULAS[self.formula].irradiance
        if self.formula == "ineichen":
            formula = partial(_ineichen, absolute=self.absolute_air_mass)
        return day * self.gain * formula(np.where(day, zenith, 0.0), self.altitude, self.shape)
