"""Multivariate adaptive regression splines (Friedman, 1991, Annals of Statistics 19, 1-67)."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..base.arrays import Floats, Rows
from .hinges import HingeBasis

# A column is linearly dependent if less of its squared norm is orthogonal to the model.
_DEPENDENT = 1e-8
# Friedman's alpha. It sets the least distance between knots, so that they do not fit noise.
_SPAN_ALPHA = 0.05

Factor = tuple[int, float, int]  # variable, knot, sign


class Mars(RegressorMixin, BaseEstimator):
    """Multivariate adaptive regression splines (MARS), with scikit-learn's interface.

    The model is a weighted sum of terms. A term is a product of hinges, max(0, x - knot) or max(0,
    knot - x). A forward pass adds pairs of terms. A backward pass then keeps the subset with the
    lowest generalised cross-validation error (GCV). Beyond the training data, each hinge continues
    as a straight line. Source: Friedman (1991), Annals of Statistics 19, 1-67.

    Args:
        max_terms: The most terms before pruning, counting the intercept.
        max_degree: The most hinges in one term. 1 gives an additive model.
        penalty: The degrees of freedom that GCV counts for each knot. None means 2 for an additive
            model, and 3 otherwise.
        max_knots: The most candidate knots per variable. They are placed at its quantiles.
        tol: The forward pass ends when the best pair adds less than this to R squared.

    Attributes:
        basis_: The terms that were kept. The first is the intercept.
        coef_: Their coefficients, shaped (terms,).
        gcv_: Their GCV [unit of y, squared].

    >>> X = np.linspace(-1, 1, 201)[:, None]
    >>> Mars().fit(X, np.abs(X[:, 0])).predict([[-0.5], [0.8]]).round(2)
    array([0.5, 0.8])
    """

    def __init__(
        self,
        max_terms: int = 21,
        max_degree: int = 1,
        penalty: float | None = None,
        max_knots: int = 100,
        tol: float = 1e-4,
    ) -> None:
        self.max_terms = max_terms
        self.max_degree = max_degree
        self.penalty = penalty
        self.max_knots = max_knots
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Choose the terms and fit their coefficients.

        Args:
            X: Inputs, shaped (samples, variables). They need no scaling.
            y: Targets, shaped (samples,). If they are constant, only the intercept is kept.

        Raises:
            ValueError: A parameter is out of range, or X or y holds NaN or infinity.
        """
        self._check_parameters()
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        y = y.astype(np.float64)
        search = _ForwardPass(X, y, self.max_knots, self.max_degree)
        while len(search.terms) < self.max_terms and search.add_best(self.max_terms, self.tol):
            pass
        basis = search.basis()
        penalty = (2 if self.max_degree == 1 else 3) if self.penalty is None else self.penalty
        kept, self.coef_, self.gcv_ = _prune(basis.evaluate(X), y, penalty)
        self.basis_ = basis[kept]
        return self

    def predict(self, X: Any) -> Floats:
        """Predict a target for each row.

        Args:
            X: Finite inputs, shaped (samples, variables), with the columns that `fit` had.

        Returns:
            Predictions [unit of y], shaped (samples,).
        """
        check_is_fitted(self)
        X = validate_data(self, X, dtype=np.float64, reset=False)
        return self.basis_.evaluate(X) @ self.coef_

    def _check_parameters(self) -> None:
        for name in ("max_terms", "max_degree", "max_knots"):
            value = getattr(self, name)
            if not isinstance(value, Integral) or value < 1:
                raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")
        if self.tol < 0 or (self.penalty or 0) < 0:
            raise ValueError(
                f"tol and penalty must be 0 or more, but tol is {self.tol} and penalty is "
                f"{self.penalty}"
            )


