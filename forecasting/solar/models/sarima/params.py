"""What a site file may pin, and the conditional fit that those choices describe."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....base.errors import DataError
from ....base.settings import Settings
from ....data.history import History
from ....estimators.sarima import ConditionalFit, Order, TooShortError, fit_conditional
from .daytime import Daytime, Window, daytime_series

ORDERS = ("ar", "diff", "ma", "seasonal_ar", "seasonal_diff", "seasonal_ma")

Hour = Annotated[float, Field(ge=0, le=24)]


class SarimaParams(Settings):
    """The orders (p,d,q)(P,D,Q), how the coefficients adapt, and the series they describe."""

    ar: int = Field(2, ge=0, le=12)
    diff: int = Field(0, ge=0, le=1)
    ma: int = Field(2, ge=0, le=12)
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
        return Order(period=period, **self.model_dump(include=set(ORDERS)))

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

    def training_series(self, history: History) -> tuple[Daytime, int]:
        """All of a history, less what hindsight flagged, and its period."""
        window = self.window(history)
        return daytime_series(history, history.truth(), window, self.sun_scaled), window.period

    def fit(self, history: History) -> ConditionalFit:
        """The conditional fit on all of a history."""
        series, period = self.training_series(history)
        order = self.order(period)
        try:
            return fit_conditional(series.values, order, series.weights)
        except TooShortError:
            raise DataError(
                f"There are too few daylight readings of {history.site.target} to fit sarima "
                f"{order}. Add more days of data, or pin lower orders under models.sarima."
            ) from None
