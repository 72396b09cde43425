"""Fit the members of `blend`, weigh them, and forecast."""

from dataclasses import asdict
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ....base.arrays import Floats, Rows
from ....base.errors import DataError
from ....base.memory import release_freed_memory
from ....base.state import State, from_state
from ....data.history import History
from ....html.page import Section
from ....models.forecaster import Forecaster, Inputs, Prediction
from ....site import Site
from ...physics.envelope import SolarDays
from ...physics.sky import LOOKBACK, OLDEST_READING
from ...physics.sun import DAY_NS
from .design import Design
from .members import NAMES, BlendParams, Examples, Members
from .outside import OutsideMembers
from .pairs import Pairs, forecast_in_daylight, lead_group, scorable_pairs
from .weights import (
    SHRINKAGE,
    YEAR_DAYS,
    days_from_nearest,
    for_season,
    member_weights,
    prior_weights,
)

_LEAST_PAIRS = 3
_LEAST_FOLD_DAYS = 6  # with fewer, the errors in the folds are mostly noise
_DOUBLE_SHRINKAGE_DAYS = 120
_FOLD_EDGES = (0.5, 0.75, 1.0)  # shares of the training pairs
_WEIGHED_PAIRS = 24_000  # ample for five weights a step
_HIGHEST_INDEX = 2.0
_LONG_GAP_HOURS = 14 * 24


