"""The inputs of the pretrained network: the target's own readings, and a forecast of irradiance.

After a change here, run benchmarks/solar/pretraining.py again. Stored models hold their own
weights, so an input must keep its meaning for as long as it keeps its name.
"""

from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats
from ....data.history import History
from ...physics.envelope import WINDOW_DAYS
from ...physics.limits import full_scale
from ...physics.sky import Sky
from ...physics.trailing import rows_in, trailing_sum
from .features import Columns, Input, geometry, recent_course, target_course
from .pairs import Pairs

IRRADIANCE_FORECAST = Input("irradiance", ahead=True, follows_sun=True, scale=1000.0)

_USUAL_INDEX = 0.7
_PERSISTENCE_HOURS = 2.0  # over which the latest index fades to the usual one
_SKILL_HOURS = 240
_SKILL_PRIOR_HOURS = 4.0  # of full sun, at the slope and variance below
_USUAL_SLOPE, _USUAL_VARIANCE = 0.6, 0.04


@dataclass(frozen=True)
class NetworkInputs:
    """For some pairs. The forecast is `reference * (persistence + error_scale * output)`."""

    columns: Columns  # NaN where unknown
    reference: Floats  # the clear-sky output, in the site's unit
    persistence: Floats  # a clear-sky index
    error_scale: Floats


def network_inputs(history: History, target: Input, pairs: Pairs) -> NetworkInputs:
    """Stale readings count as a longer lead, from the last row at which they were up to date."""
    site, sky = history.site, target.sky(history)
    seen = Pairs(sky.last_seen(pairs.issues), pairs.rows)
    row_hours = 24 / site.grid.per_day
    lead_hours = seen.steps * row_hours
    sun = geometry(history, sky, seen)
    columns = sun | target.columns(history, seen) | target_course(history, sky, seen, sun)
    columns |= {
        "lead": np.log(lead_hours),
        "resolution": np.full(len(pairs), np.log(row_hours)),
        "days known": _days_known(history, sky)[seen.issues],
        "size": np.log(sky.size[seen.issues] * target.scale / full_scale(site, site.target)),
        "is power": np.full(len(pairs), float(site.target == "power")),
    }
    columns |= recent_course(history, sky, seen)
    if "irradiance" in site.forecast_variables:
        forecast = _forecast_columns(history, sky, pairs, seen)
        columns |= {f"forecast {name}": values for name, values in forecast.items()}
    unknown = np.full(len(pairs), np.nan)
    columns["has forecast"] = np.isfinite(columns.get("forecast then", unknown)).astype(float)

    kept = np.exp(-lead_hours / _PERSISTENCE_HOURS) * (1 - sun["night weight"])
    return NetworkInputs(
        columns,
        reference=sky.reference(seen.issues, seen.rows) * target.scale,
        persistence=_USUAL_INDEX + kept * np.nan_to_num(columns["lag0"] - _USUAL_INDEX),
        error_scale=0.25 * np.sqrt(1 - 0.8 * kept),
    )


def _days_known(history: History, sky: Sky) -> Floats:
    """Per issue row, the log of the days of readings behind the envelope, at 12 hours a day."""

    def compute() -> Floats:
        rows = trailing_sum((sky.clear > 0).astype(float), rows_in(history, 24 * WINDOW_DAYS))
        return np.log(0.5 + np.minimum(2 * rows / history.site.grid.per_day, 12))

    return history.memo(("days known", sky), compute)


def _forecast_columns(history: History, target: Sky, pairs: Pairs, seen: Pairs) -> Columns:
    sky = IRRADIANCE_FORECAST.sky(history)
    columns = IRRADIANCE_FORECAST.columns(history, pairs)
    past = {name: sky.indices[name][seen.issues] for name in ("240h", "24h", "4h", "lag0")}
    skill = history.memo(("forecast skill", target), lambda: _recent_skill(history, target, sky))
    slope, correlation, offset = (values[seen.issues] for values in skill)
    columns |= {f"past {name}": values for name, values in past.items()} | {
        "change": columns["around 1h"] - past["lag0"],
        "size": np.log(sky.size[pairs.issues]),
        "slope": slope,
        "correlation": correlation,
        "regressed": offset + slope * columns["around 4h"],
        "error 4h": target.indices["4h"][seen.issues] - offset - slope * past["4h"],
    }
    known = np.isfinite(columns["then"])
    return {name: np.where(known, values, np.nan) for name, values in columns.items()}


def _recent_skill(history: History, target: Sky, forecast: Sky) -> tuple[Floats, Floats, Floats]:
    """Per issue row: slope, correlation and offset of the target's index on the forecast's."""
    x, y = (sky.indices["1h"][1:] for sky in (forecast, target))
    # On the first day of readings there is no envelope, and so no meaningful index.
    usable = np.isfinite(x + y) & (_days_known(history, target)[1:] > np.log(1.5))
    hours = np.where(usable, target.clear, 0.0) * 24 / history.site.grid.per_day

    def mean(values: Floats, usual: float) -> Floats:
        total, weight = (
            trailing_sum(hours * v, rows_in(history, _SKILL_HOURS)) for v in (values, 1.0)
        )
        return (total + _SKILL_PRIOR_HOURS * usual) / (weight + _SKILL_PRIOR_HOURS)

    x, y = x - _USUAL_INDEX, y - _USUAL_INDEX
    mean_x, mean_y = mean(x, 0), mean(y, 0)
    variance_x = mean(x * x, _USUAL_VARIANCE) - mean_x**2
    variance_y = mean(y * y, _USUAL_VARIANCE) - mean_y**2
    covariance = mean(x * y, _USUAL_SLOPE * _USUAL_VARIANCE) - mean_x * mean_y
    slope = np.clip(covariance / variance_x, 0, 1.5)
    offset = mean_y + _USUAL_INDEX - slope * (mean_x + _USUAL_INDEX)
    return slope, covariance / np.sqrt(variance_x * variance_y), offset
