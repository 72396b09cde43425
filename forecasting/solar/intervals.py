"""Quantiles for any solar model: narrow at dawn and under a steady sky, wide under broken cloud."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.state import State
from ..data.history import History
from ..models.forecaster import SEED
from ..models.intervals import RollingIntervals
from ..site import Site
from .physics.assumed_bands import quantiles_without_readings, thaw_floor
from .physics.envelope import WINDOW_DAYS
from .physics.limits import full_scale
from .physics.sky import LOOKBACK, OLDEST_READING, clear_scale, measured_sky

# The coefficient of each of `_ClearSkyView.terms`: the mean fit to `blend` on four plants'
# validation periods. Stored models hold their coefficients in this order.
_USUAL_COEFFICIENTS = {
    "constant": -1.1,
    "log index": 0.6,
    "index over 0.5": -0.43,
    "index over 0.75": -0.33,
    "index over 0.95": 0.33,
    "log lead": 0.13,
    "freshness": -0.26,
    "fresh change": 0.26,
    "daylight change": -0.14,
    "fresh spread": 0.14,
    "usual index": -0.26,
    "log level": -0.09,
}
_USUAL = np.array(list(_USUAL_COEFFICIENTS.values()))
_USUAL_WEIGHT = 500.0  # errors, that is about three days
_UNTESTED_FACTOR = 2.0  # a model with no errors on record may well be worse than `blend`
_SKY_STATES = (0.3, 0.55, 0.75, 0.9)  # of the forecast index; errors skew away from either bound
_FITTED_ERRORS = 60_000
_SCORING_ROUNDS = 25


class SolarIntervals(RollingIntervals):
    """The spread is the clear-sky output times a log-linear model of the error's size.

    Errors are pooled by the forecast state of the sky, and by steps of a similar lead.
    """

    fitted_weight = 100.0
    review = pd.Timedelta(days=14)
    stale_hours = 2.0  # of daylight without a reading

    def __init__(self) -> None:
        super().__init__()
        self._coefficients = _USUAL
        self._clear_ratio = 0.0  # the fitted power's `clear_scale`, over the capacity; 0 if unknown

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK + OLDEST_READING

    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        view = _ClearSkyView(history, issues, point, self.stale_hours)
        misses = np.abs(history.observed(issues) - point)
        known = np.flatnonzero(np.isfinite(misses) & (view.reference > 0))
        if len(known):
            chosen = np.random.default_rng(SEED).permutation(known)[:_FITTED_ERRORS]
            where = np.unravel_index(chosen, point.shape)
            terms = [np.broadcast_to(term, point.shape)[where] for term in view.terms()]
            reference = view.reference[where]
            self._coefficients = _gamma_regression(
                np.column_stack(terms), misses[where] / reference, np.sqrt(reference)
            )
        if history.site.target == "power":
            share = history.truth() / full_scale(history.site, "power")
            self._clear_ratio = clear_scale(history, share, 0.0)
        super().fit(history, issues, point)

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        view = _ClearSkyView(history, issues, point, self.stale_hours)
        logarithm = np.zeros(point.shape)
        for coefficient, term in zip(self._coefficients, view.terms(), strict=True):
            logarithm += coefficient * term
        return _UNTESTED_FACTOR * view.reference * np.exp(np.clip(logarithm, -6, 1))

    def cells(self, history: History, issues: Rows, point: Floats) -> Rows:
        view = _ClearSkyView(history, issues, point, self.stale_hours)
        octaves = np.rint(np.log2(view.pooled_steps)).astype(int)
        return octaves * (len(_SKY_STATES) + 1) + np.digitize(view.index, _SKY_STATES)

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        found = super().quantiles(history, issues, point, wanted)
        view = _ClearSkyView(history, issues[wanted], point[wanted], self.stale_hours)
        if self._clear_ratio:
            np.maximum(found, view.thaw_floor(self._clear_ratio), out=found)
        if not len(self._counts) and (unread := wanted[view.unread]).size:
            rows = history.steps(issues[unread])
            found[view.unread] = quantiles_without_readings(history, rows, point[unread])
        return found

    def state(self) -> State:
        return super().state() | {
            "coefficients": self._coefficients,
            "clear_ratio": self._clear_ratio,
        }

    def restore(self, state: State) -> None:
        super().restore(state)
        self._coefficients = state["coefficients"]
        self._clear_ratio = state["clear_ratio"]


def stale_issues(history: History, issues: Rows) -> NDArray[np.bool_]:
    """Which issue rows come after so long a gap in the readings that the bands allow for it."""
    site, arrived = history.site, history.arrived(issues)
    sky = measured_sky(history, site.target, full_scale(site, site.target))
    return sky.last_seen(arrived, SolarIntervals.stale_hours) < arrived


class _ClearSkyView:
    """Forecasts set against the target's clear sky, shaped (issues, horizon).

    The sky is read, and the lead counted, at the last row that had arrived. Where readings had
    been missing by then for over `stale_hours` of daylight, it is where they stopped.
    """

    def __init__(self, history: History, issues: Rows, point: Floats, stale_hours: float) -> None:
        site = history.site
        self._scale = scale = full_scale(site, site.target)
        self._sky = measured_sky(history, site.target, scale)
        arrived = history.arrived(issues)
        seen = self._sky.last_seen(arrived, stale_hours)
        self._now, self._rows = seen[:, None], history.steps(issues)
        steps = self._rows - self._now + 1
        self.lead_hours = steps * 24 / site.grid.per_day
        # Undeclared gaps are rare, so their errors are pooled with those of the last step.
        self.pooled_steps = np.minimum(steps, (issues - arrived)[:, None] + history.horizon)
        self.reference = scale * self._sky.reference(self._now, self._rows)
        self.index = np.clip(point / np.where(self.reference > 0, self.reference, np.inf), 0, 1.3)

    @property
    def unread(self) -> NDArray[np.bool_]:
        """Which issues have no reading at all behind their clear sky."""
        return self._sky.unseen_for(24 * WINDOW_DAYS)[self._now[:, 0]]

    def thaw_floor(self, clear_ratio: float) -> Floats:
        floor = thaw_floor(self._sky, clear_ratio, self._now, self._rows, self.lead_hours)
        return self._scale * floor

    def terms(self) -> Iterator[Floats]:
        """What the size of an error depends on, each scaled to vary by about 1."""
        sky, now, index = self._sky, self._now, self.index
        daylight = np.where(
            np.isnan(sky.indices["lag0"][now]), 0, 1 - sky.envelope.days.night_weight(now)
        )
        fresh = daylight * np.exp(-self.lead_hours / 2)
        change = np.log(sky.changes["2h"][now] / 0.1 + 0.1)
        spread = np.nan_to_num(sky.within_interval_spread[now])
        usual = sky.envelope.relative(sky.envelope.usual, now, self._rows)
        terms: dict[str, Callable[[], Floats]] = {  # made one at a time, to save memory
            "constant": lambda: np.ones(1),
            "log index": lambda: np.log(index + 0.1),
            "index over 0.5": lambda: 3 * np.maximum(index - 0.5, 0),
            "index over 0.75": lambda: 5 * np.maximum(index - 0.75, 0),
            "index over 0.95": lambda: 5 * np.maximum(index - 0.95, 0),
            "log lead": lambda: np.log(np.minimum(self.lead_hours, 12) / 2),
            "freshness": lambda: 3 * fresh,
            "fresh change": lambda: 2 * fresh * change,
            "daylight change": lambda: daylight * change,
            "fresh spread": lambda: 10 * fresh * np.sqrt(spread),
            "usual index": lambda: 5 * (usual - 0.7),
            "log level": lambda: 3 * np.log(sky.level[now]),
        }
        return (terms[name]() for name in _USUAL_COEFFICIENTS)


def _gamma_regression(terms: Floats, sizes: Floats, weights: Floats) -> Floats:
    """Coefficients of the log of the mean size, by Fisher scoring, drawn towards the usual ones."""
    weighted = terms.T * (weights / weights.mean())
    information = weighted @ terms + _USUAL_WEIGHT * np.eye(len(_USUAL))
    coefficients = _USUAL
    for _ in range(_SCORING_ROUNDS):
        # The cap keeps an outage from deciding the fit, and the steps from overshooting.
        ratios = np.minimum(sizes / np.exp(terms @ coefficients), 8)
        score = weighted @ (ratios - 1) - _USUAL_WEIGHT * (coefficients - _USUAL)
        coefficients = coefficients + np.linalg.solve(information, score)
    return coefficients