class Blend(Forecaster):
    """Forecasts the share of the plant's own clear-sky output, for all steps at once."""

    state_version = 3
    Params = BlendParams
    params: BlendParams
    outside: OutsideMembers | None

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK + OLDEST_READING

    def inputs(self, site: Site) -> Inputs:
        measured, ahead = (
            tuple(source.variable for source in self.design.sources if source.ahead == known_ahead)
            for known_ahead in (False, True)
        )
        return Inputs(measured, ahead)

    def fit(self, history: History) -> None:
        release_freed_memory()
        pairs = self._training_pairs(history)
        # BLAS rounds differently with more threads, and trees turn that into other splits.
        with threadpool_limits(1, "blas"):
            self.design = Design.of(history, pairs)
            self.outside = OutsideMembers.fitted(history)
            examples = self._examples(history, pairs)
            self.weights = self._weigh(history, self.outside, examples, pairs)
            release_freed_memory()
            self.members = Members.fitted(self.design, examples, self.params, self.seed)
        self.season_distances = days_from_nearest(_day_of_year(history, pairs))
        if any(source.ahead and source.follows_sun for source in self.design.sources):
            self.season_distances[:] = 0  # the weather forecast shows how the season differs
        self.fitted_until = history.end

    def predict(self, history: History, issues: Rows) -> Prediction:
        return Prediction(forecast_in_daylight(history, issues, partial(self.answer, history)))

    def answer(self, history: History, pairs: Pairs) -> Floats:
        """The forecast for each pair, in the site's unit."""
        design, groups = self.design, lead_group(self.design.starts, pairs.steps)
        indices = self.members.predict(design, design.table(history, pairs), groups)
        weights, reference = self.weights[groups], design.reference(history, pairs)
        if self.outside is not None:
            weights = for_season(weights, self.season_distances[_day_of_year(history, pairs)])
        own_weights, outside_weights = np.hsplit(weights, [len(NAMES)])
        own = np.clip((indices * own_weights).sum(axis=1), 0, _HIGHEST_INDEX) * reference
        if self.outside is None:
            return own
        outside = self.outside.predict(history, design.target, pairs)
        point = own + (outside * outside_weights).sum(axis=1)
        # In a long gap the envelope runs out of days, and only the physical model knows the plant.
        unseen = design.target.sky(history).unseen_for(_LONG_GAP_HOURS)[pairs.issues]
        if unseen.any():
            late = pairs[unseen]
            physical = self.outside.weather.forecast(history, late.issues, late.rows[:, None])
            point[unseen] = physical[:, 0]
        return point

    @property
    def member_names(self) -> tuple[str, ...]:
        """In the order of the columns of `weights`."""
        return NAMES + (self.outside.names if self.outside else ())

    def state(self) -> State:
        return {
            "design": asdict(self.design),
            "weights": self.weights,
            "members": self.members.state(),
            "outside": self.outside and asdict(self.outside),
            "season_distances": self.season_distances,
            "fitted_until": self.fitted_until.isoformat(),
        }

    def restore(self, state: State) -> None:
        self.design, self.weights = from_state(Design, state["design"]), state["weights"]
        self.members = Members.restored(state["members"])
        self.outside = state["outside"] and from_state(OutsideMembers, state["outside"])
        self.season_distances = state["season_distances"]
        self.fitted_until = pd.Timestamp(state["fitted_until"])

    def describe(self, history: History) -> list[Section]:
        from .report import describe_blend

        return [describe_blend(self, history)]

    def _training_pairs(self, history: History) -> Pairs:
        """Leave out the first day with data, which has no envelope, unless it is the only one."""
        first_value = int(np.r_[history.scorable(), True].argmax())
        for first in (first_value + history.site.grid.per_day, 0):
            pairs = scorable_pairs(history, first, self.params.max_rows, self.seed)
            if len(pairs) >= _LEAST_PAIRS:
                return pairs
        raise DataError(
            f"blend needs some hours of {history.site.target} in daylight to learn from. "
            "`fahsai check` shows what was flagged or is missing."
        )

    def _examples(self, history: History, pairs: Pairs) -> Examples:
        reference = self.design.reference(history, pairs)
        return Examples(
            features=self.design.table(history, pairs),
            groups=lead_group(self.design.starts, pairs.steps),
            index=np.clip(history.truth()[pairs.rows] / reference, 0, _HIGHEST_INDEX),
            # The reference squared would match RMSE, but let the days before a loss outweigh
            # all those after it.
            weights=reference * SolarDays.of(history).sunlight_at(pairs.rows),
        )

    def _weigh(
        self, history: History, outside: OutsideMembers, examples: Examples, pairs: Pairs
    ) -> Floats:
        """For each fold, fit on what was known before it and take the members' errors in it."""
        design, days = self.design, len(np.unique(SolarDays.of(history).day[pairs.rows]))
        prior = prior_weights(days, design.lead_hours, outside.with_physical)
        if days < _LEAST_FOLD_DAYS:
            return prior
        chosen = np.sort(np.random.default_rng(self.seed).permutation(len(pairs))[:_WEIGHED_PAIRS])
        examples, pairs = examples[chosen], pairs[chosen]
        params = self.params.model_copy(update={"extra_trees": self.params.extra_trees // 2 + 1})
        errors = np.zeros((len(pairs), prior.shape[1]))
        for start, stop in pairwise(int(edge * len(pairs)) for edge in _FOLD_EDGES):
            fold, held = examples[start:stop], pairs[start:stop]
            earlier = examples[: np.searchsorted(pairs.rows, held.issues.min())]
            if len(earlier.index) >= _LEAST_PAIRS:
                members = Members.fitted(design, earlier, params, self.seed)
                own = members.predict(design, fold.features, fold.groups)
                others = outside.predict(history, design.target, held)
                others /= design.reference(history, held)[:, None]
                indices = np.hstack([own, np.minimum(others, _HIGHEST_INDEX)])
                errors[start:stop] = indices - fold.index[:, None]
        shrinkage = SHRINKAGE * (1 + _DOUBLE_SHRINKAGE_DAYS / days)
        return member_weights(
            errors, examples.weights, examples.groups, design.starts, prior, shrinkage
        )


def _day_of_year(history: History, pairs: Pairs) -> Rows:
    """Of each pair's row, from 0, in years of one length."""
    return history.edges.asi8[pairs.rows] // DAY_NS % YEAR_DAYS
