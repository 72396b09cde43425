"""Order search: screen many orders by AIC and BIC, then validate the best few."""

import time
from collections.abc import Mapping
from itertools import product
from typing import Any

from pydantic import Field

from ....base.errors import DataError
from ....base.settings import Settings
from ....estimators.sarima.identification import suggest_differences
from ....models.search import Search, Trial
from .params import ORDERS, SarimaParams

CRITERIA = ("aic", "bic")

_SCREENING_SHARE = 0.8  # of the time budget; validation has the rest


class SearchOptions(Settings):
    """The `options` of the grid file."""

    shortlist: int = Field(ge=1)
    budget_seconds: dict[str, float]  # by effort
    fine_period: int
    fine_limits: dict[str, int]


def search_orders(tuner: Search) -> None:
    """Leave a trial for each order fitted. The last has `out_of_time` if the budget ran out."""
    started = time.monotonic()
    options = SearchOptions.model_validate(tuner.space.options)
    budget = min(options.budget_seconds[tuner.effort], tuner.budget_seconds)
    default = SarimaParams.model_validate({k: v for k, v in tuner.pinned.items() if k != "model"})
    candidates = _candidates(tuner, default, options)
    screened, cut = _screen(tuner, default, candidates, started + _SCREENING_SHARE * budget)
    validated: list[Trial] = []
    for trial in _shortlist(screened, options.shortlist):
        if validated and time.monotonic() >= started + budget:
            cut = True
            break
        tuner.validate(trial.params, trial.metrics)
        validated.append(trial)
    for trial in screened:
        if trial not in validated:
            tuner.record(trial.params, trial.metrics)
    if cut:
        tuner.out_of_time = True
        tuner.trials[-1].metrics["out_of_time"] = 1.0


def _screen(
    tuner: Search, default: SarimaParams, candidates: list[dict[str, Any]], deadline: float
) -> tuple[list[Trial], bool]:
    """The criteria of each candidate that has enough data, and whether time ran out."""
    screened: list[Trial] = []
    for number, orders in enumerate(candidates, 1):
        if screened and time.monotonic() >= deadline:
            return screened, True
        try:
            fit = default.model_copy(update=orders).fit(tuner.training_history)
        except DataError:  # too many coefficients for so short a history
            continue
        screened.append(Trial(orders, {"aic": fit.aic, "bic": fit.bic}))
        tuner.progress(f"screened {fit.order}, {number} of {len(candidates)}")
    return screened, False


def _shortlist(screened: list[Trial], length: int) -> list[Trial]:
    """The default, then the best by each criterion place by place, so a budget cuts the worst."""
    rankings = [sorted(screened, key=lambda trial: trial.metrics[c])[:length] for c in CRITERIA]
    trials = screened[:1] + [trial for place in zip(*rankings, strict=True) for trial in place]
    return list({id(trial): trial for trial in trials}.values())


def _candidates(
    tuner: Search, default: SarimaParams, options: SearchOptions
) -> list[dict[str, Any]]:
    """The default, then the grid from the fewest coefficients to the most."""
    series, period = default.training_series(tuner.training_history)
    suggested = suggest_differences(series.values, series.weights, period)
    limits = options.fine_limits if period > options.fine_period else {}
    grid = {
        name: [min(value, limits[name]) for value in values] if name in limits else values
        for name, values in tuner.grid.items()
    }
    first = {name: getattr(default, name) for name in (*ORDERS, *grid)}
    differences: list[Mapping[str, int]] = [
        {},
        {n: getattr(suggested, n) for n in ("diff", "seasonal_diff") if n not in tuner.pinned},
    ]
    combinations = [
        {**first, **difference, **dict(zip(grid, values, strict=True))}
        for values in product(*grid.values())
        for difference in differences
    ]
    combinations.sort(key=lambda orders: default.model_copy(update=orders).order(period).size)
    return list({tuple(orders.values()): orders for orders in [first, *combinations]}.values())
