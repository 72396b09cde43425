"""How much each member counts at each step, judged on periods that it had not seen."""

import numpy as np

from ....base.arrays import Floats, Rows
from .pairs import band_kinship

_KINSHIP = 0.3
_DOUBT = 0.1  # pulls towards equal weights, since the folds have less data than the final fit


def member_weights(errors: Floats, weights: Floats, bands: Rows, starts: Rows) -> Floats:
    """Per band, the weights (bands, members) that sum to 1 with the least squared error.

    `errors` is (pairs, members). No weight is negative, and without errors all are equal.
    """
    from scipy.optimize import nnls

    count = errors.shape[1]
    weighted = errors * np.sqrt(weights)[:, None]
    products = np.array([(own := weighted[bands == b]).T @ own for b in range(len(starts))])
    products /= np.maximum(np.trace(products, axis1=1, axis2=2) / count, 1e-30)[:, None, None]
    kinship = band_kinship(starts, _KINSHIP)
    pooled = np.tensordot(kinship / kinship.sum(axis=1, keepdims=True), products, 1)
    found = []
    for product in pooled + _DOUBT * np.eye(count):
        # Minimising w'Pw - 2 sum(w) over w >= 0 gives the constrained weights, up to their sum.
        root = np.linalg.cholesky(product)
        shares = nnls(root.T, np.linalg.solve(root, np.ones(count)))[0]
        found.append(shares / shares.sum())
    return np.array(found)
