"""The three members of `blend`: a ridge regression per band, and two tree ensembles on its errors."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field

from ...estimators.trees import StoredForest
from ...history import Floats, Rows
from ...settings import Settings
from ...state import State
from ...threads import thread_count
from .completion import Completion
from .pairs import band_kinship

NAMES = ("ridge", "boosted trees", "extra trees")
_DARKNESS = 0  # the feature that blends the ridge's day coefficients with its night ones
_NIGHT_PENALTY, _KEY_PENALTY = 0.2, 0.02
_KINSHIP = 0.2
_ROWS_PER_TREE = 20_000


class BlendParams(Settings):
    ridge_penalty: float = Field(1000.0, gt=0, le=1e9)
    boosting_rounds: int = Field(70, ge=1, le=5000)
    learning_rate: float = Field(0.06, gt=0, le=1)
    max_depth: int = Field(5, ge=1, le=16)
    extra_trees: int = Field(40, ge=1, le=5000)
    min_samples_leaf: int = Field(10, ge=1)
    max_rows: int = Field(160_000, ge=1000)


@dataclass(frozen=True)
class Examples:
    """Training pairs, in the order of their target rows."""

    features: Floats
    bands: Rows
    index: Floats  # the target over its clear-sky reference
    weights: Floats

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(values[which] for values in vars(self).values()))


@dataclass(frozen=True)
class Layout:
    """What the members need to know about the features and the bands."""

    key_features: Floats  # 1 for a feature that a sound forecast needs, and 0 for the others
    band_starts: Rows
    row_hours: float


@dataclass(frozen=True)
class Members:
    columns: Rows  # the features that varied in training
    completion: Completion
    coefficients: Floats  # (bands, terms)
    error_scales: Floats  # per band, so that the trees see errors of one size at every step
    trees: tuple[StoredForest, ...]

    @classmethod
    def fitted(cls, examples: Examples, layout: Layout, params: BlendParams, seed: int) -> Self:
        columns = usable_columns(examples.features)
        features, bands = examples.features[:, columns], examples.bands
        weights = examples.weights / examples.weights.mean()
        completion = Completion.fitted(features)
        standard = completion.complete(features)
        darkness = examples.features[:, _DARKNESS]
        coefficients = _fit_ridge(standard, darkness, examples, weights, columns, layout, params)
        ridge = _ridge(coefficients, standard, darkness, bands)

        errors, count = examples.index - ridge, len(layout.band_starts)
        squares, total = (np.bincount(bands, w, count) for w in (weights * errors**2, weights))
        scales = np.sqrt((squares + 1e-4) / (total + 1e-2))
        inputs = np.column_stack([standard, ridge]).astype(np.float32)
        trees = tuple(
            fit(inputs, errors / scales[bands], weights, params, seed)
            for fit in (_boosted_trees, _extra_trees)
        )
        return cls(columns, completion, coefficients, scales, trees)

    def predict(self, features: Floats, bands: Rows) -> Floats:
        """Each member's index, shaped (pairs, NAMES)."""
        standard = self.completion.complete(features[:, self.columns])
        ridge = _ridge(self.coefficients, standard, features[:, _DARKNESS], bands)
        inputs = np.column_stack([standard, ridge])
        corrected = (ridge + self.error_scales[bands] * t.predict(inputs) for t in self.trees)
        return np.column_stack([ridge, *corrected])

    def state(self) -> State:
        trees = [tree.blob() for tree in self.trees]
        return {**vars(self), "completion": asdict(self.completion), "trees": trees}

    @classmethod
    def restored(cls, state: State) -> Self:
        completion = Completion(**state["completion"])
        trees = tuple(map(StoredForest.from_blob, state["trees"]))
        return cls(**{**state, "completion": completion, "trees": trees})


def usable_columns(features: Floats) -> Rows:
    """The features that vary, and are known often enough to learn from."""
    extent = np.fmax.reduce(features) - np.fmin.reduce(features)
    return np.flatnonzero((np.isfinite(features).mean(axis=0) > 0.02) & (extent > 1e-6))


def _terms(standard: Floats, darkness: Floats) -> Floats:
    return np.column_stack([standard, standard * darkness[:, None], np.ones(len(standard))])


def _ridge(coefficients: Floats, standard: Floats, darkness: Floats, bands: Rows) -> Floats:
    index = np.empty(len(bands))
    for band in np.unique(bands):
        own = bands == band
        index[own] = _terms(standard[own], darkness[own]) @ coefficients[band]
    return index


def _fit_ridge(standard, darkness, examples, weights, columns, layout, params) -> Floats:
    grams, moments = [], []
    for band in range(len(layout.band_starts)):
        own = examples.bands == band
        terms = _terms(standard[own], darkness[own])
        weighted = terms.T * weights[own]
        grams.append(weighted @ terms)
        moments.append(weighted @ examples.index[own])
    kinship = band_kinship(layout.band_starts, _KINSHIP)
    by_day = np.where(layout.key_features[columns], _KEY_PENALTY, 1.0)
    penalty = np.diag(np.r_[by_day, _NIGHT_PENALTY * by_day, 1e-6])
    lead_hours = np.clip(layout.band_starts * layout.row_hours, 0.25, 6)
    strength = params.ridge_penalty * lead_hours / 2
    system = np.tensordot(kinship, grams, 1) + strength[:, None, None] * penalty
    return np.linalg.solve(system, (kinship @ moments)[..., None])[..., 0]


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
    matrix = xgboost.QuantileDMatrix(
        inputs, errors, weight=weights, max_bin=settings["max_bin"], nthread=thread_count()
    )
    booster = xgboost.train(settings, matrix, params.boosting_rounds)
    # Held by treelite, a live forecast is spared the second and more that XGBoost takes to import.
    return StoredForest(treelite.frontend.from_xgboost(booster))


def _extra_trees(
    inputs: Any, errors: Floats, weights: Floats, params: BlendParams, seed: int
) -> StoredForest:
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(
        params.extra_trees,
        min_samples_leaf=params.min_samples_leaf,
        max_features=0.3,
        bootstrap=True,
        max_samples=min(len(errors) // 4 + 1, _ROWS_PER_TREE),
        n_jobs=thread_count(),
        random_state=seed,
    )
    return StoredForest.from_sklearn(forest.fit(inputs, errors, weights))
