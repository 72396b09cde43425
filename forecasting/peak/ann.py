"""Small neural networks that predict the error of the seasonal naive forecast."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from ..base.arrays import Floats, known_mean
from ..base.settings import Settings
from .distribution import JointNormal
from .monthly import MonthlyForecaster, Origin
from .months import YEAR, Past
from .seasonal_naive import repeat_last_year, repeated_months

_TRAINED_STEPS = 3 * YEAR
_ITERATIONS = 60


class AnnParams(Settings):
    hidden_units: int = Field(4, ge=1, le=256)
    penalty: float = Field(0.1, ge=0)  # on squared weights, against the mean squared error
    members: int = Field(3, ge=1, le=50)


class Ann(MonthlyForecaster):
    """The mean of networks with one tanh layer, each trained on every past origin and step."""

    Params = AnnParams
    title = "Neural network (ann)"
    takes_drivers = True
    calibrates_spread = True

    def learn(self, origin: Origin) -> dict[str, Any]:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        inputs, changes = _examples(origin)
        centre, scale = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-3)
        size = max(float(np.sqrt(np.mean(changes**2))), 1e-6)
        networks = []
        for member in range(self.params.members):
            network = MLPRegressor(
                hidden_layer_sizes=(self.params.hidden_units,),
                activation="tanh",
                solver="lbfgs",
                alpha=self.params.penalty * len(changes),
                max_iter=_ITERATIONS,
                random_state=self.seed + member,
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                network.fit((inputs - centre) / scale, changes / size)
            networks.append([*network.coefs_, *network.intercepts_])
        return {
            "drivers": list(origin.drivers),
            "centre": centre,
            "scale": scale,
            "size": size,
            "networks": networks,
        }

    def look_ahead(self, origin: Origin) -> JointNormal:
        learned = self.learned
        inputs = (_features(origin, learned["drivers"]) - learned["centre"]) / learned["scale"]
        inputs = np.nan_to_num(inputs)  # a missing driver gets its mean change in training
        changes = [
            np.tanh(inputs @ hidden + hidden_bias) @ output[:, 0] + output_bias
            for hidden, output, hidden_bias, output_bias in learned["networks"]
        ]
        naive = repeat_last_year(origin.past, origin.months)
        return replace(naive, mean=naive.mean + learned["size"] * np.mean(changes, axis=0))


def _examples(origin: Origin) -> tuple[Floats, Floats]:
    """Features and log changes for the origins in the past that have a year of data."""
    past, steps = origin.past, min(len(origin.months), _TRAINED_STEPS)
    inputs, changes = [], []
    for seen in range(YEAR, len(past)):
        earlier = Past(past.months[:seen], past.demand[:seen])
        months = past.months[seen : seen + steps]
        inputs.append(_features(Origin(earlier, months, origin.drivers), list(origin.drivers)))
        changes.append(past.logs_at(months) - past.logs_at(repeated_months(earlier, months)))
    return np.vstack(inputs), np.concatenate(changes)


def _features(origin: Origin, drivers: list[str]) -> Floats:
    """Shaped (months, features); NaN only for an absent driver."""
    past, months = origin.past, origin.months
    repeated, last = repeated_months(past, months), past.months[-1]
    years = (months - repeated) / YEAR
    recent = past.yearly_changes(last - np.arange(5 * YEAR))
    quarter, year, five_years = (known_mean(recent[:n], default=0) for n in (3, YEAR, 5 * YEAR))
    back = np.arange(1, 4)
    earlier = past.logs_at(repeated[:, None] - YEAR * back) + five_years * back
    columns = [
        years,
        (months - last) / YEAR,
        years * five_years,
        years * year,
        # The last quarter's growth matters most for repeated months that came before it.
        (quarter - five_years) * np.minimum((last - repeated) / YEAR, 1),
        known_mean(past.logs_at(repeated)[:, None] - earlier, default=0),  # how unusual it was
    ]
    for name in drivers:
        change = np.full(len(months), np.nan)
        if driver := origin.drivers.get(name):
            then, now = driver.at(repeated), driver.at(months)
            change = (now - then) / (np.abs(now) + np.abs(then) + 1e-12)
        columns.append(change)
    return np.column_stack(columns)
