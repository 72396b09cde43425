"""Search a model's parameters on rolling validation periods."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Rows
from ..base.errors import DataError, describe_failure
from ..base.threads import on_all_cores, thread_count
from ..data.history import History
from ..data.splits import Split
from ..models.forecaster import SEED, Forecaster
from ..models.kinds import kind_of
from ..models.model import bounded_prediction
from ..models.search import SearchSpace, Trial, best_trial
from ..scoring.metrics import point_scores
from ..site.workbench import Effort, Method
from .fitting import arrived_observed, fit_forecaster
from .folds import rolling_folds
from .trial_log import TrialLog

# A trial scores every step of a sample of issue times, the same sample for each.
_VALIDATION_PAIRS, _FEWEST_ISSUES = 40_000, 200
_TRAIN_SHARE = 0.15  # of that; the training error is only a guide to overfitting
_RELEARNED_ROWS = 1500
_QUIET_SECONDS = 10


@dataclass
class Tuner:
    """Tries parameters for one model. It never sees the test period."""

    name: str
    history: History  # ends where the test period starts
    split: Split
    space: SearchSpace
    effort: Effort
    pinned: Mapping[str, Any]
    say: Callable[[str], None] = lambda text: None
    method: Method | None = None  # by default, as the search space says
    own_grid: bool = False  # a user's grid is searched whole, even if the model has its own search
    folds: int = 1
    budget_seconds: float = math.inf
    log: TrialLog | None = None
    trials: list[Trial] = field(default_factory=list)
    out_of_time: bool = False

    def __post_init__(self) -> None:
        self.history = self.history.until(self.split.test_start)
        self._kind = kind_of(self.history.site)
        self.metric = self._kind.ranking_metric(self.history).replace("rmse", "nrmse")
        self.method = self.method or (self.space.full_method if self.effort == "full" else "grid")
        self._started = self._last_said = time.monotonic()
        self._done = {_key(trial.params): trial for trial in (self.log.read() if self.log else [])}

    @property
    def training_history(self) -> History:
        return self.history.until(self.split.validation_start)

    @property
    def grid(self) -> dict[str, list[Any]]:
        """The values to try for each parameter that the site file does not pin."""
        grid = {"none": {}, "quick": self.space.quick, "full": self.space.full}[self.effort]
        return {name: values for name, values in grid.items() if name not in self.pinned}

    @property
    def best(self) -> dict[str, Any]:
        """The pinned parameters, with the others at their best values so far."""
        best = best_trial(self.trials)
        return with_params(self.pinned, best.params if best else {})

    def run(self) -> dict[str, Any]:
        """Search, and return the parameters to fit with. If every trial fails, raise the cause."""
        if self.grid and self.split.validation_start < self.split.test_start:
            forecaster = self._kind.forecaster(self.name, self.pinned)
            self._takes_turns = forecaster.takes_turns
            if self.own_grid:
                self.search_grid()
            else:
                forecaster.search(self)
        if (tried := [t for t in self.trials if t.validated]) and all(t.failure for t in tried):
            raise DataError(f"Every trial failed. The first: {tried[0].failure}")
        return self.best

    def progress(self, text: str) -> None:
        """Say how far the search is, but not often."""
        if time.monotonic() - self._last_said > _QUIET_SECONDS:
            self._last_said = time.monotonic()
            self.say(f"  tuning {self.name}: {text}")

    def search_grid(self) -> None:
        """Try the grid by the search's method."""
        from sklearn.model_selection import ParameterGrid

        grid, self._finished = self.grid, 0
        shape = [f"{len(values)} {name}" for name, values in grid.items()]
        if self.method == "grid":
            everything = [{name: params[name] for name in grid} for params in ParameterGrid(grid)]
            self._announce(len(everything), " x ".join(shape))
            self._try_all(everything)
            return
        self._announce(
            sum(map(len, grid.values())), f"one parameter at a time, {' + '.join(shape)}"
        )
        defaults = self._kind.forecaster(self.name, self.pinned).params.model_dump()
        if self.own_grid:  # a value that the user did not list must not win
            defaults = {
                name: value for name, value in defaults.items() if value in grid.get(name, ())
            }
        start = {
            name: defaults.get(name, values[len(values) // 2]) for name, values in grid.items()
        }
        self._try_all([start])
        for name, values in grid.items():
            best = best_trial(self.trials)
            self._try_all([(best.params if best else start) | {name: v} for v in values], name)

    def record(self, params: dict[str, Any], metrics: dict[str, float]) -> None:
        """Keep a candidate that was screened without validation."""
        self.trials.append(Trial(params, metrics))

    def validate(
        self,
        params: dict[str, Any],
        metrics: dict[str, float] | None = None,
        swept: str | None = None,
    ) -> None:
        """Score one candidate on the folds. `metrics` are kept with it."""
        trial = self._trial(params)
        self.trials.append(replace(trial, metrics=trial.metrics | (metrics or {}), swept=swept))

    def _announce(self, count: int, shape: str) -> None:
        self._planned, folds = count, len(self._periods)
        resumed = f"; {len(self._done)} are done from an interrupted training" * bool(self._done)
        self.say(
            f"  {self.name}: {count} trials ({shape}) on {folds} fold{'s' * (folds > 1)}{resumed}"
        )

    def _try_all(self, candidates: list[dict[str, Any]], swept: str | None = None) -> None:
        """They run in a random order, so that a search that is cut short still spans the grid."""
        order = np.random.default_rng(SEED).permutation(len(candidates)).tolist()
        found = {}

        def attempt(number: int) -> None:
            new = not self._earlier(candidates[number])
            if new and self._done and time.monotonic() - self._started > self.budget_seconds:
                self.out_of_time = True
                return
            found[number] = replace(self._trial(candidates[number]), swept=swept)
            self._finished += 1
            self.progress(f"{min(self._finished, self._planned)} of {self._planned} trials done")

        if not self.trials:  # the first new trial runs alone, to tell how long the others will take
            order.sort(key=lambda number: not self._earlier(candidates[number]))
            while order and self._earlier(candidates[order[0]]):
                attempt(order.pop(0))
            if order:
                self._time_the_first(lambda: attempt(order.pop(0)))
        on_all_cores(attempt, order, self._takes_turns)
        self.trials += [found[number] for number in sorted(found)]

    def _time_the_first(self, attempt: Callable[[], None]) -> None:
        clock, processor = time.monotonic(), time.process_time()
        attempt()
        seconds, busy = time.monotonic() - clock, time.process_time() - processor
        each = seconds if self._takes_turns else min(seconds, max(busy, seconds) / thread_count())
        likely = seconds + each * (self._planned - self._finished)
        text = f"  {self.name}: {self._planned} trials take about {in_words(likely)}"
        if likely > self.budget_seconds:
            text += f", but the budget stops them after {in_words(self.budget_seconds)}"
        self.say(text)

    def _earlier(self, params: dict[str, Any]) -> Trial | None:
        return self._done.get(_key(params))

    def _trial(self, params: dict[str, Any]) -> Trial:
        if earlier := self._earlier(params):
            return replace(earlier, params=params)
        started = time.monotonic()
        try:
            trial = self._scored(params)
        except OSError:  # a full disk would fail every trial
            raise
        except Exception as error:
            trial = Trial(params, failure=describe_failure(error))
        self._done[_key(params)] = trial = replace(trial, seconds=time.monotonic() - started)
        if self.log:
            self.log.add(trial)
        return trial

    @cached_property
    def _periods(self) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
        return rolling_folds(self.history, self.split, self.folds)

    def _scored(self, params: dict[str, Any]) -> Trial:
        folds, metric = [], self.metric
        for start, end in self._periods:
            training, history = self.history.until(start), self.history.until(end)
            forecaster = self._kind.forecaster(self.name, with_params(self.pinned, params))
            fit_forecaster(forecaster, training)
            issues = history.issues(start, end)
            folds.append(_scores(forecaster, history, issues, 1 / len(self._periods)))
        means = pd.DataFrame(folds).mean()
        train_score = _training_scores(forecaster, training).get(metric, np.nan)
        metrics = {f"validation_{name}_mean": means[name] for name in (metric, "rmse", "mae")}
        metrics |= {f"validation_{metric}_fold{n}": fold[metric] for n, fold in enumerate(folds, 1)}
        metrics[f"train_{metric}"] = train_score
        return Trial(params, metrics, means[metric], train_score)


def _key(params: dict[str, Any]) -> str:
    """The same before and after the trial log has stored them."""
    return json.dumps(params, default=repr)


def with_params(pinned: Mapping[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """A model's pinned parameters with a trial's. `features.lags` is `lags` under `features`.

    >>> with_params({"C": 8, "features": {"ema": 0.5}}, {"features.lags": 2})
    {'C': 8, 'features': {'ema': 0.5, 'lags': 2}}
    """
    merged = dict(pinned)
    for name, value in params.items():
        if name.startswith("features."):
            merged["features"] = merged.get("features", {}) | {name.partition(".")[2]: value}
        else:
            merged[name] = value
    return merged


def in_words(seconds: float) -> str:
    """A rough length of time.

    >>> [in_words(seconds) for seconds in (0.2, 47, 200, 20_000)]
    ['1 s', '47 s', '3 min', '6 h']
    """
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 90 else ("s", 1)
    return f"{max(round(seconds / size), 1)} {unit}"


def _training_scores(forecaster: Forecaster, training: History) -> dict[str, float]:
    """Scores on the training period, whose last part an online forecaster must learn again."""
    first = 0
    if forecaster.online:
        first = len(training) - min(len(training) // 4, _RELEARNED_ROWS)
        forecaster = forecaster.unfitted()
        try:
            fit_forecaster(forecaster, training.until(training.edges[first]))
        except DataError:
            return {}
    first = max(first, training.memo("present level", lambda: _present_level_from(training)))
    return _scores(forecaster, training, np.arange(first, len(training)), _TRAIN_SHARE)


def _present_level_from(history: History) -> int:
    """The row of the last lasting shift. Errors before it show the shift, not the parameters."""
    findings = kind_of(history.site).diagnose(history)
    shifts = [f.since for f in findings if f.topic == "output_shift" and f.since]
    return history.row_at(max(shifts, default=history.start))


def _scores(
    forecaster: Forecaster, history: History, issues: Rows, share: float
) -> dict[str, float]:
    count = round(share * max(_VALIDATION_PAIRS // history.horizon, _FEWEST_ISSUES))
    issues = np.sort(np.random.default_rng(SEED).permutation(issues)[:count])
    point = bounded_prediction(forecaster, history, issues).point
    scale = kind_of(history.site).scale(history.site)
    return point_scores(point, arrived_observed(history, issues), scale)
