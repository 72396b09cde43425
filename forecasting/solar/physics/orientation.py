"""Estimate a plant's tilt, azimuth and losses from its power in cloudless hours.

No irradiance sensor is used, because nothing says whether a sensor is level or tilted.
"""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...data.history import History, take
from .envelope import SolarDays
from .limits import full_scale
from .plant import USUAL_EFFICIENCY, Light, Plant, clear_horizontal
from .trailing import rows_in

_LOWEST_ELEVATION = 12.0  # [degrees]; below it, the horizon's shade decides the output
_SMOOTH_BEND = 0.03  # the largest second difference of a clear hour, over its value
_BRIGHT_SHARE = 0.85  # of the highest value at that time of day, on nearby days
_NEARBY_DAYS = 21
_CLIPPED_SHARE = 0.97  # of the highest value; above it, the inverter may be at its limit
_NEWEST_HOURS = 600  # of clear sky: enough to span seasons, and quick to fit
_HOURS_PER_OBSERVATION = 2.0  # errors within this span are not independent
_MODEL_ERROR = 0.04  # of a clear noon's output
# Standard deviations of what is assumed before any reading.
_DECLARED_DEGREES, _GUESSED_DEGREES, _LOG_EFFICIENCY = 10.0, 20.0, 0.3


def estimate_plant(history: History, air_temperature: Floats) -> tuple[Plant, float]:
    """The plant whose clear-sky output best fits the readings, drawn towards the declared one.

    `air_temperature` [C] has a value or NaN for each row. Also gives the hours of cloudless
    readings behind the estimate. With none, the plant is the declared one.
    """
    from scipy.optimize import least_squares

    site, declared = history.site, Plant.declared(history.site)
    share = history.truth() / full_scale(site, "power")
    rows = _clear_rows(history, share)[-rows_in(history, _NEWEST_HOURS) :]
    if not len(rows):
        return declared, 0.0
    light = Light.at(history, rows, clear_horizontal(history)[rows], air_temperature[rows])
    row_hours = 24 / site.grid.per_day
    weight = np.sqrt(row_hours / _HOURS_PER_OBSERVATION)
    error_size = _MODEL_ERROR * share[rows].max()
    degrees = _GUESSED_DEGREES if None in (site.tilt, site.azimuth) else _DECLARED_DEGREES
    start = np.array([*slope_of(declared), 0.0])

    def residuals(values: Floats) -> Floats:
        errors = (_plant(values).output(light) - share[rows]) / error_size
        robust = np.sign(errors) * np.sqrt(2 * np.log1p(errors**2 / 2))  # Cauchy's loss
        return np.r_[weight * robust, (values - start) / (degrees, degrees, _LOG_EFFICIENCY)]

    level = np.log(np.median(share[rows] / np.maximum(declared.output(light), 1e-3)))
    found = least_squares(residuals, np.r_[start[:2], level], x_scale=(10, 10, 0.1))
    return _plant(found.x), len(rows) * row_hours


def slope_of(plant: Plant) -> tuple[float, float]:
    """The tilt's parts towards the east and the north [degrees]; a level plant has (0, 0)."""
    angle = np.radians(plant.azimuth)
    return plant.tilt * np.sin(angle), plant.tilt * np.cos(angle)


def _plant(values: Floats) -> Plant:
    east, north, log_efficiency = values
    return Plant(
        float(min(np.hypot(east, north), 90)),
        float(np.degrees(np.arctan2(east, north)) % 360),
        float(USUAL_EFFICIENCY * np.exp(log_efficiency)),
    )


def _clear_rows(history: History, share: Floats) -> Rows:
    """Rows on a smooth curve that are about as high as any at that time of day."""
    rows = np.flatnonzero(share > 0)
    if not len(rows):
        return rows
    days, hour, apart = SolarDays.of(history), rows_in(history, 1), rows_in(history, 0.5)
    ratio = share / np.maximum(days.sunlight_at(np.arange(len(share))), 0.01)
    before, after = (take(ratio, np.arange(len(share)) + offset) for offset in (-apart, apart))
    bend = np.abs(before + after - 2 * ratio) / np.maximum(ratio, 1e-6)
    # A clear day's own curve bends more between longer intervals.
    allowed = _SMOOTH_BEND * 2 * apart * 24 / history.site.grid.per_day
    smooth = pd.Series(bend).rolling(hour + 1, center=True).max().to_numpy() < allowed
    table = np.full(days.sunlight.shape, np.nan)
    table[days.day[rows], days.slot[rows]] = ratio[rows]
    highest = pd.DataFrame(table).rolling(_NEARBY_DAYS, 1, center=True).max().to_numpy()
    return rows[
        smooth[rows]
        & (ratio[rows] > _BRIGHT_SHARE * days.read(highest, rows, rows))
        & (share[rows] < _CLIPPED_SHARE * share[rows].max())
        & (history.calendar["zenith"].to_numpy()[rows] < 90 - _LOWEST_ELEVATION)
    ]
