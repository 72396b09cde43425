"""What the study's learned forecasters share: the clear sky, and the direct or indirect route."""

from abc import abstractmethod
from dataclasses import asdict
from typing import ClassVar

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...base.errors import DataError
from ...base.state import State
from ...data.history import History
from ...models.forecaster import Forecaster, Inputs, Prediction
from ...site import Site
from ..checks.shifts import at_present_level
from ..physics.clear_sky import ClearSky
from ..study.clear_sky_fit import rank_clear_skies
from ..study.conversion import PowerCurve
from ..study.features import Features, feature_lookback, per_mille, usual_index


class Learned(Forecaster):
    """Predicts the target directly, or predicts irradiance and converts it to power."""

    state_version = 2
    indirect: ClassVar[bool] = False

    @abstractmethod
    def _learn(self, features: Features, wanted: Floats) -> None:
        """Fit to the scaled, predicted variable; `wanted` is NaN at night and where unknown."""

    @abstractmethod
    def _apply(self, features: Features, issues: Rows) -> Floats:
        """The scaled, predicted variable, shaped (issues, horizon)."""

    @classmethod
    def unsuitable(cls, site: Site) -> str | None:
        if cls.indirect and "irradiance" not in site.variables:
            return "it forecasts irradiance first, and the site measures none"
        if cls.indirect and site.target != "power":
            return "it converts irradiance to power, and the site measures no power"
        return None

    def _predicted(self, site: Site) -> str:
        return "irradiance" if self.indirect else site.target

    def _variables(self, site: Site) -> list[str]:
        """The variables whose past is an input."""
        return list(dict.fromkeys([self._predicted(site), "irradiance"]))

    def lookback(self, site: Site) -> pd.Timedelta:
        return feature_lookback(site.grid.length)

    def inputs(self, site: Site) -> Inputs:
        if self.curve is None or not self.curve.by_term["I T"]:
            return Inputs(tuple(self.usual))
        if "temperature" in site.forecast_variables:
            return Inputs(tuple(self.usual), ("temperature",))
        return Inputs((*self.usual, "temperature"))

    def fit(self, history: History) -> None:
        self.sky = rank_clear_skies(history).best
        history = at_present_level(history)
        site, daylight = history.site, history.calendar["upper"].to_numpy()[: len(history)] > 0
        predicted = self._predicted(site)
        wanted = np.where(daylight, history.truth(predicted), np.nan)
        if not np.isfinite(wanted[history.horizon :]).any():
            raise DataError(
                f"The training period has no usable {predicted} in daylight, beyond the length of "
                "one forecast. `fahsai check` shows what is missing or flagged."
            )
        self.usual = {
            name: usual_index(history, name, self.sky)
            for name in self._variables(site)
            if np.isfinite(history.truth(name)[daylight]).any()
        }
        self.curve = PowerCurve.fit(history) if self.indirect else None
        self._learn(Features(history, self.sky, self.usual), wanted * per_mille(history, predicted))

    def predict(self, history: History, issues: Rows) -> Prediction:
        point = self._apply(Features(history, self.sky, self.usual), issues)
        if self.curve is not None:
            return Prediction(self.curve.power(history, issues, point))
        return Prediction(point / per_mille(history, history.site.target))

    def state(self) -> State:
        curve = asdict(self.curve) if self.curve else None
        return {"sky": asdict(self.sky), "usual": self.usual, "curve": curve}

    def restore(self, state: State) -> None:
        self.sky, self.usual = ClearSky(**state["sky"]), state["usual"]
        self.curve = PowerCurve(**state["curve"]) if state["curve"] else None
