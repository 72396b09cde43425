"""The unit that `blend` learns from: one issue row with one row to forecast."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ....base.arrays import Floats, Rows
from ....data.history import History

PAIRS_AT_ONCE = 20_000  # bounds the memory of a long backtest
_GROUP_GROWTH = 1.15  # steps 1 to 8 get a group each, and 576 steps get 38


@dataclass(frozen=True)
class Pairs:
    issues: Rows
    rows: Rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(self.issues[which], self.rows[which])

    @property
    def steps(self) -> Rows:
        return self.rows - self.issues + 1


def lead_group_starts(horizon: int) -> Rows:
    """The first steps of the lead groups: nearby steps that share coefficients and weights."""
    starts = [1]
    while (following := max(starts[-1] + 1, round(starts[-1] * _GROUP_GROWTH))) <= horizon:
        starts.append(following)
    return np.array(starts)


def lead_group(starts: Rows, steps: Rows) -> Rows:
    return np.searchsorted(starts, steps, side="right") - 1


def group_similarity(starts: Rows, width: float) -> Floats:
    """Each lead group's weight in each other's fit: 1 in its own, less by the ratio of leads."""
    lead = np.log(starts)
    return np.exp(-np.abs(lead[:, None] - lead) / width)


def scorable_pairs(history: History, first_issue: int, most: int, seed: int) -> Pairs:
    """The pairs that have a value to score, by row; or a sample that is even over the groups."""
    rows = np.flatnonzero(history.scorable())
    rows = rows[rows >= first_issue]
    starts = lead_group_starts(history.horizon)
    random = np.random.default_rng(seed)
    parts = []
    for start, width in zip(starts, np.diff(starts, append=history.horizon + 1), strict=True):
        count = len(rows) * width
        chosen = random.choice(count, min(count, most // len(starts)), replace=False)
        target = rows[chosen // width]
        parts.append([target - (start - 1) - chosen % width, target])
    pairs = Pairs(*np.hstack(parts))
    pairs = pairs[pairs.issues >= first_issue]
    return pairs[np.lexsort((pairs.issues, pairs.rows))]


def forecast_in_daylight(
    history: History, issues: Rows, answer: Callable[[Pairs], Floats]
) -> Floats:
    """Forecasts shaped (issues, horizon): zero at night, and by day what `answer` gives."""
    point = np.zeros((len(issues), history.horizon))
    stride = max(PAIRS_AT_ONCE // history.horizon, 1)
    for first in range(0, len(issues), stride):
        some = issues[first : first + stride]
        lit = history.upcoming("upper", some) > 0
        if lit.any():
            pairs = Pairs(some[np.nonzero(lit)[0]], history.steps(some)[lit])
            point[first : first + stride][lit] = answer(pairs)
    return point
