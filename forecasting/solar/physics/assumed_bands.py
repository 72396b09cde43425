"""Quantiles for two cases that a plant's recent errors cannot show: no readings, and a thaw."""

import numpy as np

from ...base.arrays import Floats, Rows
from ...data.history import History
from ...models.forecaster import QUANTILES
from .limits import STANDARD_IRRADIANCE, full_scale
from .plant import Light, Plant, clear_horizontal
from .sky import Sky
from .trailing import rows_in, trailing_sum

_CLEAR_MARGIN = 1.15  # over the modelled clear sky: fewer losses than usual, and cloud edges
_UNKNOWN_AZIMUTH = (-45.0, 0.0, 45.0)  # [degrees] from the equator's direction
_UNKNOWN_TILT = (0.0, 20.0)  # [degrees] added to the usual one
_CONCENTRATION = 2.8  # the sum of the beta distribution's two parameters
_MEAN_LIMITS = (0.1, 0.8)

_COVERED_INDEX = (0.06, 0.18)  # the last day's output over a clear day's: fully, and not covered
_THAW_HOURS = 1.2
_THAW_INDICES = np.interp(QUANTILES, (0.75, 0.9, 0.95), (0, 0.5, 1.0))


def quantiles_without_readings(history: History, rows: Rows, point: Floats) -> Floats:
    """Quantiles, along a new last axis, for forecasts of some rows.

    They follow a wide beta distribution between zero and a little over the clear-sky output, with
    the forecast as its mean. So they reach far down under a clear forecast, and far up under a
    cloudy one.
    """
    from scipy.special import betaincinv

    most = _CLEAR_MARGIN * np.maximum(_clear_output(history)[rows], point)
    means = np.linspace(*_MEAN_LIMITS, 29)[:, None]
    table = betaincinv(_CONCENTRATION * means, _CONCENTRATION * (1 - means), QUANTILES)
    mean = point / np.where(most > 0, most, np.inf)
    return most[..., None] * np.stack([np.interp(mean, means[:, 0], q) for q in table.T], axis=-1)


def _clear_output(history: History) -> Floats:
    """For each row of the calendar, the most that the site file's plant gives under a clear sky."""
    site, clear = history.site, clear_horizontal(history)
    if site.target != "power":
        return clear * full_scale(site, site.target) / STANDARD_IRRADIANCE
    light, plant = Light.at(history, np.arange(len(clear)), clear, np.nan), Plant.declared(site)
    turns = _UNKNOWN_AZIMUTH if site.azimuth is None else (0.0,)
    lifts = _UNKNOWN_TILT if site.tilt is None else (0.0,)
    plants = [Plant(plant.tilt + lift, plant.azimuth + turn) for lift in lifts for turn in turns]
    shares = [possible.output(light) for possible in plants]
    return np.max(shares, axis=0) * full_scale(site, "power")


def thaw_floor(sky: Sky, clear_ratio: float, seen: Rows, rows: Rows, lead_hours: Floats) -> Floats:
    """The least that quantiles may be while a plant gives almost nothing, as under snow.

    Snow can slide off within hours, and the errors of the days under it say nothing of that.

    Args:
        sky: The plant's. The result is in the unit of its values.
        clear_ratio: The plant's clear-sky output over the sunlight, when it is free of snow.
        seen: For each forecast, the last issue row with readings, shaped (issues, 1).
        rows: The rows forecast, shaped (issues, horizon), as is `lead_hours`.

    Returns:
        Shaped (issues, horizon, QUANTILES); zero unless the last day's output was very low.
    """
    history, days = sky.history, sky.envelope.days
    sunlight = np.where(sky.clear > 0, days.sunlight_at(np.arange(len(sky.clear))), 0.0)
    output, light = (trailing_sum(x, rows_in(history, 24))[seen] for x in (sky.values, sunlight))
    index = np.divide(output, clear_ratio * light, out=np.ones(output.shape), where=light > 0)
    covered = np.interp(index, _COVERED_INDEX, (1, 0))
    recent = sky.reference(seen, rows) / sky.level[seen]  # higher for a tilted plant in winter
    clear = np.maximum(clear_ratio * days.sunlight_at(rows), recent)
    possible = clear * -np.expm1(-lead_hours / _THAW_HOURS)
    return (covered * possible)[..., None] * _THAW_INDICES