class _Knots:
    """Each variable's candidate knots, and sums over the samples beyond every one of them.

    Knot 0 is the variable's minimum, so its hinge is the variable itself.
    """

    def __init__(self, inputs: Floats, max_knots: int) -> None:
        samples, variables = inputs.shape
        # Friedman's equations 43 and 45.
        min_span = max(-np.log2(-np.log1p(-_SPAN_ALPHA) / (variables * samples)) / 2.5, 1)
        self.end_span = int(3 - np.log2(_SPAN_ALPHA / variables))
        count = int(np.clip(samples // min_span, 1, max_knots)) + 1
        self.values = np.sort(inputs, axis=0)[np.arange(count) * samples // count].T

        # Standardised, so that the expanded squares in `hinge_products` keep their precision.
        mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
        spread[spread == 0] = 1
        self.standard = (self.values - mean[:, None]) / spread[:, None]
        standard = ((inputs - mean) / spread).ravel()
        below = np.column_stack(
            [np.searchsorted(knots, x) for knots, x in zip(self.values, inputs.T, strict=True)]
        )
        bins = (below + np.arange(variables) * (count + 1)).ravel()
        layout = (bins, np.arange(samples + 1) * variables)
        shape = (variables * (count + 1), samples)
        self._powers = [sparse.csc_array((standard**n, *layout), shape) for n in range(3)]

    def beyond(self, weights: Floats, power: int) -> Floats:
        """The sum of weight * x ** power where x exceeds the knot, shaped (variables, knots)."""
        sums = (self._powers[power] @ weights).reshape(len(self.values), -1)
        return np.cumsum(sums[:, :0:-1], axis=1)[:, ::-1]

    def hinge_sums(self, weights: Floats) -> Floats:
        """The sum of weight * hinge, for every knot."""
        return self.beyond(weights, 1) - self.standard * self.beyond(weights, 0)

    def hinge_products(self, weights: Floats) -> tuple[Floats, Floats]:
        """Weighted sums of each hinge times itself, and times its variable's knot-0 hinge."""
        s0, s1, s2 = (self.beyond(weights, power) for power in range(3))
        knot, least = self.standard, self.standard[:, :1]
        return s2 - 2 * knot * s1 + knot**2 * s0, s2 - (knot + least) * s1 + knot * least * s0


class _Candidates:
    """Every hinge that could multiply one parent term, as inner products outside the model.

    With the parent in the model, a mirrored pair spans the same as one hinge and the variable.
    Each new term updates the products in one pass over the data, so no candidate is ever refitted.
    """

    def __init__(self, term: list[Factor], column: Floats, knots: _Knots, residual: Floats) -> None:
        self.term, self.column, self._knots = term, column, knots
        self._square, self._with_line = knots.hinge_products(column**2)
        self._with_residual = knots.hinge_sums(column * residual)
        self._negligible = (
            _DEPENDENT * np.maximum(self._square, self._square[:, :1] * 1e-3) + 1e-300
        )
        support = knots.beyond((column > 0).astype(float), 0)
        self._allowed = np.minimum(support, (column > 0).sum() - support) >= knots.end_span
        self._allowed[:, 0] = True
        self._allowed[[variable for variable, _, _ in term]] = False

    def project_out(self, direction: Floats, explained: float) -> None:
        """Update for a new unit vector, whose inner product with the residual is `explained`."""
        along = self._knots.hinge_sums(self.column * direction)
        self._square -= along**2
        self._with_line -= along * along[:, :1]
        self._with_residual -= along * explained

    def best(self, room_for_pair: bool) -> tuple[float, int, int]:
        """The greatest fall in the residual sum of squares, with its variable and knot."""
        square, with_residual, gain = self._square, self._with_residual, np.zeros(1)
        if room_for_pair:
            line = np.where(square[:, :1] > self._negligible[:, :1], square[:, :1], np.inf)
            gain = with_residual[:, :1] ** 2 / line
            square = square - self._with_line**2 / line
            with_residual = with_residual - self._with_line * with_residual[:, :1] / line
        gain = gain + with_residual**2 / np.where(square > self._negligible, square, np.inf)
        gain = np.where(self._allowed, gain, 0.0)
        variable, knot = np.unravel_index(gain.argmax(), gain.shape)
        return float(gain[variable, knot]), int(variable), int(knot)


class _ForwardPass:
    """A growing model, kept as orthonormal columns and the residual that they leave."""

    def __init__(self, inputs: Floats, target: Floats, max_knots: int, max_degree: int) -> None:
        self._inputs, self._max_degree = inputs, max_degree
        self._knots = _Knots(inputs, max_knots)
        self._residual = target.copy()
        self._directions = np.empty((0, len(target)))
        self._parents: list[_Candidates] = []
        self.terms: list[list[Factor]] = []
        self._add([], np.ones(len(target)))
        self._total = float(self._residual @ self._residual)
        self._rounding = 1e-24 * float(target @ target)

    def add_best(self, max_terms: int, tol: float) -> bool:
        """Add the best pair of hinges, and say whether there was one worth adding."""
        room_for_pair = len(self.terms) + 2 <= max_terms
        candidates = [(*parent.best(room_for_pair), parent) for parent in self._parents]
        gain, variable, position, parent = max(candidates, key=lambda candidate: candidate[0])
        if gain <= max(tol * self._total, self._rounding):
            return False
        knot, before = float(self._knots.values[variable, position]), len(self.terms)
        for sign in (1, -1) if room_for_pair else (1,):
            hinge = np.maximum(sign * (self._inputs[:, variable] - knot), 0)
            self._add([*parent.term, (variable, knot, sign)], parent.column * hinge)
        return len(self.terms) > before

    def _add(self, term: list[Factor], column: Floats) -> None:
        direction = column
        for _ in range(2):  # once is not enough in floating point
            direction = direction - (self._directions @ direction) @ self._directions
        if direction @ direction <= _DEPENDENT * (column @ column):
            return
        direction = direction / np.linalg.norm(direction)
        explained = float(direction @ self._residual)
        self._residual -= explained * direction
        self._directions = np.vstack([self._directions, direction])
        self.terms.append(term)
        for parent in self._parents:
            parent.project_out(direction, explained)
        if len(term) < self._max_degree:
            parent = _Candidates(term, column / column.max(), self._knots, self._residual)
            for known in self._directions:
                parent.project_out(known, 0.0)
            self._parents.append(parent)

    def basis(self) -> HingeBasis:
        factors = np.zeros((len(self.terms), max(1, *map(len, self.terms)), 3))
        for row, term in zip(factors[1:], self.terms[1:], strict=True):
            row[: len(term)] = term
        variables, knots, signs = factors.transpose(2, 0, 1)
        return HingeBasis(variables.astype(np.int64), knots.copy(), signs.astype(np.int64))


def _prune(columns: Floats, target: Floats, penalty: float) -> tuple[Rows, Floats, float]:
    """Backward elimination. Gives the columns with the lowest GCV, their coefficients and GCV.

    GCV is the mean squared error divided by (1 - C / samples)^2, where C is the number of terms
    plus `penalty` for each pair of hinges.
    """
    samples, lengths = len(target), np.linalg.norm(columns, axis=0)
    # The triangular factor has the same least-squares fits as the data, in far fewer rows.
    reduced = np.asarray(np.linalg.qr(np.column_stack([columns / lengths, target]), mode="r"))
    rounding = 1e-20 * float(target @ target)
    kept = np.arange(columns.shape[1])
    best = (kept, np.zeros(len(kept)), np.inf)
    while True:
        inverse = np.linalg.pinv(reduced[:, kept])
        coefficients = inverse @ reduced[:, -1]
        squares = max(np.sum((reduced[:, kept] @ coefficients - reduced[:, -1]) ** 2), rounding)
        free_share = 1 - (len(kept) + penalty * (len(kept) - 1) / 2) / samples
        gcv = float(squares / samples / free_share**2) if free_share > 0 else np.inf
        if gcv <= best[2]:
            best = (kept, coefficients / lengths[kept], gcv)
        if len(kept) == 1:
            return best
        cost = coefficients**2 / np.sum(inverse**2, axis=1)
        kept = np.delete(kept, 1 + cost[1:].argmin())
