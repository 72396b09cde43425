"""The study's neural network, with one output per step."""

from dataclasses import asdict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...base.arrays import Floats, Rows
from ...base.errors import DataError
from ...base.state import State
from ...data.history import History, take
from ...estimators.regressors import Network
from ...models.forecaster import Inputs, Prediction
from ...site import Site
from ..checks.shifts import at_present_level
from ..physics.clear_sky import ClearSky
from ..study.clear_sky_fit import light_variable, rank_clear_skies
from ..study.features import (
    FilledLight,
    feature_lookback,
    latest_temperature,
    per_mille,
    usual_index,
)
from .learned import Learned

_MOST_TARGETS = 5_000_000  # issue times x steps; bounds the memory of a long horizon


class Ann(Learned):
    """Sees the last power, irradiance and temperature, and what each step's sky is usually like."""

    Params = Network.Params

    def lookback(self, site: Site) -> pd.Timedelta:
        return feature_lookback(site.grid.length)

    def inputs(self, site: Site) -> Inputs:
        temperature = () if self.usual_temperature is None else ("temperature",)
        return self._with_curve_inputs(Inputs((*self.usual, *temperature)), site)

    def _design(self, light: FilledLight, issues: Rows) -> Floats:
        history = light.history
        variable = light_variable(history.site)
        variable = variable if variable in self.usual else history.site.target
        columns = [light.past(name, issues, issues[:, None] - 1) for name in self.usual]
        if self.usual_temperature is not None:
            columns.append(
                np.nan_to_num(latest_temperature(history, issues), nan=self.usual_temperature)
            )
        by_day = light.daily_ema(variable, issues, history.steps(issues), self.daily_ema)
        return np.hstack([*columns, by_day])

    def fit(self, history: History) -> None:
        self.sky, self.daily_ema = rank_clear_skies(history).best, history.site.features.daily_ema
        leveled, predicted = at_present_level(history), self.predicted(history.site)
        daylight = history.calendar["upper"].to_numpy()[: len(history)] > 0
        self.usual = {
            name: usual_index(leveled, name, self.sky)
            for name in ("power", "irradiance")
            if np.isfinite(history.truth(name)[daylight]).any()
        }
        wanted = np.where(daylight, leveled.truth(predicted), np.nan) * per_mille(
            history, predicted
        )
        self._learn(FilledLight(leveled, self.sky, self.usual), wanted)
        self._fit_curve(history)

    def _learn(self, light: FilledLight, wanted: Floats) -> None:
        """`wanted` is in thousandths of full scale, and NaN at night and where unknown."""
        history = light.history
        temperature = history.truth("temperature")
        temperature = temperature[np.isfinite(temperature)]
        self.usual_temperature = float(temperature.mean()) if len(temperature) else None

        issues = np.random.default_rng(self.seed).permutation(
            max(len(history) - history.horizon + 1, 0)
        )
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
        filled = light.past(self.predicted(history.site), hindsight, rows)
        target = np.where(np.isnan(target), filled * daylight, target)[usable]
        inputs = self._design(light, issues[usable])
        with threadpool_limits(1, "blas"):  # the layers are too small to gain from more
            self.network = Network.fit(inputs, target, self.params, self.seed)

    def predict(self, history: History, issues: Rows) -> Prediction:
        scaled = self.network.predict(
            self._design(FilledLight(history, self.sky, self.usual), issues)
        )
        point = scaled / per_mille(history, self.predicted(history.site))
        return self._as_target(history, issues, point)

    def state(self) -> State:
        return self._curve_state() | {
            "sky": asdict(self.sky),
            "usual": self.usual,
            "daily_ema": self.daily_ema,
            "usual_temperature": self.usual_temperature,
            "network": self.network.state(),
        }

    def restore(self, state: State) -> None:
        self._restore_curve(state)
        self.sky, self.usual = ClearSky(**state["sky"]), state["usual"]
        self.daily_ema, self.usual_temperature = state["daily_ema"], state["usual_temperature"]
        self.network = Network.restore(state["network"])


class AnnIndirect(Ann):
    indirect = True
