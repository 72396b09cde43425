"""How much each member counts at each step, judged on periods that it had not seen."""

import numpy as np

from ....base.arrays import Floats, Rows
from .pairs import group_similarity

YEAR_DAYS = 365

_LEAD_SMOOTHING_WIDTH = 0.3
SHRINKAGE = 0.1  # the pull towards the prior, since the folds have less data than the final fit
# The rest is what fitted the plants of docs/benchmarks-solar.md best; see its Method.
_HIGHEST_OWN_SHARE = 0.65
_HALF_SHARE_DAYS = 35.0
# Among the ridge, the extra trees and the boosted trees: up to the first lead, and from the second.
_OWN_SPLIT = np.array([(0.15, 0.05), (0.65, 0.25), (0.2, 0.7)])
_SPLIT_LEAD_HOURS = (4.0, 12.0)
_PHYSICAL_SHARE, _PHYSICAL_LEAD_HOURS = 0.15, 2.0
_NEW_SEASON_SHARE, _NEW_SEASON_DAYS = 0.6, 45.0


def prior_weights(days: int, lead_hours: Floats, with_physical: bool) -> Floats:
    """Weights (groups, members) before any error is seen, for a history of some days.

    The columns are the plant's own three members, `pretrained`, and `physical` if it takes part.
    The own members' share grows from 0 towards 65 %, and is half of that at 35 days.
    """
    own = _HIGHEST_OWN_SHARE * days / (days + _HALF_SHARE_DAYS)
    physical = with_physical * _PHYSICAL_SHARE * -np.expm1(-lead_hours / _PHYSICAL_LEAD_HOURS)
    others = np.column_stack([1 - physical, physical])[:, : 1 + with_physical]
    split = np.column_stack([np.interp(lead_hours, _SPLIT_LEAD_HOURS, ends) for ends in _OWN_SPLIT])
    return np.hstack([own * split, (1 - own) * others])


def days_from_nearest(days_of_year: Rows) -> Floats:
    """For each day of the year, how many days it lies from the nearest of some."""
    apart = np.abs(np.arange(YEAR_DAYS)[:, None] - np.unique(days_of_year))
    return np.minimum(apart, YEAR_DAYS - apart).min(axis=1).astype(float)


def for_season(weights: Floats, distance_days: Floats) -> Floats:
    """Weights (pairs, members), moved to `pretrained` in a season far from any that was fitted.

    The plant's own members keep the mean sky of their training period, and are biased in another.
    """
    moved = _NEW_SEASON_SHARE * np.minimum(distance_days / _NEW_SEASON_DAYS, 1)
    own, weights = len(_OWN_SPLIT), weights.copy()
    weights[:, own] += moved * weights[:, :own].sum(axis=1)
    weights[:, :own] *= 1 - moved[:, None]
    return weights


def member_weights(
    errors: Floats, weights: Floats, groups: Rows, starts: Rows, prior: Floats, shrinkage: float
) -> Floats:
    """The weights (lead groups, members) that sum to 1 with the least squared error.

    `errors` is (pairs, members). No weight is negative. The squared distance from `prior` costs
    `shrinkage` times a member's mean squared error. Without errors the result is the prior.
    """
    from scipy.optimize import nnls

    count = errors.shape[1]
    weighted = errors * np.sqrt(weights)[:, None]
    products = np.array([(own := weighted[groups == n]).T @ own for n in range(len(starts))])
    # The median, so that one poor member does not set the scale.
    scales = np.median(np.diagonal(products, axis1=1, axis2=2), axis=1)
    products /= np.maximum(scales, 1e-30)[:, None, None]
    similarity = group_similarity(starts, _LEAD_SMOOTHING_WIDTH)
    pooled = np.tensordot(similarity / similarity.sum(axis=1, keepdims=True), products, 1)
    found = []
    for product, expected in zip(pooled, prior, strict=True):
        distance = np.eye(count) - expected[:, None]  # times w, it is w - prior, as w sums to 1
        # Minimising w'Pw - 2 sum(w) over w >= 0 gives the constrained weights, up to their sum.
        root = np.linalg.cholesky(product + shrinkage * (distance.T @ distance + 1 / count))
        shares = nnls(root.T, np.linalg.solve(root, np.ones(count)))[0]
        found.append(shares / shares.sum())
    return np.array(found)
