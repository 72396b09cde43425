"""A random forest for regression, grown by XGBoost.

It seeks splits between the bins of a histogram, which takes a fifth of the time of scikit-learn's
search among all values.
"""

from typing import Any

import numpy as np

from ..base.arrays import Floats
from .trees import StoredForest

# XGBoost samples without replacement. Half of the rows then vary as much as a bootstrap sample.
_SHARE_OF_ROWS = 0.5
_BINS = 64


def grow_forest(
    inputs: Floats,
    target: Floats,
    seed: int,
    *,
    n_estimators: int,
    min_samples_split: int,
    min_samples_leaf: int,
    max_depth: int,
    max_features: int,
) -> StoredForest:
    """A forest that predicts the mean of its trees. The parameters are as in scikit-learn."""
    import treelite
    import xgboost

    settings = {
        "num_parallel_tree": n_estimators,
        "learning_rate": 1,
        "reg_lambda": 0,
        "subsample": _SHARE_OF_ROWS,
        # XGBoost rounds the number of inputs down.
        "colsample_bynode": min((max_features + 0.5) / inputs.shape[1], 1),
        "min_child_weight": min_samples_leaf,  # under squared error, each row weighs 1
        "max_depth": max_depth,
        "max_bin": _BINS,
        "seed": seed,
        "nthread": 1,
    }
    booster = xgboost.train(settings, xgboost.DMatrix(inputs, target, nthread=1), 1)
    model = treelite.frontend.from_xgboost(booster)
    for number in range(model.num_tree):
        _undo_small_splits(model.get_tree_accessor(number), min_samples_split)
    return StoredForest(model)


def _undo_small_splits(tree: Any, least_rows: int) -> None:
    """XGBoost has no `min_samples_split`. So leaves below a node that is too small get its mean."""
    rows, left = tree.get_field("sum_hess"), tree.get_field("cleft")
    is_leaf = left < 0
    too_small = np.flatnonzero(~is_leaf & (rows < least_rows))
    if not len(too_small):
        return
    right, values = tree.get_field("cright"), tree.get_field("leaf_value").copy()
    owner = np.arange(len(rows))
    for node in too_small:  # parents come first
        owner[[left[node], right[node]]] = owner[node]
    merged = is_leaf & (owner != np.arange(len(rows)))
    sums = np.bincount(owner[merged], (rows * values)[merged], len(rows))
    values[merged] = sums[owner[merged]] / rows[owner[merged]]
    tree.set_field("leaf_value", values)
