"""Ensembles of online sequential extreme learning machines, in NumPy alone.

A member is one layer of sigmoid units with fixed random weights, read out by ridge regression
(Liang et al., 2006). The ensemble, the synthetic start, re-learning and the choice of members by
similarity follow Chupong (2024). Inputs should be scaled to about 0..1.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from .online_ridge import Recursion, Sums

# Samples join the sums this many at a time, counted from the first, so the result does not
# depend on how they were divided among calls.
_BLOCK = 48
_SYNTHETIC_SAMPLES = 50
# The study's number of inputs. With more inputs, weights and distances are scaled down to match.
_STUDY_INPUTS = 24


@dataclass(frozen=True)
class Snapshots:
    """The state of an ensemble at several moments."""

    ensemble: "OSELM"
    readouts: Floats  # (moments, members, units)
    templates: Floats  # (moments, templates, inputs); an ensemble may have none

    def at(self, moments: np.ndarray) -> Self:
        return replace(self, readouts=self.readouts[moments], templates=self.templates[moments])

    def predict(self, inputs: Floats) -> Floats:
        """Each row of inputs by the ensemble of its own moment, or all by the only one."""
        outputs = np.vecdot(self.ensemble.hidden(inputs), self.readouts)
        chosen = self.ensemble.chosen(inputs, self.templates)
        return (outputs * chosen).sum(axis=1) / chosen.sum(axis=1)


@dataclass(eq=False)
class OSELM:
    """An ensemble of online sequential extreme learning machines, with scikit-learn's interface.

    Each member has one hidden layer of sigmoid units with fixed random weights. Only its output
    weights are learned, by ridge regression. The prediction is the mean of the members. Scale the
    inputs to about 0 to 1. Sources: Liang et al. (2006) and Chupong (2024).

    Args:
        members: The number of networks.
        units: The number of hidden units in each network.
        ridge: The penalty on the squared output weights, above 0.
        weight_range: The fixed input weights are uniform between minus and plus this value. With
            over 24 inputs, the range is multiplied by sqrt(24 / inputs).
        start: "synthetic" first learns 50 noisy copies of the first sample. "zero" starts with
            output weights of zero.
        noise: The distribution of the noise on those copies: uniform from 0 to 1, or standard
            normal.
        noise_level: Each input of a copy is multiplied by 1 + noise_level * noise.
        relearn: How many extra times each sample is learned. Its weight is 1 + relearn.
        forgetting: Above 0 and up to 1. Each new sample multiplies the weights of all earlier
            samples by this factor. 1 forgets nothing.
        random_state: The seed of the fixed weights and of the noise.

    >>> inputs = np.linspace(0, 1, 200)[:, None]
    >>> machine = OSELM(start="zero", ridge=1e-6)
    >>> for row in inputs:
    ...     _ = machine.partial_fit([row], row**2)
    >>> machine.predict([[0.5]]).round(2)
    array([0.25])
    """

    members: int = 10
    units: int = 50
    ridge: float = 1e-3
    weight_range: float = 1.0
    start: Literal["synthetic", "zero"] = "synthetic"
    noise: Literal["uniform", "gaussian"] = "uniform"
    noise_level: float = 0.05
    relearn: int = 0
    forgetting: float = 1.0
    random_state: int = 0

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        vars(self).update(replace(self, **params).get_params())
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    @property
    def started(self) -> bool:
        """Whether any sample has been learned."""
        return hasattr(self, "weights_")

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Forget everything, then learn the samples in order. Arguments are as in `partial_fit`."""
        vars(self).pop("weights_", None)
        return self.partial_fit(X, y)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn more samples, in order. The result does not depend on how calls divide them.

        Args:
            X: Inputs, shaped (samples, inputs). The first call needs at least one sample.
            y: Targets, shaped (samples,).

        Raises:
            ValueError: A shape is wrong, or a value is NaN or infinite.
        """
        for _ in self._learn(*self._checked_samples(X, y)):
            pass
        return self

    def partial_fit_along(self, X: ArrayLike, y: ArrayLike) -> Snapshots:
        """Learn more samples, and give the state after 0, 1, 2 ... of them."""
        readouts: list[Floats] = []
        templates = []
        for passed in self._learn(*self._checked_samples(X, y)):
            readouts += self._readouts()[-len(passed) : -1]
            templates.append(passed[:-1])
        readouts.append(self._readouts()[-1])
        return Snapshots(self, np.array(readouts), np.concatenate([*templates, [self._templates]]))

    def predict(self, X: ArrayLike) -> Floats:
        """Predict a target for each row. Nothing is learned.

        Args:
            X: Finite inputs, shaped (samples, inputs).

        Returns:
            Predictions [unit of y], shaped (samples,).
        """
        if not self.started:
            raise ValueError("Nothing has been learned yet. Call fit or partial_fit first.")
        readout = self._readouts()[-1]
        return Snapshots(self, readout[None], self._templates[None]).predict(self._checked(X))

    def hidden(self, inputs: Floats) -> Floats:
        """The units' outputs, shaped (samples, members, units)."""
        # The sigmoid by way of tanh, which cannot overflow; in place, since most time goes here.
        units = (0.5 * inputs) @ self.weights_[:-1]
        units += 0.5 * self.weights_[-1]
        np.tanh(units, out=units)
        units += 1
        units *= 0.5
        return units.reshape(len(inputs), self.members, self.units)

    def chosen(self, inputs: Floats, templates: Floats) -> np.ndarray:
        """Which members predict each row of inputs, shaped (samples, members)."""
        return np.ones((len(inputs), self.members), bool)

    def state(self) -> dict[str, Any]:
        """All that was drawn and learned, as arrays; empty before the first sample."""
        if not self.started:
            return {}
        arrays = {"weights": self.weights_, "templates": self._templates, "open": self._open}
        return arrays | asdict(self._sums)

    def restore(self, state: dict[str, Any]) -> Self:
        """Load what `state` gave. Learning never writes into these arrays."""
        if state:
            self.weights_, self._templates = state["weights"], state["templates"]
            self._sums, self._open = Sums(state["gram"], state["moment"]), state["open"]
            self._recursion: Recursion | None = None
        return self

    def _assign(self, inputs: Floats) -> tuple[np.ndarray, Floats]:
        """Which members learn each sample, and the templates after 0, 1, 2 ... samples."""
        templates = np.empty((len(inputs) + 1, 0, inputs.shape[1]))
        return self.chosen(inputs, templates), templates

    def _learn(self, inputs: Floats, targets: Floats) -> Iterator[Floats]:
        """Add samples block by block. Yields each block's templates before it joins the sums."""
        if not self.started:
            self._begin(inputs[0], targets[0])
        while True:
            room = _BLOCK - len(self._open)
            learners, templates = self._assign(inputs[:room])
            self._templates = templates[-1]
            samples = np.column_stack([inputs[:room], targets[:room], learners])
            self._open = np.vstack([self._open, samples])
            yield templates
            if len(self._open) == _BLOCK:
                self._close_block()
            inputs, targets = inputs[room:], targets[room:]
            if not len(inputs):
                return

    def _close_block(self) -> None:
        features, targets, weights = self._open_samples(0)
        keep = self.forgetting**_BLOCK
        self._sums = self._sums.plus(features.swapaxes(0, 1), targets, keep * weights.T, keep)
        self._open, self._recursion = self._open[:0], None

    def _readouts(self) -> list[Floats]:
        """The output weights after 0, 1, 2 ... samples of the open block, worked out on demand."""
        self._recursion = self._recursion or Recursion(self._sums, self.ridge, _BLOCK)
        for sample in zip(*self._open_samples(len(self._recursion.path) - 1), strict=True):
            self._recursion.learn(*sample)
        return self._recursion.path

    def _open_samples(self, first: int) -> tuple[Floats, Floats, Floats]:
        """Features, targets and members' weights of the open block's samples, from one on."""
        samples, target = self._open[first:], -1 - self.members
        # Making each sample heavier than the one before is the same as forgetting the earlier.
        growth = self.forgetting ** -np.arange(first + 1.0, len(self._open) + 1)
        weights = samples[:, target + 1 :] * ((1 + self.relearn) * growth[:, None])
        return self.hidden(samples[:, :target]), samples[:, target], weights

    def _begin(self, inputs: Floats, target: float) -> None:
        random, count = np.random.default_rng(self.random_state), len(inputs)
        weights = random.uniform(-1, 1, (count + 1, self.members * self.units))
        weights[:-1] *= self.weight_range * min(np.sqrt(_STUDY_INPUTS / count), 1)
        self.weights_ = weights  # the last row holds the biases
        self._sums = Sums.zeros(self.members, self.units)
        self._templates = np.empty((0, count))
        self._open = np.empty((0, count + 1 + self.members))  # inputs, target, learners
        self._recursion = None
        if self.start == "synthetic":
            draw = random.random if self.noise == "uniform" else random.standard_normal
            synthetic = inputs * (1 + self.noise_level * draw((_SYNTHETIC_SAMPLES, count)))
            ones = np.ones(len(synthetic))
            self._sums = self._sums.plus(self.hidden(synthetic).swapaxes(0, 1), target * ones, ones)

    def _checked(self, X: ArrayLike) -> Floats:
        inputs = np.asarray(X, float)
        if inputs.ndim != 2 or not inputs.shape[1] or not np.isfinite(inputs).all():
            raise ValueError(
                "X must be finite, and shaped (samples, inputs). Its shape is "
                f"{inputs.shape}, and {np.sum(~np.isfinite(inputs))} values are NaN or infinite."
            )
        if self.started and inputs.shape[1] != len(self.weights_) - 1:
            raise ValueError(
                f"X has {inputs.shape[1]} inputs, not {len(self.weights_) - 1} as in earlier "
                "calls. Give the same columns, or call fit to start again."
            )
        return inputs

    def _checked_samples(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        inputs, targets = self._checked(X), np.asarray(y, float)
        if targets.shape != (len(inputs),) or not np.isfinite(targets).all():
            raise ValueError(
                f"y must hold one finite value for each row of X. X has {len(inputs)} rows, y has "
                f"the shape {targets.shape}, and {np.sum(~np.isfinite(targets))} values of y are "
                "NaN or infinite."
            )
        if not (self.started or len(inputs)):
            raise ValueError("X is empty. The first call needs at least one sample.")
        return inputs, targets


@dataclass(eq=False)
class SimilarityOSELM(OSELM):
    """An ensemble in which only the members with a similar template predict and learn.

    A template is an earlier row of inputs. If no template is similar enough, the nearest is used.
    The first samples become the templates, and all members take part until each has one. After
    that, every sample replaces its nearest template.
    """

    members: int = 50
    threshold: float = 0.5  # a member takes part if exp(-distance to its template) is higher

    def chosen(self, inputs: Floats, templates: Floats) -> np.ndarray:
        distance = self._distances(inputs, templates)
        nearest = distance == distance.min(axis=1, keepdims=True)
        collecting = np.isnan(distance[:, -1:])
        return collecting | nearest | (np.exp(-distance) > self.threshold)

    def _begin(self, inputs: Floats, target: float) -> None:
        super()._begin(inputs, target)
        self._templates = np.full((self.members, len(inputs)), np.nan)

    def _assign(self, inputs: Floats) -> tuple[np.ndarray, Floats]:
        templates = np.empty((len(inputs) + 1, *self._templates.shape))
        templates[0] = self._templates
        for i, row in enumerate(inputs):
            difference = templates[i] - row
            templates[i + 1] = templates[i]
            # argmin stops at the first NaN, which is the first member without a template.
            templates[i + 1, np.vecdot(difference, difference).argmin()] = row
        return self.chosen(inputs, templates[:-1]), templates

    def _distances(self, inputs: Floats, templates: Floats) -> Floats:
        difference = templates - inputs[:, None, :]
        return np.sqrt(np.vecdot(difference, difference) * min(_STUDY_INPUTS / inputs.shape[1], 1))
