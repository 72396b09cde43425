"""Exact Gaussian process regression on covariance matrices, for a few hundred values.

The formulas are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006),
sections 2.2 and 5.4. Values have mean zero, and a covariance includes the noise. Only NumPy is
needed, and the caller is free to add priors and a noise level for each value.
"""

import numpy as np

from ..base.arrays import Floats


def condition(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distribution of the remaining variables, given values for the first ones.

    Args:
        covariance: Of all n + m variables, shaped (n + m, n + m). Positive definite.
        values: Of the first n variables, shaped (n,).

    Returns:
        The mean of the other m variables, shaped (m,), and their covariance, shaped (m, m).

    >>> condition(np.array([[1.0, 0.5], [0.5, 1.0]]), np.array([2.0]))
    (array([1.]), array([[0.75]]))
    """
    seen = len(values)
    cross = covariance[:seen, seen:]
    weights = np.linalg.solve(covariance[:seen, :seen], cross)
    remaining = covariance[seen:, seen:] - cross.T @ weights
    return weights.T @ values, (remaining + remaining.T) / 2


def log_evidence(covariance: Floats, values: Floats) -> tuple[float, Floats]:
    """The log marginal likelihood and its gradient (equations 5.8 and 5.9).

    Args:
        covariance: Shaped (n, n). Positive definite.
        values: Shaped (n,).

    Returns:
        The log marginal likelihood, and its derivative with respect to each entry of `covariance`,
        shaped (n, n).
    """
    precision = np.linalg.inv(covariance)
    weights = precision @ values
    log_determinant = 2 * np.log(np.diag(np.linalg.cholesky(2 * np.pi * covariance))).sum()
    return -float(values @ weights + log_determinant) / 2, (
        np.outer(weights, weights) - precision
    ) / 2


def leave_one_out(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The error of predicting each value from all the others (equation 5.12).

    Args:
        covariance: Shaped (n, n). Positive definite.
        values: Shaped (n,).

    Returns:
        Each value minus its prediction, and the variance of that error. Both are shaped (n,).
    """
    precision = np.linalg.inv(covariance)
    variance = 1 / np.diag(precision)
    return variance * (precision @ values), variance


def errors_ahead(covariance: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The error of predicting each value from each number of earlier values.

    Args:
        covariance: Shaped (n, n), in time order. Positive definite.
        values: Shaped (n,).

    Returns:
        Errors and their variances, both shaped (n, n). Entry [i, j] is for value i minus its
        prediction from the first j values. Both are zero where j > i.
    """
    cholesky = np.linalg.cholesky(covariance)
    parts = np.array([cholesky * np.linalg.solve(cholesky, values), cholesky**2])
    errors, variances = parts[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return errors, variances


def outlier_noise(covariance: Floats, values: Floats, sigmas: float, rounds: int = 4) -> Floats:
    """The noise variance to add to each value, so that outliers get less weight.

    Args:
        covariance: Shaped (n, n). Positive definite.
        values: Shaped (n,).
        sigmas: The largest leave-one-out error to allow [standard deviations].
        rounds: The most iterations. An outlier also gives its neighbours large errors, and later
            iterations remove the noise that was added to those neighbours.

    Returns:
        Variances, shaped (n,). Zero for a value that is not an outlier.
    """
    added = np.zeros(len(values))
    for _ in range(rounds):
        residual, variance = leave_one_out(covariance + np.diag(added), values)
        added = np.maximum((residual / sigmas) ** 2 - (variance - added), 0)
        if not added.any():
            break
    return added
