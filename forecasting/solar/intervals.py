"""Quantiles for any solar model: narrow at dawn and under a steady sky, wide under broken cloud."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.state import State
from ..data.history import History
from ..models.forecaster import SEED
from ..models.intervals import RollingIntervals
from ..site import Site
from .physics.limits import full_scale
from .physics.sky import LOOKBACK, measured_sky

# The mean fit to `blend` on four plants' validation periods, in the order of `_Outlook.terms`.
_USUAL = np.array([-1.1, 0.6, -0.43, -0.33, 0.33, 0.13, -0.26, 0.26, -0.14, 0.14, -0.26, -0.09])
_USUAL_WEIGHT = 500.0  # errors, that is about three days
_CAUTION = 2.0  # a model with no errors on record may well be worse than `blend`
_SKY_STATES = (0.3, 0.55, 0.75, 0.9)  # of the forecast index; errors skew away from either bound
_FITTED_ERRORS = 60_000
_SCORING_ROUNDS = 25


class SolarIntervals(RollingIntervals):
    """The spread is the clear-sky output times a log-linear model of the error's size.

    Errors are pooled by the forecast state of the sky, and by steps of a similar lead.
    """

    fitted_weight = 100.0
    review = pd.Timedelta(days=14)

    def __init__(self) -> None:
        super().__init__()
        self._coefficients = _USUAL

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK

    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        outlook = _Outlook(history, issues, point)
        misses = np.abs(history.observed(issues) - point)
        known = np.flatnonzero(np.isfinite(misses) & (outlook.reference > 0))
        if len(known):
            chosen = np.random.default_rng(SEED).permutation(known)[:_FITTED_ERRORS]
            where = np.unravel_index(chosen, point.shape)
            terms = [np.broadcast_to(term, point.shape)[where] for term in outlook.terms()]
            reference = outlook.reference[where]
            self._coefficients = _gamma_regression(
                np.column_stack(terms), misses[where] / reference, np.sqrt(reference)
            )
        super().fit(history, issues, point)

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        outlook, logarithm = _Outlook(history, issues, point), np.zeros(point.shape)
        for coefficient, term in zip(self._coefficients, outlook.terms(), strict=True):
            logarithm += coefficient * term
        return _CAUTION * outlook.reference * np.exp(np.clip(logarithm, -6, 1))

    def cells(self, history: History, issues: Rows, point: Floats) -> Rows:
        octaves = np.rint(np.log2(np.arange(1, history.horizon + 1))).astype(int)
        states = np.digitize(_Outlook(history, issues, point).index, _SKY_STATES)
        return octaves * (len(_SKY_STATES) + 1) + states

    def state(self) -> State:
        return {**super().state(), "coefficients": self._coefficients}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._coefficients = state["coefficients"]


class _Outlook:
    """Forecasts set against the target's clear sky, shaped (issues, horizon)."""

    def __init__(self, history: History, issues: Rows, point: Floats) -> None:
        site = history.site
        scale = full_scale(site, site.target)
        self._sky = measured_sky(history, site.target, scale)
        self._now, self._rows = issues[:, None], history.steps(issues)
        self._lead_hours = np.arange(1, history.horizon + 1) * 24 / site.grid.per_day
        self.reference = scale * self._sky.reference(self._now, self._rows)
        self.index = np.clip(point / np.where(self.reference > 0, self.reference, np.inf), 0, 1.3)

    def terms(self) -> Iterator[Floats]:
        """What the size of an error depends on, each scaled to vary by about 1."""
        sky, now, index = self._sky, self._now, self.index
        seeing = np.where(
            np.isnan(sky.indices["lag0"][now]), 0, 1 - sky.envelope.days.darkness(now)
        )
        fresh = seeing * np.exp(-self._lead_hours / 2)
        change = np.log(sky.changes["2h"][now] / 0.1 + 0.1)
        yield np.ones(1)
        yield np.log(index + 0.1)
        yield 3 * np.maximum(index - 0.5, 0)
        yield 5 * np.maximum(index - 0.75, 0)
        yield 5 * np.maximum(index - 0.95, 0)
        yield np.log(np.minimum(self._lead_hours, 12) / 2)
        yield 3 * fresh
        yield 2 * fresh * change
        yield seeing * change
        yield 10 * fresh * np.sqrt(np.nan_to_num(sky.flicker[now]))
        yield 5 * (sky.envelope.relative(sky.envelope.usual, now, self._rows) - 0.7)
        yield 3 * np.log(sky.level[now])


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
