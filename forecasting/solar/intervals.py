"""Quantiles for any solar model: narrow at dawn and under a steady sky, wide under broken cloud."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..evaluation.intervals import RollingIntervals
from ..history import Floats, History, Rows, take
from ..site import Site
from ..state import State
from .limits import full_scale
from .sky import LOOKBACK, Sky, measured_sky
from .trailing import rows_in, trailing_sum

_USUAL = np.array(
    [
        -1.48,
        0.14,
        -0.18,
        -0.22,
        0.17,
        0.24,
        -0.15,
        -0.27,
        -0.1,
        0.22,
        -0.07,
        -0.05,
        0.07,
        0.14,
        0.22,
        0.15,
        0.09,
        0.05,
        -0.17,
        -0.18,
    ]
)
_USUAL_WEIGHT = 200.0
_SKY_STATES = (0.3, 0.55, 0.75, 0.9)
_LEAD_GROUP = 1.0
_FITTED_PAIRS = 60_000
_CAUTION = 1.5
_WP = 1


class SolarIntervals(RollingIntervals):
    def __init__(self) -> None:
        super().__init__()
        self._coefficients = _USUAL

    def window(self, site: Site) -> pd.Timedelta:
        return super().window(site) + pd.Timedelta(days=3) + site.horizon * site.grid.length

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK

    def fit(self, history: History, issues: Rows, point: Floats) -> None:
        if len(issues):
            reference = _reference(history, issues)
            sizes = np.abs(history.observed(issues) - point) / np.where(
                reference > 0, reference, np.nan
            )
            chosen = np.flatnonzero(np.isfinite(sizes))
            chosen = np.random.default_rng(0).permutation(chosen)[:_FITTED_PAIRS]
            if len(chosen):
                where = np.unravel_index(chosen, point.shape)
                terms = np.column_stack(
                    [np.broadcast_to(t, point.shape)[where] for t in _terms(history, issues, point)]
                )
                self._coefficients = _fit_sizes(terms, sizes[where], reference[where] ** _WP)
        super().fit(history, issues, point)

    def spread(self, history: History, issues: Rows, point: Floats) -> Floats:
        logarithm = np.zeros(point.shape)
        for coefficient, term in zip(
            self._coefficients, _terms(history, issues, point), strict=True
        ):
            logarithm += coefficient * term
        return _CAUTION * _reference(history, issues) * np.exp(np.clip(logarithm, -6, 1))

    def cells(self, history: History, issues: Rows, point: Floats) -> Rows:
        leads = (np.log2(np.arange(1, history.horizon + 1)) / _LEAD_GROUP + 0.5).astype(int)
        states = np.digitize(_index(history, issues, point), _SKY_STATES)
        return leads * (len(_SKY_STATES) + 1) + states

    def state(self) -> State:
        return {**super().state(), "coefficients": self._coefficients}

    def restore(self, state: State) -> None:
        super().restore(state)
        self._coefficients = state["coefficients"]


def _sky(history: History) -> Sky:
    return measured_sky(history, history.site.target, full_scale(history.site, history.site.target))


def _reference(history: History, issues: Rows) -> Floats:
    scale = full_scale(history.site, history.site.target)
    return scale * _sky(history).reference(issues[:, None], history.steps(issues))


def _index(history, issues, point):
    reference = _reference(history, issues)
    return np.clip(point / np.where(reference > 0, reference, np.inf), 0, 1.3)


def _terms(history: History, issues: Rows, point: Floats) -> Iterator[Floats]:
    sky, now = _sky(history), issues[:, None]
    days = sky.envelope.days
    index = _index(history, issues, point)
    lead_hours = np.arange(1, history.horizon + 1) * (
        history.site.grid.length / pd.Timedelta(hours=1)
    )
    lead = np.log(np.minimum(lead_hours, 12) / 2)
    latest = sky.indices["lag0"][now]
    seeing = np.where(
        np.isnan(latest), 0, 1 - np.exp(-days.sunlight_at(np.maximum(now - 1, 0)) / 0.15)
    )
    near = seeing * np.exp(-lead_hours / 2)
    change = {k: np.log(v[now] / 0.1 + 0.1) for k, v in sky.changes.items()}
    target = history.site.target
    inside = np.nan_to_num(
        take(
            history.values(f"{target}:spread")
            / full_scale(history.site, target)
            / (sky.due + 0.05),
            now - 1,
        )
        / sky.level[now]
    )
    rows = history.steps(issues)
    reference = _reference(history, issues)
    miss = np.abs(take(history.values(target), rows) - point)
    ok = np.isfinite(miss) & (reference > 0)

    def recent(hours, steps):
        m = ok & (np.arange(history.horizon) < steps)
        a, b = (
            trailing_sum(np.bincount(rows[m], x[m], len(history)), rows_in(history, hours))[now]
            / full_scale(history.site, target)
            for x in (miss, reference)
        )
        return np.log((a + 0.01) / (b + 0.1) / 0.1 + 0.1)

    yield np.ones(1)
    yield np.log(index + 0.1)
    yield np.maximum(index - 0.5, 0) * 3
    yield np.maximum(index - 0.75, 0) * 5
    yield np.maximum(index - 0.95, 0) * 5
    yield lead
    yield near * 3
    yield seeing
    yield np.log(days.sunlight_at(rows) + 0.02) + 1
    yield change["2h"] * near * 2
    yield change["2h"] * seeing
    yield change["12h"]
    yield change["72h"]
    yield np.sqrt(inside) * near * 10
    yield np.sqrt(np.nan_to_num(np.abs(index - latest))) * seeing * 3
    yield recent(72, 999)
    yield recent(3, 2) * seeing
    yield (index - 0.6) * near * 5
    yield (sky.envelope.relative(sky.envelope.usual, now, rows) - 0.7) * 5
    yield np.log(sky.level[now]) * 3


def _fit_sizes(terms, sizes, weights):
    weights = weights / weights.mean()
    prior = _USUAL_WEIGHT * np.eye(terms.shape[1])
    gram = (terms.T * weights) @ terms + prior
    c = _USUAL.copy()
    for _ in range(25):
        ratio = np.minimum(sizes / np.exp(terms @ c), 8)
        c = c + np.linalg.solve(gram, terms.T @ (weights * (ratio - 1)) - prior @ (c - _USUAL))
    return c
