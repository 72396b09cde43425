"""The three members of `blend` that learn the clear-sky index from the plant's own history.

The ridge regression is best in the first hour. The extra trees correct its errors from the
features that change quickly. The boosted trees start from a fading persistence, so that
their errors differ from the others', which helps in the later steps.
"""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import Field

from ....base.arrays import Floats, Rows
from ....base.settings import Settings
from ....base.state import State
from ....base.threads import thread_count
from ....estimators.trees import StoredForest
from .completion import Completion, usable_columns
from .design import Design
from .ridge import RidgeInputs

NAMES = ("ridge", "extra trees", "boosted trees")
_TREES = ("extra_trees", "boosted_trees")
_KEY_PENALTY = 0.02
_FADING_HOURS, _FADED_INDEX = 2.0, 0.7
_ROWS_PER_TREE = 20_000
_ROWS_FOR_BINS = 5000


class BlendParams(Settings):
    ridge_penalty: float = Field(1000.0, gt=0, le=1e9)  # at a lead of two hours
    extra_trees: int = Field(32, ge=1, le=5000)
    min_samples_leaf: int = Field(10, ge=1)
    boosting_rounds: int = Field(60, ge=1, le=5000)
    learning_rate: float = Field(0.13, gt=0, le=1)
    max_depth: int = Field(4, ge=1, le=16)
    max_rows: int = Field(160_000, ge=1000)  # pairs of issue time and step


@dataclass(frozen=True)
class Examples:
    features: Floats
    groups: Rows
    index: Floats  # the target over its clear-sky reference
    weights: Floats

    def __getitem__(self, which: slice | Rows) -> Self:
        """A copy of some examples."""
        return type(self)(*(values[which].copy("F") for values in vars(self).values()))


@dataclass(frozen=True)
class Members:
    columns: Rows  # the design's features that varied in training
    completion: Completion
    coefficients: Floats
    error_scales: Floats  # per lead group, so that the trees see errors of one size at every step
    extra_trees: StoredForest
    boosted_trees: StoredForest

    @classmethod
    def fitted(cls, design: Design, examples: Examples, params: BlendParams, seed: int) -> Self:
        """Fit all three. This overwrites the features, since a copy can take hundreds of MB."""
        columns = usable_columns(examples.features)
        view = _View(design, columns, None, examples.features, examples.groups)
        index, groups = examples.index, examples.groups
        weights = examples.weights / examples.weights.mean()

        # A long lead has less signal for the same noise, so its penalty is larger.
        by_lead = params.ridge_penalty * np.clip(design.lead_hours, 0.25, 6) / 2
        penalties = np.outer(by_lead, np.where(design.key[columns], _KEY_PENALTY, 1))
        coefficients = view.ridge.fit(index, weights, penalties, design.starts)
        ridge = view.ridge.predict(coefficients)

        squares, total = (
            np.bincount(groups, values, len(design.starts))
            for values in (weights * (index - ridge) ** 2, weights)
        )
        scales = np.sqrt((squares + 1e-4) / (total + 1e-2))
        after_ridge, after_persistence = (
            (index - start) / scales[groups] for start in (ridge, view.persistence)
        )
        # Each target row recurs in every group, so with many groups a part of the pairs will do.
        sample = min(len(index) // min(len(design.starts), 4) + 1, _ROWS_PER_TREE)
        extra = _extra_trees(view.quick(ridge), after_ridge, weights, sample, params, seed)
        boosted = _boosted_trees(view.plain, after_persistence, weights, params, seed)
        return cls(columns, view.completion, coefficients, scales, extra, boosted)

    def predict(self, design: Design, features: Floats, groups: Rows) -> Floats:
        """Each member's index, shaped (pairs, NAMES). This overwrites the features."""
        view = _View(design, self.columns, self.completion, features, groups)
        ridge, scales = view.ridge.predict(self.coefficients), self.error_scales[groups]
        extra = ridge + scales * self.extra_trees.predict(view.quick(ridge))
        boosted = view.persistence + scales * self.boosted_trees.predict(view.plain)
        return np.column_stack([ridge, extra, boosted])

    def state(self) -> State:
        trees = {name: vars(self)[name].blob() for name in _TREES}
        return vars(self) | trees | {"completion": asdict(self.completion)}

    @classmethod
    def restored(cls, state: State) -> Self:
        trees = {name: StoredForest.from_blob(state[name]) for name in _TREES}
        parts: State = {**state, **trees, "completion": Completion(**state["completion"])}
        return cls(**parts)


class _View:
    """Some pairs' features, completed in place and cut as each member takes them.

    Without a `completion`, it fits one to them.
    """

    def __init__(
        self,
        design: Design,
        columns: Rows,
        completion: Completion | None,
        features: Floats,
        groups: Rows,
    ) -> None:
        night_weight = features[:, design.night_weight].copy()
        latest = np.nan_to_num(features[:, design.latest], nan=_FADED_INDEX)
        for place, column in enumerate(columns):
            features[:, place] = features[:, column]
        standard = features[:, : len(columns)]
        self.completion = completion = completion or Completion.fitted(standard)
        completion.complete(standard)
        self._quick = _single_precision(standard, design.quick[columns])
        self.plain = _single_precision(standard, design.plain[columns])
        self.ridge = RidgeInputs(standard, night_weight, groups)

        for place in np.flatnonzero(columns == design.latest).tolist():
            latest = standard[:, place] * completion.deviation[place] + completion.mean[place]
        kept = np.exp(-design.lead_hours[groups] / _FADING_HOURS) * (1 - night_weight)
        self.persistence = kept * latest + (1 - kept) * _FADED_INDEX

    def quick(self, ridge: Floats) -> Any:
        return np.column_stack([self._quick, ridge.astype(np.float32)])


def _single_precision(table: Floats, wanted: Any) -> Any:
    """Some columns, copied one by one to save memory."""
    return np.array([column for column, keep in zip(table.T, wanted, strict=True) if keep], "f4").T


def _boosted_trees(
    inputs: Any, errors: Floats, weights: Floats, params: BlendParams, seed: int
) -> StoredForest:
    import treelite
    import xgboost

    settings = {
        "eta": params.learning_rate,
        "max_depth": params.max_depth,
        "min_child_weight": 100,
        "reg_lambda": 100,
        "subsample": 0.5,
        "colsample_bynode": 0.3,
        "max_bin": 64,
        "nthread": thread_count(),
        "seed": seed,
    }
    binned = partial(xgboost.QuantileDMatrix, max_bin=settings["max_bin"], nthread=thread_count())
    # Finding the bins from all rows, with their weights, would take as long as the boosting.
    bins = binned(inputs[:: len(inputs) // _ROWS_FOR_BINS + 1])
    matrix = binned(inputs, errors, weight=weights, ref=bins)
    booster = xgboost.train(settings, matrix, params.boosting_rounds)
    # Held by treelite, a live forecast is spared the second and more that XGBoost takes to import.
    return StoredForest(treelite.frontend.from_xgboost(booster))


def _extra_trees(
    inputs: Any, errors: Floats, weights: Floats, sample: int, params: BlendParams, seed: int
) -> StoredForest:
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(
        params.extra_trees,
        min_samples_leaf=params.min_samples_leaf,
        max_features=0.33,
        bootstrap=True,
        max_samples=min(sample, len(errors)),
        n_jobs=thread_count(),
        random_state=seed,
    )
    return StoredForest.from_sklearn(forest.fit(np.asfortranarray(inputs), errors, weights))
