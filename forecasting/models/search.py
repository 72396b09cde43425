"""What a forecaster knows of the search for its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from ..base.settings import Settings
from ..data.history import History

Effort = Literal["none", "quick", "full"]


class SearchSpace(Settings):
    """One model's entry in a grid file."""

    # `grid` tries every combination; `sweep` tries one parameter at a time, keeping the best.
    method: Literal["grid", "sweep"] = "grid"
    steps: int | None = None  # score only this many steps
    quick: dict[str, list[Any]] = {}
    full: dict[str, list[Any]] = {}
    options: dict[str, Any] = {}  # for a forecaster with a search of its own


@dataclass(frozen=True)
class Trial:
    """Parameters that were tried, and how they did."""

    params: dict[str, Any]
    # `train_error` and `validation_error` in the kind's ranking metric, and whatever else the
    # search measured. A candidate that was only screened has no `validation_error`.
    metrics: dict[str, float]
    swept: str | None = None  # the one parameter being varied


class Search(Protocol):
    """What a forecaster's own search may use. `training.tuning.Tuner` explains each part."""

    space: SearchSpace
    effort: Effort
    pinned: Mapping[str, Any]
    trials: list[Trial]

    @property
    def training_history(self) -> History: ...

    @property
    def grid(self) -> dict[str, list[Any]]: ...

    @property
    def progress(self) -> Callable[[str], None]: ...

    def search_grid(self) -> None: ...

    def record(self, params: dict[str, Any], metrics: dict[str, float]) -> None: ...

    def validate(self, params: dict[str, Any], metrics: dict[str, float] | None = None) -> None: ...
