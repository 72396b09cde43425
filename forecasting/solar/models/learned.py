"""The study's two routes: predict the target directly, or predict irradiance and convert it."""

from dataclasses import asdict
from typing import ClassVar

from ...base.arrays import Floats, Rows
from ...base.state import State
from ...data.history import History
from ...models.forecaster import Forecaster, Inputs, Prediction
from ...site import Site
from ..checks.shifts import at_present_level
from ..study.conversion import PowerCurve


class Learned(Forecaster):
    """What the study's learned forecasters share."""

    state_version = 3
    indirect: ClassVar[bool] = False

    @classmethod
    def unsuitable(cls, site: Site) -> str | None:
        if cls.indirect and "irradiance" not in site.variables:
            return "it forecasts irradiance first, and the site measures none"
        if cls.indirect and site.target != "power":
            return "it converts irradiance to power, and the site measures no power"
        return None

    def predicted(self, site: Site) -> str:
        return "irradiance" if self.indirect else site.target

    def _fit_curve(self, history: History) -> None:
        self.curve = PowerCurve.fit(at_present_level(history)) if self.indirect else None

    def _as_target(self, history: History, issues: Rows, point: Floats) -> Prediction:
        """From forecasts of the predicted variable, in its own unit."""
        return Prediction(self.curve.power(history, issues, point) if self.curve else point)

    def _with_curve_inputs(self, inputs: Inputs, site: Site) -> Inputs:
        if self.curve is None or not self.curve.by_term["I T"]:
            return inputs
        if "temperature" in site.forecast_variables:
            return Inputs(inputs.measured, tuple(dict.fromkeys([*inputs.ahead, "temperature"])))
        return Inputs(tuple(dict.fromkeys([*inputs.measured, "temperature"])), inputs.ahead)

    def _curve_state(self) -> State:
        return {"curve": self.curve and asdict(self.curve)}

    def _restore_curve(self, state: State) -> None:
        self.curve = state["curve"] and PowerCurve(**state["curve"])
