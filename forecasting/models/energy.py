"""Each local day's energy, with quantiles that are calibrated on the errors of daily totals.

Errors within a day are correlated, but not fully, so the sum of a quantile over the day's
intervals is not that quantile of the total.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.grid import local_midnight
from ..data.gaps import Filled
from ..data.history import History, take
from .forecaster import QUANTILES
from .intervals import cell_quantiles
from .kinds import kind_of
from .model import Model
from .table import QUANTILE_COLUMNS

ENERGY_COLUMNS = [
    *("site", "model", "issue_time", "day", "measured", "forecast"),
    *QUANTILE_COLUMNS,
    *("unit", "complete"),
]

_HOUR_NS = pd.Timedelta(hours=1).value
_DAY_NS = 24 * _HOUR_NS
_SAME_TIME_NS = 2 * _HOUR_NS  # an earlier day's forecast counts if issued this near the same time
_LEAST_MEASURED_SHARE = 0.7  # of an earlier total, for its error to count
# With fewer earlier totals than this, the summed quantiles fill up the weight. They are too wide.
_ENOUGH_DAYS = 20


def energy_unit(unit: str) -> str:
    """The unit of an hour's worth of a unit of power or irradiance.

    >>> energy_unit("kW"), energy_unit("W/m2")
    ('kWh', 'Wh/m2')
    """
    power, per, area = unit.partition("/")
    return f"{power}h{per}{area}"


def daily_energy(model: Model, history: History, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each local day that a forecast touches, with `ENERGY_COLUMNS`.

    Args:
        model: The model that made the forecast.
        history: The history that it was made from. Its intervals are at most a day long.
        table: The forecast table of one issue time.

    Returns:
        `forecast` and its quantiles cover the whole day, as far as the horizon reaches. They
        include `measured`, and an estimate for today's intervals that have no reading yet.
    """
    site, issue = history.site, history.row_at(table["issue_time"].iloc[0])
    edges = history.edges[issue : issue + history.horizon + 1]
    point, quantiles = table["forecast"].to_numpy(), table[QUANTILE_COLUMNS].to_numpy()
    issues = np.array([issue])
    lower, upper = history.upcoming("lower", issues)[0], model.upper_bound(history, issues)[0]
    errors = _PastTotals.of(model, history, issue)
    rows, start = [], local_midnight(edges[0], site.timezone)
    while start < edges[-1]:
        end = local_midnight(start + pd.Timedelta(hours=36), site.timezone)
        hours = _hours_between(edges.asi8, start, end)
        total, inside = hours @ point, hours > 0
        offsets = hours @ quantiles - total
        if errors is not None:
            offsets = errors.calibrated(hours, offsets)
        least, most = (hours[inside] @ bound[inside] for bound in (lower, upper))
        measured, estimate, estimate_offsets = _so_far(model, history, issue, start)
        levels = np.clip(total + offsets, least, most) + estimate_offsets
        rows.append(
            {
                "day": f"{start.tz_convert(site.timezone):%Y-%m-%d}",
                "measured": measured,
                "forecast": measured + estimate + total,
                **dict(zip(QUANTILE_COLUMNS, measured + estimate + np.sort(levels), strict=True)),
                "complete": _nothing_left(history, edges[-1], end),
            }
        )
        start = end
    shared = {name: table[name].iloc[0] for name in ("site", "model", "issue_time")}
    return pd.DataFrame(rows).assign(**shared, unit=energy_unit(site.unit))[ENERGY_COLUMNS]


def _hours_between(edges: Rows, start: pd.Timestamp, end: pd.Timestamp) -> Floats:
    """How many hours of each interval lie between two times."""
    return np.diff(np.clip(edges, start.value, end.value)) / _HOUR_NS


def _nothing_left(history: History, reached: pd.Timestamp, day_end: pd.Timestamp) -> bool:
    """Whether the site can give nothing more between the end of the horizon and of the day."""
    if reached >= day_end:
        return True
    site = history.site
    edges = site.grid.edges(reached, day_end - pd.Timedelta(1, "ns"), 1)
    return bool((kind_of(site).calendar(site, edges)["upper"] == 0).all())


