"""Fit the members of `blend`, weigh them, and forecast."""

from dataclasses import asdict
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...errors import DataError
from ...forecaster import Forecaster, Inputs, Prediction
from ...history import Floats, History, Rows
from ...site import Site
from ...state import State
from ..sky import LOOKBACK
from .features import Input, find_inputs, geometry, target_course
from .members import NAMES, BlendParams, Examples, Layout, Members, usable_columns
from .pairs import Pairs, band_of, band_starts, scorable_pairs
from .weights import member_weights

if TYPE_CHECKING:
    from ...reports.page import Section

_GEOMETRY = -1  # stands for an input's number in the features that need no input
_PAIRS_AT_ONCE = 20_000
_LEAST_PAIRS = 20
_FOLD_EDGES = (0.5, 0.75, 1.0)
_HIGHEST_INDEX = 2.0


class Blend(Forecaster):
    """Forecasts the share of the plant's own clear-sky output, for all steps at once."""

    Params = BlendParams
    params: BlendParams

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK

    def inputs(self, site: Site) -> Inputs:
        measured, ahead = (
            tuple(source.variable for source in self.sources if source.ahead == known_ahead)
            for known_ahead in (False, True)
        )
        return Inputs(measured, ahead)

    def fit(self, history: History) -> None:
        site = history.site
        # The first day with data has no envelope yet.
        lit = history.calendar["scored"].to_numpy()[: len(history)] & np.isfinite(history.truth())
        first = int(lit.argmax()) + site.grid.per_day if lit.any() else 0
        pairs = scorable_pairs(history, first, self.params.max_rows, self.seed)
        if len(pairs) < _LEAST_PAIRS:
            raise DataError(
                f"blend needs some days of {site.target} in daylight to learn from. "
                "`fahsai check` shows what was flagged or is missing."
            )
        self.sources = find_inputs(history)
        self.starts = band_starts(history.horizon)
        self._choose_features(history, pairs[:: len(pairs) // _PAIRS_AT_ONCE + 1])
        examples = self._examples(history, pairs)
        key = {(0, "lag0"), (0, "last"), (0, "24h"), (_GEOMETRY, "usual")}
        layout = Layout(
            np.array([name in key or name[1] == "around 1h" for name in self.names]),
            self.starts,
            site.grid.length / pd.Timedelta(hours=1),
        )
        self.weights = self._weigh(examples, pairs, layout)
        self.members = Members.fitted(examples, layout, self.params, self.seed)

    def predict(self, history: History, issues: Rows) -> Prediction:
        point = np.zeros((len(issues), history.horizon))
        stride = max(_PAIRS_AT_ONCE // history.horizon, 1)
        for first in range(0, len(issues), stride):
            some = issues[first : first + stride]
            lit = history.upcoming("upper", some) > 0
            if lit.any():
                pairs = Pairs(some[np.nonzero(lit)[0]], history.steps(some)[lit])
                features = self.features(history, pairs)
                point[first : first + stride][lit] = self.answer(history, pairs, features)
        return Prediction(point)

    def features(self, history: History, pairs: Pairs) -> Floats:
        """The features in `names`, shaped (pairs, names)."""
        columns = self._columns(history, pairs)
        return np.column_stack([columns[name] for name in self.names])

    def answer(self, history: History, pairs: Pairs, features: Floats) -> Floats:
        """The forecast for each pair, in the site's unit."""
        bands = band_of(self.starts, pairs.steps)
        index = (self.members.predict(features, bands) * self.weights[bands]).sum(axis=1)
        return np.maximum(index, 0) * self._reference(history, pairs)

    def state(self) -> State:
        return {
            "sources": [asdict(source) for source in self.sources],
            "names": self.names,
            "starts": self.starts,
            "weights": self.weights,
            "members": self.members.state(),
        }

    def restore(self, state: State) -> None:
        self.sources = [Input(**source) for source in state["sources"]]
        self.names = [(number, name) for number, name in state["names"]]
        self.starts, self.weights = state["starts"], state["weights"]
        self.members = Members.restored(state["members"])

    def _columns(self, history: History, pairs: Pairs) -> dict[tuple[int, str], Floats]:
        """Every feature, by the number of its input and its name."""
        target = self.sources[0].sky(history)
        sun = geometry(history, target, pairs)
        groups = {_GEOMETRY: sun} | {
            number: source.columns(history, pairs) for number, source in enumerate(self.sources)
        }
        groups[0] |= target_course(history, target, pairs, sun)
        return {(n, name): values for n, group in groups.items() for name, values in group.items()}

    def _choose_features(self, history: History, pairs: Pairs) -> None:
        """Keep the inputs that have something to teach, and name their features."""
        columns = self._columns(history, pairs)
        names = list(columns)
        usable = usable_columns(np.column_stack(list(columns.values())))
        teaching = {0} | {names[column][0] for column in usable}
        self.sources = [source for n, source in enumerate(self.sources) if n in teaching]
        self.names = list(self._columns(history, pairs[:1]))

    def _reference(self, history: History, pairs: Pairs) -> Floats:
        target = self.sources[0]
        return target.sky(history).reference(pairs.issues, pairs.rows) * (target.scale or 1.0)

    def _examples(self, history: History, pairs: Pairs) -> Examples:
        features = np.empty((len(pairs), len(self.names)))
        for first in range(0, len(pairs), _PAIRS_AT_ONCE):
            part = slice(first, first + _PAIRS_AT_ONCE)
            features[part] = self.features(history, pairs[part])
        reference = self._reference(history, pairs)
        index = np.clip(history.truth()[pairs.rows] / reference, 0, _HIGHEST_INDEX)
        sunlight = features[:, self.names.index((_GEOMETRY, "sunlight"))]
        return Examples(features, band_of(self.starts, pairs.steps), index, reference * sunlight)

    def _weigh(self, examples: Examples, pairs: Pairs, layout: Layout) -> Floats:
        """Fit on the earlier pairs and judge on the next ones, for each fold."""
        errors = np.zeros((len(pairs), len(NAMES)))
        for start, stop in pairwise(int(edge * len(pairs)) for edge in _FOLD_EDGES):
            earlier = examples[: np.searchsorted(pairs.rows, pairs.issues[start:stop].min())]
            if len(earlier.index) >= _LEAST_PAIRS:
                members = Members.fitted(earlier, layout, self.params, self.seed)
                fold = examples[start:stop]
                errors[start:stop] = (
                    members.predict(fold.features, fold.bands) - fold.index[:, None]
                )
        return member_weights(errors, examples.weights, examples.bands, self.starts)
