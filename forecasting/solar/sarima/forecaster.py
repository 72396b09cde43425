"""The `sarima` model."""

from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...errors import DataError
from ...estimators.sarima import (
    ConditionalFit,
    Order,
    RecursiveSarima,
    TooShortError,
    Track,
    fit_conditional,
)
from ...findings import Finding
from ...forecaster import Forecaster, Prediction
from ...history import History, Rows
from ...settings import Settings
from ...site import Site
from ...state import State
from .daytime import Daytime, Window, daytime_series, sun_scale

if TYPE_CHECKING:
    from ...reports.page import Section
    from ...tuning import Trial, Tuner

Hour = Annotated[float, Field(ge=0, le=24)]


class SarimaParams(Settings):
    """The orders (p,d,q)(P,D,Q), how the coefficients adapt, and the series they describe."""

    ar: int = Field(2, ge=0, le=12)
    diff: int = Field(0, ge=0, le=1)
    ma: int = Field(1, ge=0, le=12)
    seasonal_ar: int = Field(0, ge=0, le=7)
    seasonal_diff: int = Field(1, ge=0, le=1)
    seasonal_ma: int = Field(1, ge=0, le=7)
    recursive: bool = True
    forgetting: float = Field(0.99, ge=0.5, le=1)  # the weight left to a reading after a day
    sun_scaled: bool = True
    hours: tuple[Hour, Hour] | None = None  # local standard time; by default, all daylight

    @model_validator(mode="after")
    def _hours_ascend(self) -> Self:
        if self.hours and self.hours[0] >= self.hours[1]:
            raise ValueError("hours: give the first hour and then a later one, as in [6, 19].")
        return self

    def order(self, period: int) -> Order:
        seasonal = self.seasonal_ar, self.seasonal_diff, self.seasonal_ma
        return Order(self.ar, self.diff, self.ma, *seasonal, period)

    def window(self, history: History) -> Window:
        window = history.memo(
            ("sarima window", self.hours),
            lambda: Window.between(history, *self.hours) if self.hours else Window.sunlit(history),
        )
        if not window.period:
            raise DataError(
                f"sarima has no interval of the day to model at the resolution "
                f"{history.site.resolution}. Choose a finer one, or widen models.sarima.hours."
            )
        return window

    def training_series(self, history: History) -> Daytime:
        """All of a history, less what hindsight flagged."""
        return daytime_series(history, history.truth(), self.window(history), self.sun_scaled)

    def fit(self, history: History) -> ConditionalFit:
        """The conditional fit on all of a history."""
        series, order = self.training_series(history), self.order(self.window(history).period)
        try:
            return fit_conditional(series.values, order, series.weights)
        except TooShortError:
            raise DataError(
                f"There are too few daylight readings of {history.site.target} to fit sarima "
                f"{order}. Add more days of data, or pin lower orders under models.sarima."
            ) from None


class Sarima(Forecaster):
    """Seasonal ARIMA on the daytime intervals, whose season is one day."""

    Params = SarimaParams
    online = True

    params: SarimaParams
    window: Window
    estimator: RecursiveSarima
    learned_until: pd.Timestamp

    def lookback(self, site: Site) -> pd.Timedelta:
        """The state holds the past; only a dark interval looks back, by up to a day."""
        return pd.Timedelta(days=2)

    def fit(self, history: History) -> None:
        self.window = self.params.window(history)
        per_reading = self.params.forgetting ** (1 / self.window.period)
        self.estimator = RecursiveSarima.start(
            self.params.fit(history), per_reading if self.params.recursive else None
        )
        self.learned_until = history.end

    def predict(self, history: History, issues: Rows) -> Prediction:
        if history.edges[issues[0]] < self.learned_until:
            raise DataError("sarima cannot forecast from a time that it has already learned past.")
        first, positions = self._next_position, self.window.position(history.edges.asi8)
        track, _ = self.track(history, positions[issues[-1]] - first)
        steps = history.steps(issues)
        ahead = positions[steps] - positions[issues, None]
        origins, origin = np.unique(positions[issues] - first, return_inverse=True)
        scaled = track.forecasts(origins, int(ahead.max()) + 1)[origin[:, None], ahead]
        scale = sun_scale(history, self.params.sun_scaled) * self.window.covers(history)
        return Prediction(scaled * scale[steps])

    def update(self, history: History) -> None:
        if history.end > self.learned_until:
            self.estimator = self.track(history)[0].model
            self.learned_until = history.end

    def track(self, history: History, count: int | None = None) -> tuple[Track, Rows]:
        """The estimator's passage through the values not yet learned, and the rows of those."""
        target, first = history.values(history.site.target), self._next_position
        series = daytime_series(history, target, self.window, self.params.sun_scaled, first)
        track = self.estimator.track(series.values[:count], series.weights[:count])
        return track, series.rows[:count]

    def state(self) -> State:
        return {
            "window": self.window.inside,
            "estimator": self.estimator.state(),
            "learned_until": self.learned_until.value,
        }

    def restore(self, state: State) -> None:
        self.window = Window(state["window"])
        self.estimator = RecursiveSarima.from_state(state["estimator"])
        self.learned_until = pd.Timestamp(state["learned_until"], tz="UTC")

    @property
    def _next_position(self) -> int:
        return int(self.window.position(self.learned_until.value))
