"""What a forecaster knows of the search for its parameters."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..base.settings import Settings
from ..data.history import History
from ..site.workbench import Effort, Method


class SearchSpace(Settings):
    """One model's grid file, or the `grid` that a user gave it."""

    quick: dict[str, list[Any]] = {}
    full: dict[str, list[Any]] = {}
    full_method: Method = "grid"  # `sweep` where the full product would take too long
    options: dict[str, Any] = {}  # for a forecaster with a search of its own


@dataclass(frozen=True)
class Trial:
    """Parameters that were tried, and how they did."""

    params: dict[str, Any]
    # By the names that MLflow and trials.csv use, such as `validation_nrmse_fold1`.
    metrics: dict[str, float] = field(default_factory=dict)
    # In the score that ranks the models. NaN if it failed, or was only screened.
    score: float = math.nan
    train_score: float = math.nan
    seconds: float = math.nan
    failure: str = ""
    swept: str | None = None  # the one parameter being varied

    @property
    def validated(self) -> bool:
        """Whether it was fitted and scored, or failed in that. If not, it was only screened."""
        return not math.isnan(self.seconds)


def best_trial(trials: Iterable[Trial]) -> Trial | None:
    """The first with the lowest score."""
    return min((t for t in trials if math.isfinite(t.score)), key=lambda t: t.score, default=None)


class Search(Protocol):
    """What a forecaster's own search may use. `training.tuning.Tuner` explains each part."""

    space: SearchSpace
    effort: Effort
    pinned: Mapping[str, Any]
    budget_seconds: float
    trials: list[Trial]
    out_of_time: bool

    @property
    def training_history(self) -> History: ...

    @property
    def grid(self) -> dict[str, list[Any]]: ...

    def progress(self, text: str) -> None: ...

    def search_grid(self) -> None: ...

    def record(self, params: dict[str, Any], metrics: dict[str, float]) -> None: ...

    def validate(self, params: dict[str, Any], metrics: dict[str, float] | None = None) -> None: ...
