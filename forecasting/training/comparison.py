"""Backtest fitted models on the same rows, and rank them."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..base.errors import DataError
from ..base.findings import Finding
from ..data.history import History
from ..data.splits import Split
from ..models.kinds import kind_of
from ..models.model import Ledger, Model, bounded_prediction
from ..scoring.metrics import point_scores, skill, table_scores
from ..site import Site
from .fitting import fit_validated
from .tuning import Trial

if TYPE_CHECKING:
    from ..html.page import Section

SCORES = [
    *("n", "rmse", "mae", "mbe", "nrmse", "nmae", "nmbe"),
    *("rmse_of_mean", "mae_of_mean", "mbe_of_mean", "mape", "skill"),
    *("coverage_90", "coverage_80", "coverage_50", "width_90", "interval_score", "pinball"),
]
# Per row of a backtest: while one is made, and for each model until the training ends.
_WORKING_BYTES, _KEPT_BYTES = 900, 200
_LARGE_BYTES = 4e9


@dataclass(frozen=True)
class Backtest:
    """One model's forecasts of the test period."""

    table: pd.DataFrame  # the rows that can be scored, with `observed`
    ledger: Ledger
    forecast_ms: float  # for one issue time


@dataclass(frozen=True)
class Scores:
    """A backtest's scores. The frames have one row per group."""

    overall: dict[str, float]
    by_step: pd.DataFrame
    by_time: pd.DataFrame  # by local time of day, or by month where intervals are months


@dataclass(frozen=True)
class Entry:
    """All that a training learned about one model."""

    name: str
    params: dict[str, Any]
    validation: dict[str, float]
    validation_ledger: Ledger
    backtest: Backtest
    scores: Scores
    costs: dict[str, float]
    trials: list[Trial] = field(default_factory=list)
    notices: list[Finding] = field(default_factory=list)
    sections: "list[Section]" = field(default_factory=list)

    @property
    def metrics(self) -> dict[str, float]:
        """Every single figure, under the names that the leaderboard and MLflow use."""
        validation = {
            f"validation_{name}": self.validation[name] for name in ("rmse", "nrmse", "mae", "mape")
        }
        return (
            {name: self.scores.overall.get(name, np.nan) for name in SCORES}
            | validation
            | self.costs
        )


@dataclass(frozen=True)
class Comparison:
    """The models of one training, side by side."""

    history: History
    split: Split
    entries: list[Entry]  # best on validation first
    failures: dict[str, str]  # model -> why it has no entry
    metric: str  # the score that ordered them: `nrmse`, `mape` or `mae`

    @classmethod
    def ranked(
        cls, history: History, split: Split, entries: Sequence[Entry], failures: dict[str, str]
    ) -> Self:
        """Order by validation alone. Without any, the kind's preferred model leads."""
        if not entries:
            causes = " ".join(f"{name}: {cause}" for name, cause in failures.items())
            raise DataError(f"No model could be trained. {causes}")
        kind = kind_of(history.site)
        metric = kind.ranking_metric(history.until(split.test_start))

        def key(entry: Entry) -> tuple[float, bool]:
            error = np.nan_to_num(entry.validation[metric], nan=np.inf)
            return error, entry.name != kind.preferred

        shown = "nrmse" if metric == "rmse" else metric
        return cls(history, split, sorted(entries, key=key), failures, shown)

    @property
    def best(self) -> Entry:
        return self.entries[0]

    @property
    def leaderboard(self) -> pd.DataFrame:
        return pd.DataFrame([{"model": entry.name, **entry.metrics} for entry in self.entries])

    @property
    def backtest(self) -> pd.DataFrame:
        return pd.concat([entry.backtest.table for entry in self.entries], ignore_index=True)


def run_backtest(model: Model, history: History, split: Split) -> Backtest:
    """Forecast from every issue time of the test period."""
    table, ledger = model.backtest(history, split.test_start)
    started = time.perf_counter()
    model.forecast(history, np.array([history.row_at(split.test_start)]))
    return Backtest(table, ledger, 1000 * (time.perf_counter() - started))


def reference_forecasts(history: History, split: Split) -> Floats:
    """The baseline's forecast for each row of any backtest on a split, without its quantiles."""
    model = fit_validated(kind_of(history.site).baseline, {}, history, split).model
    issues = history.issues(split.test_start, history.end)
    point = bounded_prediction(model.forecaster, history, issues).point
    point = np.minimum(point, model.upper_bound(history, issues))
    return point[np.isfinite(history.observed(issues))]


def size_findings(history: History, split: Split, models: int) -> list[Finding]:
    """Warn before backtests that a small machine could not hold."""
    rows = int(history.scorable()[history.row_at(split.test_start) :].sum()) * history.horizon
    needed = rows * (_WORKING_BYTES + models * _KEPT_BYTES)
    if needed < _LARGE_BYTES:
        return []
    text = (
        f"Each model's backtest has {rows / 1e6:.1f} million forecasts, so this training is slow "
        f"and needs about {needed / 1e9:.0f} GB of memory. To make it smaller, name fewer "
        "--models or a later --test-from, or set a coarser `resolution` or a shorter `horizon`."
    )
    return [Finding("warning", "size", text)]


def score(table: pd.DataFrame, reference: np.ndarray, site: Site, metric: str) -> Scores:
    """Score a table, with skill in `metric` over the baseline's forecasts of the same rows."""
    table = table.assign(reference=reference)
    scale = kind_of(site).scale(site) or float(table["observed"].abs().mean())

    def by(groups: pd.Series) -> pd.DataFrame:
        scores = {key: skilled_scores(rows, scale, metric) for key, rows in table.groupby(groups)}
        return pd.DataFrame.from_dict(scores, orient="index").rename_axis(groups.name)

    start = table["start"].dt
    if site.grid.monthly:
        times = start.month.rename("month")
    else:
        times = (start.hour + start.minute / 60).rename("hour")
    return Scores(skilled_scores(table, scale, metric), by(table["step"]), by(times))


def skilled_scores(table: pd.DataFrame, scale: float | None, metric: str) -> dict[str, float]:
    """`table_scores` of a table that has the baseline's forecast as `reference`, with skill."""
    scores = table_scores(table, scale)
    baseline = point_scores(table["reference"].to_numpy(), table["observed"].to_numpy(), scale)
    return scores | {"skill": skill(scores[metric], baseline[metric])}
