"""`pretrained`: the network that comes with the package, as a forecaster of its own."""

from dataclasses import asdict

import pandas as pd

from ....base.arrays import Rows
from ....base.state import State
from ....data.history import History
from ....models.forecaster import Forecaster, Inputs, Prediction
from ....site import Site
from ...physics.sky import LOOKBACK, OLDEST_READING
from .features import Input, examined
from .network import Network, shipped_network
from .pairs import forecast_in_daylight


class Pretrained(Forecaster):
    """Forecasts from the plant's last weeks, or days, by what it learned at other places."""

    state_version = 2

    def lookback(self, site: Site) -> pd.Timedelta:
        return LOOKBACK + OLDEST_READING

    def inputs(self, site: Site) -> Inputs:
        return Inputs((site.target,), tuple({"irradiance"} & set(site.forecast_variables)))

    def fit(self, history: History) -> None:
        self.target = examined(history, history.site.target, ahead=False)
        self.network = shipped_network()

    def predict(self, history: History, issues: Rows) -> Prediction:
        return Prediction(
            forecast_in_daylight(
                history, issues, lambda pairs: self.network.forecast(history, self.target, pairs)
            )
        )

    def state(self) -> State:
        # With its own copy of the weights, a stored model outlives a newer network.
        return {"target": asdict(self.target), "network": asdict(self.network)}

    def restore(self, state: State) -> None:
        self.target, self.network = Input(**state["target"]), Network(**state["network"])
