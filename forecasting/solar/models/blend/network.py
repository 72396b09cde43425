"""The pretrained network: a few small perceptrons whose outputs are averaged.

benchmarks/solar/pretraining.py makes network.npz from SURFRAD's irradiance of 2023.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from ....base.arrays import Floats
from ....data.history import History
from .features import Columns, Input
from .network_inputs import network_inputs
from .pairs import PAIRS_AT_ONCE, Pairs

FILE_NAME = "network.npz"


@dataclass(frozen=True)
class Network:
    names: list[str]  # of the inputs
    scaling: Floats  # (4, inputs): the lowest and highest value in training, mean and deviation
    weights: list[Floats]  # per layer, (perceptrons, inputs, outputs)
    biases: list[Floats]  # per layer, (perceptrons, outputs)

    def forecast(self, history: History, target: Input, pairs: Pairs) -> Floats:
        """The target for each pair, in the site's unit. Never NaN or negative."""
        point = np.empty(len(pairs))
        for first in range(0, len(pairs), PAIRS_AT_ONCE):
            part = slice(first, first + PAIRS_AT_ONCE)
            inputs = network_inputs(history, target, pairs[part])
            output = self.output(self.standardised(inputs.columns))
            point[part] = inputs.reference * (inputs.persistence + inputs.error_scale * output)
        return np.maximum(point, 0)

    def standardised(self, columns: Columns) -> Floats:
        """Standard scores (pairs, inputs), within the range of training; 0 where unknown."""
        unknown = np.full(len(next(iter(columns.values()))), np.nan)
        table = np.array([columns.get(name, unknown) for name in self.names])
        low, high, mean, deviation = self.scaling[..., None]
        table = (np.clip(table, low, high, out=table) - mean) / deviation
        table[np.isnan(table)] = 0
        return table.T

    def output(self, standard: Floats) -> Floats:
        """The perceptrons' mean output for each line of standard scores."""
        total = np.zeros(len(standard))
        for number in range(len(self.weights[0])):
            values = standard
            for layer, (weights, biases) in enumerate(zip(self.weights, self.biases, strict=True)):
                if layer:
                    np.maximum(values, 0, out=values)
                values = values @ weights[number]
                values += biases[number]
            total += values[:, 0]
        return total / len(self.weights[0])


@cache
def shipped_network() -> Network:
    """The network that comes with the package."""
    with (
        files(__package__).joinpath(FILE_NAME).open("rb") as file,
        np.load(file, allow_pickle=False) as arrays,
    ):
        layers = range(sum(name.startswith("weights") for name in arrays))
        return Network(
            arrays["names"].tolist(),
            arrays["scaling"],
            [arrays[f"weights{layer}"] for layer in layers],
            [arrays[f"biases{layer}"] for layer in layers],
        )
