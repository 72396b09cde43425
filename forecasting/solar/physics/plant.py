"""A fixed array's output from the irradiance on level ground, by pvlib's models."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pvlib import iam, irradiance, pvsystem, temperature

from ...base.arrays import Floats, Rows
from ...data.history import History
from ...site import Site
from .clear_sky import ClearSky

# PVWatts version 5 (Dobos 2014): 14 % system losses, and an inverter of 96 % efficiency.
USUAL_EFFICIENCY = 0.86 * 0.96
_POWER_PER_KELVIN = -0.004  # crystalline silicon
_USUAL_AIR_TEMPERATURE = 15.0  # [C]
_USUAL_WIND_SPEED = 2.0  # [m/s]
_USUAL_TURBIDITY = 3.0
_GROUND_ALBEDO = 0.2
_STEEPEST_USUAL_TILT = 30.0  # [degrees]


@dataclass(frozen=True)
class Light:
    """The sun's place [degrees], irradiance [W/m2] and air temperature [C], all of one shape."""

    zenith: Floats
    azimuth: Floats
    extraterrestrial: Floats
    horizontal: Floats
    direct: Floats  # on a plane that faces the sun
    diffuse: Floats
    air_temperature: Floats

    @classmethod
    def at(
        cls, history: History, rows: Rows, horizontal: Floats, air_temperature: Floats | float
    ) -> Self:
        """Split the global horizontal irradiance of some rows, after Erbs et al. 1982.

        A missing irradiance stays NaN, and a missing temperature counts as 15 C.
        """
        zenith, azimuth = (history.calendar[n].to_numpy()[rows] for n in ("zenith", "azimuth"))
        day = _day_of_year(history)[rows]
        horizontal = np.maximum(horizontal, 0)
        parts = irradiance.erbs(horizontal, zenith, day)
        air = np.where(np.isnan(air_temperature), _USUAL_AIR_TEMPERATURE, air_temperature)
        above = irradiance.get_extra_radiation(day)
        return cls(zenith, azimuth, above, horizontal, parts["dni"], parts["dhi"], air)


def _day_of_year(history: History) -> Rows:
    return history.memo("day of year", lambda: history.edges[:-1].day_of_year.to_numpy())


def clear_horizontal(history: History) -> Floats:
    """Ineichen's clear sky [W/m2] at a usual turbidity, for each row of the calendar."""

    def compute() -> Floats:
        sky = ClearSky("ineichen", _USUAL_TURBIDITY, altitude=history.site.altitude)
        nearness = irradiance.get_extra_radiation(_day_of_year(history), solar_constant=1.0)
        return nearness * sky.irradiance(history.calendar["zenith"].to_numpy())

    return history.memo("clear horizontal", compute)


@dataclass(frozen=True)
class Plant:
    """Panels that all face one way."""

    tilt: float  # [degrees] from level
    azimuth: float  # [degrees] clockwise from north
    efficiency: float = USUAL_EFFICIENCY  # what is left after all losses but heat and reflection

    @classmethod
    def declared(cls, site: Site) -> Self:
        """As the site file says. By default it faces the equator, at the latitude or 30 degrees."""
        latitude = site.latitude or 0.0
        return cls(
            min(abs(latitude), _STEEPEST_USUAL_TILT) if site.tilt is None else site.tilt,
            (180.0 if latitude >= 0 else 0.0) if site.azimuth is None else site.azimuth,
        )

    def output(self, light: Light) -> Floats:
        """Power as a share of the capacity, before any inverter limit; NaN without irradiance.

        Sky light is transposed after Hay and Davies 1980, reflection follows ASHRAE's model, the
        cells' temperature Faiman 2008, and the power PVWatts.
        """
        plane = (self.tilt, self.azimuth)
        incidence = irradiance.aoi(*plane, light.zenith, light.azimuth)
        beam = np.maximum(light.direct * np.cos(np.radians(incidence)), 0)
        scattered = irradiance.haydavies(
            *plane, light.diffuse, light.direct, light.extraterrestrial, light.zenith, light.azimuth
        ) + irradiance.get_ground_diffuse(self.tilt, light.horizontal, _GROUND_ALBEDO)
        cells = temperature.faiman(beam + scattered, light.air_temperature, _USUAL_WIND_SPEED)
        absorbed = beam * iam.ashrae(incidence) + scattered
        return pvsystem.pvwatts_dc(absorbed, cells, self.efficiency, _POWER_PER_KELVIN)
