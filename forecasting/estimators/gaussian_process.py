"""Exact Gaussian process regression on covariance matrices, for a few hundred values.

The formulas are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006),
sections 2.2 and 5.4. Values have mean zero, and a covariance includes the noise. Only NumPy is
needed, and the caller is free to add priors and a noise level for each value.
"""

import numpy as np

from ..base.arrays import Floats


def condition(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of the remaining variables, given values for the first ones."""
    seen = len(values)
    cross = covariance[:seen, seen:]
    weights = np.linalg.solve(covariance[:seen, :seen], cross)
    remaining = covariance[seen:, seen:] - cross.T @ weights
    return weights.T @ values, (remaining + remaining.T) / 2


def log_evidence(covariance: Floats, values: Floats) -> tuple[float, Floats]:
    """The log marginal likelihood, and its derivative by each entry of the covariance."""
    precision = np.linalg.inv(covariance)
    weights = precision @ values
    volume = 2 * np.log(np.diag(np.linalg.cholesky(2 * np.pi * covariance))).sum()
    return -float(values @ weights + volume) / 2, (np.outer(weights, weights) - precision) / 2


def leave_one_out(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Each value less its prediction from all the others, and that prediction's variance."""
    precision = np.linalg.inv(covariance)
    variance = 1 / np.diag(precision)
    return variance * (precision @ values), variance


def errors_ahead(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """At [i, j], value i less its prediction from the first j values, and that error's variance.

    Both are zero where j > i.
    """
    root = np.linalg.cholesky(covariance)
    parts = np.array([root * np.linalg.solve(root, values), root**2])
    errors, variances = parts[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return errors, variances


def outlier_noise(covariance: Floats, values: Floats, sigmas: float, rounds: int = 4) -> Floats:
    """The noise variance to add to each value, so that none surprises by more than `sigmas`.

    The further out a value lies, the less it counts, much as under heavy-tailed noise. An outlier
    makes its neighbours look odd too, and the later rounds clear them.
    """
    added = np.zeros(len(values))
    for _ in range(rounds):
        surprise, variance = leave_one_out(covariance + np.diag(added), values)
        added = np.maximum((surprise / sigmas) ** 2 - (variance - added), 0)
        if not added.any():
            break
    return added
