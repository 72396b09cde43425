"""The study's neural network, with one output per step."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Rows
from ...base.errors import DataError
from ...base.state import State
from ...data.history import take
from ...estimators.regressors import Network
from ...models.forecaster import Inputs
from ...site import Site
from ..study.clear_sky_fit import light_variable
from ..study.features import Features, latest_temperature
from .learned import Learned

_MOST_TARGETS = 5_000_000  # issue times x steps; bounds the memory of a long horizon


class Ann(Learned):
    """Sees the last power, irradiance and temperature, and what each step's sky is usually like."""

    Params = Network.Params

    def _variables(self, site: Site) -> list[str]:
        return ["power", "irradiance"]

    def inputs(self, site: Site) -> Inputs:
        inputs = super().inputs(site)
        if self.usual_temperature is None or "temperature" in inputs.measured:
            return inputs
        return replace(inputs, measured=(*inputs.measured, "temperature"))

    def _design(self, features: Features, issues: Rows) -> Floats:
        history = features.history
        light = light_variable(history.site)
        light = light if light in self.usual else history.site.target
        columns = [features.lags(name, issues, 1) for name in self.usual]
        if self.usual_temperature is not None:
            columns.append(
                np.nan_to_num(latest_temperature(history, issues), nan=self.usual_temperature)
            )
        return np.hstack([*columns, features.daily_ema(light, issues, history.steps(issues))])

    def _learn(self, features: Features, wanted: Floats) -> None:
        history = features.history
        temperature = history.truth("temperature")
        temperature = temperature[np.isfinite(temperature)]
        self.usual_temperature = float(temperature.mean()) if len(temperature) else None

        issues = np.random.default_rng(self.seed).permutation(len(history) - history.horizon + 1)
        issues = np.sort(issues[: _MOST_TARGETS // history.horizon])
        rows, daylight = history.steps(issues), history.upcoming("upper", issues) > 0
        target = take(wanted, rows)
        # Every output needs a value, so a mostly measured horizon has its gaps filled.
        usable = np.isfinite(target).sum(axis=1) > daylight.sum(axis=1) / 2
        if not usable.any():
            raise DataError(
                "No forecast's steps were mostly measured in the training period, so the network "
                "has nothing to learn. Shorten the horizon, or train the other models."
            )
        hindsight = np.full(len(issues), len(history))
        filled = features.past(self._predicted(history.site), hindsight, rows)
        target = np.where(np.isnan(target), filled * daylight, target)[usable]
        inputs = self._design(features, issues[usable])
        with threadpool_limits(1, "blas"):  # the layers are too small to gain from more
            self.network = Network.fit(inputs, target, self.params, self.seed)

    def _apply(self, features: Features, issues: Rows) -> Floats:
        return self.network.predict(self._design(features, issues))

    def state(self) -> State:
        own = {"network": self.network.state(), "usual_temperature": self.usual_temperature}
        return super().state() | own

    def restore(self, state: State) -> None:
        super().restore(state)
        self.network = Network.restore(state["network"])
        self.usual_temperature = state["usual_temperature"]


class AnnIndirect(Ann):
    indirect = True
