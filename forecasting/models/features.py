"""The feature table: named columns for pairs of an issue row and a row to forecast.

Every value was known at its issue time. Each kind supplies its groups of columns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.errors import SiteError, did_you_mean
from ..base.state import State
from ..data.history import History
from ..site import Site
from ..site.workbench import FeatureSettings

Columns = Iterator[tuple[str, Floats]]

LEAD = "lead"  # the column with the number of intervals between the last reading and the target
_EMA_CUT_OFF = 1e-6  # older rows, which together weigh less than this, are left out
_MOST_EMA_ROWS = 336
_LEAST_KNOWN = 0.02  # a variable that is known in fewer rows gives no column


@dataclass(frozen=True)
class FeatureTable:
    """One entry per pair."""

    issues: Rows
    rows: Rows
    columns: dict[str, Floats]

    def matrix(self, names: Iterable[str], chosen: NDArray[np.bool_]) -> Floats:
        return np.column_stack([self.columns[name][chosen] for name in names])


@dataclass(frozen=True)
class FeatureSet(ABC):
    """Which columns a site's table has, and how to compute them.

    The method `_GROUP(history, issues, rows)` gives each group's columns. Both arrays have one
    entry per pair, and `issues` holds the first row that each forecast predicts.
    """

    kind: ClassVar[str]
    all_groups: ClassVar[tuple[str, ...]]

    settings: FeatureSettings
    groups: list[str]
    ema_rows: int
    lagged: list[str]  # the variables that get lags and averages, the target first
    other: list[str]  # the other measured variables
    ahead: list[str]  # the variables that are known ahead

    @classmethod
    def check(cls, settings: FeatureSettings) -> None:
        """Refuse a group that this kind does not have."""
        for group in settings.without:
            if group not in cls.all_groups:
                hint = did_you_mean(group, cls.all_groups)
                raise SiteError(f"features.without: there is no group {group!r}. {hint}")

    @classmethod
    def of(cls, history: History, settings: FeatureSettings) -> Self:
        """The columns that a training history has values for."""
        cls.check(settings)
        return history.memo((cls, settings.model_dump_json()), lambda: cls._of(history, settings))

    @classmethod
    def _of(cls, history: History, settings: FeatureSettings, **parts: Any) -> Self:
        site, rows = history.site, np.arange(len(history))
        lagged = parts.pop("lagged", [site.target])
        remembered = math.log(_EMA_CUT_OFF) / math.log1p(-min(settings.ema, 1 - _EMA_CUT_OFF))

        def usable(values: Floats) -> bool:
            known = values[np.isfinite(values)]
            return len(known) > _LEAST_KNOWN * len(values) and bool(np.ptp(known))

        return cls(
            settings=settings,
            groups=[g for g in parts.pop("groups", cls.all_groups) if g not in settings.without],
            ema_rows=min(math.ceil(remembered), _MOST_EMA_ROWS),
            lagged=lagged,
            other=[v for v in site.variables if v not in lagged and usable(history.values(v))],
            ahead=[v for v in history.ahead if usable(history.known_ahead(v, rows, rows[:, None]))],
            **parts,
        )

    def state(self) -> State:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return parts | {"settings": self.settings.model_dump()}

    @classmethod
    def restored(cls, state: State) -> Self:
        parts: State = state | {"settings": FeatureSettings(**state["settings"])}
        return cls(**parts)

    def table(self, history: History, issues: Rows, rows: Rows) -> FeatureTable:
        """The features of some pairs. A value that is not known is NaN."""
        groups = (getattr(self, f"_{group}")(history, issues, rows) for group in self.groups)
        columns = {name: values.astype(float) for group in groups for name, values in group}
        if not columns:
            raise SiteError("features.without: this site has no feature left. Keep more groups.")
        return FeatureTable(issues, rows, columns)

    def training_table(self, history: History) -> FeatureTable:
        """The pairs that a fit learns from. All models with these features share one table."""

        def build() -> FeatureTable:
            first = min(self.first_issue(history.site), len(history) // 2)
            return self.table(history, *self.sample(history, first, self.most_pairs(history)))

        return history.memo(("training table", repr(self)), build)

    def sample(
        self, history: History, first_issue: int, most: int, first_step: int = 0
    ) -> tuple[Rows, Rows]:
        """The issues and rows of all pairs with a value to learn, or of a random `most` of them."""
        rows = np.flatnonzero(self.learnable(history))
        steps = np.arange(first_step, history.horizon)
        pairs = np.arange(len(rows) * len(steps))
        if len(pairs) > most:
            pairs = np.sort(np.random.default_rng(0).choice(len(pairs), most, replace=False))
        rows, steps = rows[pairs // len(steps)], steps[pairs % len(steps)]
        kept = rows - steps >= first_issue
        return (rows - steps)[kept], rows[kept]

    def most_pairs(self, history: History) -> int:
        """The size of the training table. It does not grow with the horizon."""
        return 40_000

    def first_issue(self, site: Site) -> int:
        """Before this row, too little of the past is known."""
        return site.grid.per_day

    def learnable(self, history: History) -> NDArray[np.bool_]:
        return np.isfinite(history.truth())

    def as_learned(self, history: History) -> History:
        """A training history as a fit takes it."""
        return history

    def target_scale(self, history: History, variable: str) -> float:
        """The factor that gives a variable a range of about 1000, as SVR's C and epsilon expect."""
        return 250 / (float(np.nanstd(history.truth(variable))) or 1.0)

    @abstractmethod
    def lookback(self, site: Site) -> pd.Timedelta:
        """How much history decides the columns."""

    @abstractmethod
    def past(self, history: History, variable: str, issues: Rows, rows: Rows) -> Floats:
        """A variable at earlier `rows`, shaped (issues, n), as known and filled at each issue."""

    def _recent(self, history: History, variable: str, issues: Rows, count: int) -> Floats:
        """The last rows before each issue, newest first."""
        return self.past(history, variable, issues, issues[:, None] - 1 - np.arange(count))

    def _lags(self, history: History, issues: Rows, rows: Rows) -> Columns:
        distinct, position = np.unique(issues, return_inverse=True)
        for name in self.lagged:
            for lag, values in enumerate(
                self._recent(history, name, distinct, self.settings.lags).T
            ):
                yield f"{name}_lag{lag + 1}", values[position]

    def _ema(self, history: History, issues: Rows, rows: Rows) -> Columns:
        distinct, position = np.unique(issues, return_inverse=True)
        weights = ema_weights(self.settings.ema, self.ema_rows)
        for name in self.lagged:
            recent = self._recent(history, name, distinct, self.ema_rows)
            # Before a history's first row there is nothing, so the other rows share the weight.
            total = np.isfinite(recent) @ weights
            means = np.nansum(recent * weights, axis=1) / np.where(total > 0, total, np.nan)
            yield f"{name}_ema", means[position]

    def _lead(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield LEAD, (rows - issues).astype(float)

    def _other_readings(self, history: History, issues: Rows, rows: Rows) -> Columns:
        for name in self.other:
            newest = pd.Series(history.values(name)).ffill(limit=history.site.grid.per_day)
            yield f"{name}_lag1", np.r_[np.nan, newest][issues]

    def _weather(self, history: History, issues: Rows, rows: Rows) -> Columns:
        for name in self.ahead:
            yield f"{name}_forecast", history.known_ahead(name, issues, rows[:, None])[:, 0]


def ema_weights(newest: float, count: int) -> Floats:
    """The weights of an exponential moving average, newest first, up to a common factor.

    >>> ema_weights(0.8, 3).round(2)
    array([1.  , 0.2 , 0.04])
    """
    return np.power(1 - newest, np.arange(count), dtype=float)


def latest_in_cycle(issues: Rows, rows: Rows, cycle: int) -> Rows:
    """For each row, the last one before its issue that is whole cycles earlier.

    >>> latest_in_cycle(np.array([100, 100]), np.array([103, 130]), 24)
    array([79, 82])
    """
    return rows - cycle * ((rows - issues) // cycle + 1)
