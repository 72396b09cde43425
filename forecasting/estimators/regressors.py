"""Regressors that are fitted by a library and then stored as arrays or in an open format.

Only fitting imports scikit-learn.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from ..base.arrays import Floats
from ..base.settings import Settings
from ..base.state import State
from ..base.threads import on_all_cores, thread_count
from .hinges import HingeBasis
from .trees import StoredBooster, StoredForest


class Regressor(ABC):
    """A fitted regressor. The default state is a dataclass's fields."""

    Params: ClassVar[type[Settings]] = Settings
    # Whether its fits must take turns, each on all the cores.
    takes_turns: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        """Fit a new regressor, on at most `thread_count` cores.

        Args:
            inputs: Finite values, shaped (samples, variables).
            target: Shaped (samples,), or (samples, outputs) for `Network`.
            params: An instance of the class's `Params`.
            seed: Of every random choice in the fit.
        """

    @abstractmethod
    def predict(self, inputs: Floats) -> Floats:
        """Predictions [unit of the target] for finite inputs shaped (samples, variables)."""

    def state(self) -> State:
        return dict(vars(self))

    @classmethod
    def restore(cls, state: State) -> Self:
        return cls(**state)


def mean_and_spread(inputs: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation. A constant column gets the deviation 1."""
    from sklearn.preprocessing import StandardScaler

    scaler = StandardScaler().fit(inputs)
    return scaler.mean_, np.where(scaler.scale_ > 1e-9, scaler.scale_, 1.0)


@dataclass(frozen=True)
class LeastSquares(Regressor):
    """Ridge regression on standardised inputs.

    The clear-sky inputs of neighbouring steps are almost collinear. Without the penalty they get
    large coefficients of opposite sign, which give large errors in another season.
    """

    class Params(Settings):
        alpha: float = Field(30.0, ge=0)

    coefficients: Floats
    intercept: float

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        from sklearn.linear_model import LinearRegression, Ridge

        mean, spread = mean_and_spread(inputs)
        linear = Ridge(params.alpha) if params.alpha else LinearRegression()
        coefficients = linear.fit((inputs - mean) / spread, target).coef_ / spread
        return cls(coefficients, float(linear.intercept_ - mean @ coefficients))

    def predict(self, inputs: Floats) -> Floats:
        return inputs @ self.coefficients + self.intercept


@dataclass(frozen=True)
class Splines(Regressor):
    """MARS, with inputs clipped to the training range: products of hinges extrapolate badly."""

    class Params(Settings):
        max_terms: int = Field(21, ge=2, le=200)
        max_degree: int = Field(2, ge=1, le=3)

    basis: HingeBasis
    coefficients: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        from .mars import Mars

        mars = Mars(**params.model_dump()).fit(inputs, target)
        return cls(mars.basis_, mars.coef_, inputs.min(axis=0), inputs.max(axis=0))

    def predict(self, inputs: Floats) -> Floats:
        return self.basis.evaluate(np.clip(inputs, self.lowest, self.highest)) @ self.coefficients

    def state(self) -> State:
        return asdict(self)

    @classmethod
    def restore(cls, state: State) -> Self:
        return super().restore(state | {"basis": HingeBasis(**state["basis"])})


@dataclass(frozen=True)
class SupportVectors(Regressor):
    """Support vector regression with a radial kernel, on standardised inputs."""

    class Params(Settings):
        C: float = Field(128.0, gt=0)
        gamma: float = Field(0.005, gt=0)
        epsilon: float = Field(16.0, ge=0)
        max_rows: int = Field(2500, ge=10)  # the cost of a fit grows with their square

    mean: Floats
    spread: Floats
    vectors: Floats
    weights: Floats
    intercept: float
    gamma: float

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        from sklearn.svm import SVR

        sample = np.sort(np.random.default_rng(seed).permutation(len(target))[: params.max_rows])
        mean, spread = mean_and_spread(inputs)
        svr = SVR(C=params.C, gamma=params.gamma, epsilon=params.epsilon, tol=0.1)
        svr.fit((inputs[sample] - mean) / spread, target[sample])
        vectors = svr.support_vectors_.astype(np.float32)  # half the size on disk
        return cls(mean, spread, vectors, svr.dual_coef_[0], float(svr.intercept_[0]), params.gamma)

    def predict(self, inputs: Floats) -> Floats:
        points, vectors = (inputs - self.mean) / self.spread, self.vectors.astype(np.float64)
        lengths = np.sum(vectors**2, axis=1)
        doubled = np.ascontiguousarray(2 * self.gamma * vectors.T)

        def sums(chunk: Floats) -> Floats:
            kernel = chunk @ doubled
            kernel -= self.gamma * lengths
            kernel -= self.gamma * np.sum(chunk**2, axis=1, keepdims=True)
            return np.exp(kernel, out=kernel) @ self.weights

        chunks = np.array_split(points, len(points) // 128 + 1)
        return np.concatenate(on_all_cores(sums, chunks, len(chunks) < 20)) + self.intercept


@dataclass(frozen=True)
class _Trees(Regressor):
    Stored: ClassVar[type[StoredForest] | type[StoredBooster]]

    trees: StoredForest | StoredBooster

    def predict(self, inputs: Floats) -> Floats:
        return self.trees.predict(inputs)

    def state(self) -> State:
        return {"trees": self.trees.blob()}

    @classmethod
    def restore(cls, state: State) -> Self:
        return cls(cls.Stored.from_blob(state["trees"]))


class RandomForest(_Trees):
    class Params(Settings):
        n_estimators: int = Field(50, ge=1, le=10_000)
        min_samples_split: int = Field(34, ge=2)
        min_samples_leaf: int = Field(16, ge=1)
        max_depth: int = Field(10, ge=1, le=100)
        max_features: int = Field(13, ge=1)
        max_rows: int = Field(8000, ge=10)  # that each tree draws

    Stored = StoredForest
    takes_turns = True  # forests in several threads conflict over Python's warning filters

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        from sklearn.ensemble import RandomForestRegressor

        settings = params.model_dump(exclude={"max_rows"}) | {
            "max_features": min(params.max_features, inputs.shape[1]),
            "max_samples": params.max_rows if params.max_rows < len(target) else None,
        }
        forest = RandomForestRegressor(**settings, random_state=seed, n_jobs=thread_count())
        return cls(StoredForest.from_sklearn(forest.fit(inputs, target)))


class BoostedTrees(_Trees):
    class Params(Settings):
        n_estimators: int = Field(60, ge=1, le=10_000)
        max_depth: int = Field(3, ge=1, le=30)
        learning_rate: float = Field(0.1, gt=0, le=1)
        colsample_bytree: float = Field(0.6, gt=0, le=1)
        subsample: float = Field(0.8, gt=0, le=1)
        min_child_weight: float = Field(1.0, ge=0)
        gamma: float = Field(0.0, ge=0)
        reg_lambda: float = Field(1.0, ge=0)
        reg_alpha: float = Field(0.0, ge=0)

    Stored = StoredBooster

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        import xgboost

        threads = thread_count()
        settings = params.model_dump(exclude={"n_estimators"}) | {"seed": seed, "nthread": threads}
        data = xgboost.DMatrix(inputs, target, nthread=threads)
        return cls(StoredBooster(xgboost.train(settings, data, params.n_estimators)))


@dataclass(frozen=True)
class Network(Regressor):
    """A ReLU network with several outputs.

    Its weights are the mean over the later half of the epochs, which lowers their noise and
    needs no held-out data for early stopping.
    """

    class Params(Settings):
        layers: int = Field(5, ge=1, le=20)
        width: int = Field(128, ge=1, le=2048)
        epochs: int = Field(12, ge=1, le=10_000)
        learning_rate: float = Field(0.001, gt=0, le=1)

    mean: Floats
    spread: Floats
    target_spread: float
    weights: list[Floats]
    biases: list[Floats]

    @classmethod
    def fit(cls, inputs: Floats, target: Floats, params: Any, seed: int) -> Self:
        from sklearn.neural_network import MLPRegressor

        mean, spread = mean_and_spread(inputs)
        target_spread = float(target.std()) or 1.0
        standard = ((inputs - mean) / spread).astype(np.float32)
        scaled_target = (target / target_spread).astype(np.float32)
        network = MLPRegressor(
            hidden_layer_sizes=(params.width,) * params.layers,
            learning_rate_init=params.learning_rate,
            batch_size=int(np.clip(len(inputs) // 50, 1, 256)),  # enough updates on little data
            random_state=np.random.RandomState(seed),
        )
        sums: list[Any] = [0.0] * 2 * (params.layers + 1)
        averaged = (params.epochs + 1) // 2
        for left in range(params.epochs, 0, -1):
            network.partial_fit(
                standard, scaled_target if scaled_target.shape[1] > 1 else scaled_target[:, 0]
            )
            if left <= averaged:
                current = network.coefs_ + network.intercepts_
                sums = [total + now / averaged for total, now in zip(sums, current, strict=True)]
        return cls(mean, spread, target_spread, sums[: len(sums) // 2], sums[len(sums) // 2 :])

    def predict(self, inputs: Floats) -> Floats:
        signal = (inputs - self.mean) / self.spread
        for weights, biases in zip(self.weights[:-1], self.biases[:-1], strict=True):
            signal = np.maximum(signal @ weights + biases, 0)
        return (signal @ self.weights[-1] + self.biases[-1]) * self.target_spread
