"""Fit the members of `blend`, weigh them, and forecast."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ....base.arrays import Floats, Rows
from ....base.errors import DataError
from ....base.state import State
from ....data.history import History
from ....models.forecaster import Forecaster, Inputs, Prediction
from ....site import Site
from ...physics.envelope import SolarDays
from ...physics.sky import LOOKBACK
from .design import Design
from .members import NAMES, BlendParams, Examples, Members
from .pairs import PAIRS_AT_ONCE, Pairs, band_of, scorable_pairs
from .weights import member_weights

if TYPE_CHECKING:
    from ....html.page import Section

_LEAST_PAIRS = 20
_FOLD_EDGES = (0.5, 0.75, 1.0)  # shares of the training pairs
_WEIGHED_PAIRS = 40_000  # ample for three weights a step
_HIGHEST_INDEX = 2.0


class Blend(Forecaster):
    """Forecasts the share of the plant's own clear-sky output, for all steps at once."""

    Params = BlendParams
    params: BlendParams

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK

    def inputs(self, site: Site) -> Inputs:
        measured, ahead = (
            tuple(source.variable for source in self.design.sources if source.ahead == known_ahead)
            for known_ahead in (False, True)
        )
        return Inputs(measured, ahead)

    def fit(self, history: History) -> None:
        # The first day with data has no envelope yet.
        first = int(np.r_[history.scorable(), True].argmax()) + history.site.grid.per_day
        pairs = scorable_pairs(history, first, self.params.max_rows, self.seed)
        if len(pairs) < _LEAST_PAIRS:
            raise DataError(
                f"blend needs some days of {history.site.target} in daylight to learn from. "
                "`fahsai check` shows what was flagged or is missing."
            )
        # BLAS rounds differently with more threads, and trees turn that into other splits.
        with threadpool_limits(1, "blas"):
            self.design = Design.of(history, pairs)
            examples = self._examples(history, pairs)
            self.weights = self._weigh(examples, pairs)
            self.members = Members.fitted(self.design, examples, self.params, self.seed)
        self.fitted_until = history.end

    def predict(self, history: History, issues: Rows) -> Prediction:
        point = np.zeros((len(issues), history.horizon))
        stride = max(PAIRS_AT_ONCE // history.horizon, 1)
        for first in range(0, len(issues), stride):
            some = issues[first : first + stride]
            lit = history.upcoming("upper", some) > 0
            if lit.any():
                pairs = Pairs(some[np.nonzero(lit)[0]], history.steps(some)[lit])
                point[first : first + stride][lit] = self.answer(history, pairs)
        return Prediction(point)

    def answer(self, history: History, pairs: Pairs) -> Floats:
        """The forecast for each pair, in the site's unit."""
        design, bands = self.design, band_of(self.design.starts, pairs.steps)
        indices = self.members.predict(design, design.table(history, pairs), bands)
        index = np.clip((indices * self.weights[bands]).sum(axis=1), 0, _HIGHEST_INDEX)
        return index * design.reference(history, pairs)

    def state(self) -> State:
        return {
            "design": self.design.state(),
            "weights": self.weights,
            "members": self.members.state(),
            "fitted_until": self.fitted_until.isoformat(),
        }

    def restore(self, state: State) -> None:
        self.design, self.weights = Design.restored(state["design"]), state["weights"]
        self.members = Members.restored(state["members"])
        self.fitted_until = pd.Timestamp(state["fitted_until"])

    def describe(self, history: History) -> "list[Section]":
        from .report import describe_blend

        return [describe_blend(self, history)]

    def _examples(self, history: History, pairs: Pairs) -> Examples:
        reference = self.design.reference(history, pairs)
        return Examples(
            features=self.design.table(history, pairs),
            bands=band_of(self.design.starts, pairs.steps),
            index=np.clip(history.truth()[pairs.rows] / reference, 0, _HIGHEST_INDEX),
            # The reference squared would match RMSE, but let the days before a loss outweigh
            # all those after it.
            weights=reference * SolarDays.of(history).sunlight_at(pairs.rows),
        )

    def _weigh(self, examples: Examples, pairs: Pairs) -> Floats:
        """For each fold, fit on what was known before it and take the members' errors in it."""
        chosen = np.sort(np.random.default_rng(self.seed).permutation(len(pairs))[:_WEIGHED_PAIRS])
        examples, pairs = examples[chosen], pairs[chosen]
        errors = np.zeros((len(pairs), len(NAMES)))
        for start, stop in pairwise(int(edge * len(pairs)) for edge in _FOLD_EDGES):
            earlier = examples[: np.searchsorted(pairs.rows, pairs.issues[start:stop].min())]
            if len(earlier.index) >= _LEAST_PAIRS:
                members = Members.fitted(self.design, earlier, self.params, self.seed)
                fold = examples[start:stop]
                indices = members.predict(self.design, fold.features, fold.bands)
                errors[start:stop] = indices - fold.index[:, None]
        return member_weights(errors, examples.weights, examples.bands, self.design.starts)
