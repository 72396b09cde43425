"""The members of `blend` that need little or no history: `pretrained` and `physical`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....base.arrays import Floats
from ....data.history import History
from ..physical import Physical, WeatherModel
from .features import Input
from .network import Network, shipped_network
from .pairs import Pairs


@dataclass(frozen=True)
class OutsideMembers:
    network: Network
    weather: WeatherModel
    with_physical: bool  # False where the site has no forecast of irradiance

    @classmethod
    def fitted(cls, history: History) -> Self:
        suitable = Physical.unsuitable(history.site) is None
        return cls(shipped_network(), WeatherModel.fitted(history), suitable)

    @property
    def names(self) -> tuple[str, ...]:
        return ("pretrained", "physical") if self.with_physical else ("pretrained",)

    def predict(self, history: History, target: Input, pairs: Pairs) -> Floats:
        """Forecasts in the site's unit, shaped (pairs, names).

        Where the weather forecast is missing, `pretrained` stands in for `physical`.
        """
        pretrained = self.network.forecast(history, target, pairs)
        if not self.with_physical:
            return pretrained[:, None]
        physical = self.weather.forecast(history, pairs.issues, pairs.rows[:, None], False)[:, 0]
        return np.column_stack([pretrained, np.where(np.isnan(physical), pretrained, physical)])