def _so_far(
    model: Model, history: History, issue: int, start: pd.Timestamp
) -> tuple[float, float, Floats]:
    """A day's energy before the issue row: measured, estimated, and the estimate's quantiles.

    The quantiles are distances from the estimate.
    """
    hours = _hours_between(history.edges.asi8[: issue + 1], start, max(start, history.edges[issue]))
    rows = np.flatnonzero(hours)
    if not len(rows):
        return 0.0, 0.0, np.zeros(len(QUANTILES))
    # A model cannot forecast rows from before its clock, but those had arrived by then.
    arrived = max(history.arrived(np.array([issue]))[0], history.row_at(model.clock))
    values = history.values(history.site.target)[:arrived]
    known = take(values, rows)
    measured = float(np.nansum(hours[rows] * known))
    missing = rows[np.isnan(known) & (history.calendar["upper"].to_numpy()[rows] > 0)]
    # The model estimates the rows since the newest reading. Older gaps are filled from readings.
    newest = np.flatnonzero(np.isfinite(values) & history.calendar["scored"].iloc[: len(values)])
    late = (missing > newest.max(initial=-1)) & (history.edges[missing] >= model.clock)
    gaps, awaited = missing[~late], missing[late]
    estimate, offsets = 0.0, np.zeros(len(QUANTILES))
    if len(gaps):
        padded = take(values, np.arange(issue))
        filled = Filled.of(padded, history.site.grid).at(np.array([issue]), gaps[None])[0]
        estimate += float(np.nansum(hours[gaps] * filled))
    if len(awaited):
        first_steps = model.forecast(history, awaited).query("step == 1")
        total = float(hours[awaited] @ first_steps["forecast"].to_numpy())
        estimate += total
        offsets = hours[awaited] @ first_steps[QUANTILE_COLUMNS].to_numpy() - total
    return measured, estimate, offsets


@dataclass(frozen=True)
class _PastTotals:
    """One forecast from each earlier day, issued at about the same time of day."""

    errors: Floats  # (days, horizon): measured minus forecast; NaN where not known
    spreads: Floats  # (days, horizon): the expected size of each error
    spread: Floats  # (horizon,): that of the forecast in hand

    @classmethod
    def of(cls, model: Model, history: History, issue: int) -> Self | None:
        if model.intervals is None:
            return None
        made, point = model.recent_forecasts(history, np.array([issue]))
        spreads = model.intervals.spread(history, made, point)
        age = history.edges.asi8[issue] - history.edges.asi8[made]
        days = np.rint(age / _DAY_NS)
        apart = np.abs(age - days * _DAY_NS)
        order = np.lexsort((apart, days))
        nearest = order[np.unique(days[order], return_index=True)[1]]
        chosen = nearest[(days[nearest] > 0) & (apart[nearest] <= _SAME_TIME_NS)]
        if not len(chosen):
            return None

        known = history.until(history.edges[history.arrived(np.array([issue]))[0]])
        rows = history.steps(made[chosen])
        issued = np.minimum(point[chosen], model.upper_bound(history, made[chosen]))
        errors = take(known.truth(), rows) - issued
        # A total is of use only once all of it has passed.
        return cls(np.where(rows < len(known), errors, np.inf), spreads[chosen], spreads[-1])

    def calibrated(self, hours: Floats, summed: Floats) -> Floats:
        """The quantiles of a total's error.

        Args:
            hours: Each step's hours in the total.
            summed: The sums of the steps' own quantiles, less the forecast total.
        """
        inside = hours > 0
        errors, sizes = self.errors[:, inside], self.spreads[:, inside] * hours[inside]
        known = np.isfinite(errors)
        size = (sizes * known).sum(axis=1)
        counted = (size > _LEAST_MEASURED_SHARE * sizes.sum(axis=1)) & ~np.isinf(errors).any(axis=1)
        if not counted.any():
            return summed
        ratios = np.sort((np.where(known, errors, 0) @ hours[inside])[counted] / size[counted])
        count = len(ratios)
        levels = cell_quantiles(ratios, np.zeros(count, int), np.ones(count), 1)[0][0]
        weight = min(count / _ENOUGH_DAYS, 1)
        # Errors that all move together give the widest band, so the summed quantiles bound it.
        own = np.clip(levels * (hours @ self.spread), min(summed[0], 0), max(summed[-1], 0))
        return weight * own + (1 - weight) * summed
