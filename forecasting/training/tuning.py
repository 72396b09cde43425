"""Search a model's parameters on chronological validation data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from ..base.arrays import Rows
from ..base.errors import DataError
from ..data.history import History
from ..data.splits import Split
from ..models.forecaster import SEED, Forecaster
from ..models.kinds import kind_of
from ..models.model import bounded_prediction
from ..models.search import Effort, SearchSpace, Trial
from ..scoring.metrics import point_scores
from .fitting import arrived_observed, fit_forecaster

_TRAIN_ISSUES = 1500  # the training error is only a guide to overfitting, so a sample serves


@dataclass
class Tuner:
    """Tries parameters for one model. It never sees the test period."""

    name: str
    history: History  # ends where the test period starts
    split: Split
    space: SearchSpace
    effort: Effort
    pinned: Mapping[str, Any]
    progress: Callable[[str], None] = lambda text: None
    trials: list[Trial] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.history = self.history.until(self.split.test_start)
        self._steps = self.space.steps or self.history.horizon
        self._kind = kind_of(self.history.site)

    @property
    def training_history(self) -> History:
        return self.history.until(self.split.validation_start).shortened(self._steps)

    @property
    def grid(self) -> dict[str, list[Any]]:
        """The values to try for each parameter that the site file does not pin."""
        grid = {"none": {}, "quick": self.space.quick, "full": self.space.full}[self.effort]
        return {name: values for name, values in grid.items() if name not in self.pinned}

    @property
    def planned_trials(self) -> int:
        """How many trials `search_grid` makes; 0 for a forecaster with a search of its own."""
        sizes = [len(values) for values in self.grid.values()]
        if self.space.options:
            return 0
        return math.prod(sizes) if self.space.method == "grid" else 1 + sum(sizes)

    @property
    def best(self) -> dict[str, Any]:
        """The pinned parameters, with the others at their best values so far."""
        errors = [trial.metrics.get("validation_error", np.nan) for trial in self.trials]
        if not np.isfinite(errors).any():
            return dict(self.pinned)
        return {**self.trials[int(np.nanargmin(errors))].params, **self.pinned}

    def run(self) -> dict[str, Any]:
        """Search as the forecaster prefers, and return the parameters to fit with."""
        if self.grid and self.split.validation_start < self.split.test_start:
            self._kind.forecaster_class(self.name).search(self)
        return self.best

    def search_grid(self) -> None:
        """Try the grid by the search space's method."""
        grid = self.grid
        if self.space.method == "grid":
            for combination in product(*grid.values()):
                self.validate(dict(zip(grid, combination, strict=True)))
            return
        defaults = self._kind.forecaster(self.name).params.model_dump(include=set(grid))
        self.validate(defaults)
        for parameter, values in grid.items():
            best = {name: self.best.get(name, default) for name, default in defaults.items()}
            for value in values:
                self.validate(best | {parameter: value}, swept=parameter)

    def record(self, params: dict[str, Any], metrics: dict[str, float]) -> None:
        """Keep a candidate that was screened without validation."""
        self.trials.append(Trial(params, metrics))

    def validate(
        self,
        params: dict[str, Any],
        metrics: dict[str, float] | None = None,
        swept: str | None = None,
    ) -> None:
        """Fit on the training period and score on the validation period."""
        done = [t for t in self.trials if t.params == params and "validation_error" in t.metrics]
        errors = done[0].metrics if done else self._errors(params)
        self.trials.append(Trial(params, {**errors, **(metrics or {})}, swept))

    def _errors(self, params: dict[str, Any]) -> dict[str, float]:
        self.progress(", ".join(f"{name}={value}" for name, value in params.items()))
        training, history = self.training_history, self.history.shortened(self._steps)
        forecaster = self._kind.forecaster(self.name, {**params, **self.pinned})
        fit_forecaster(forecaster, training)
        issues = history.issues(self.split.validation_start, self.split.test_start)
        metric = self._kind.ranking_metric(self.history)
        validation = _scores(forecaster, history, issues)
        return {
            "train_error": _training_scores(forecaster, training).get(metric, np.nan),
            "validation_error": validation[metric],
            "validation_mae": validation["mae"],
        }


def _training_scores(forecaster: Forecaster, training: History) -> dict[str, float]:
    """Scores on the training period, whose last part an online forecaster must learn again."""
    first = 0
    if forecaster.online:
        first = len(training) - min(len(training) // 4, _TRAIN_ISSUES)
        forecaster = forecaster.unfitted()
        try:
            fit_forecaster(forecaster, training.until(training.edges[first]))
        except DataError:
            return {}
    first = max(first, training.memo("present level", lambda: _present_level_from(training)))
    issues = np.random.default_rng(SEED).permutation(np.arange(first, len(training)))
    return _scores(forecaster, training, np.sort(issues[:_TRAIN_ISSUES]))


def _present_level_from(history: History) -> int:
    """The row of the last lasting shift. Errors before it show the shift, not the parameters."""
    findings = kind_of(history.site).diagnose(history)
    shifts = [f.since for f in findings if f.topic == "output_shift" and f.since]
    return history.row_at(max(shifts, default=history.start))


def _scores(forecaster: Forecaster, history: History, issues: Rows) -> dict[str, float]:
    point = bounded_prediction(forecaster, history, issues).point
    return point_scores(point, arrived_observed(history, issues), None)
