"""`physical`: the weather forecast turned into power. It needs no reading of the plant."""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.arrays import Floats, Rows
from ...base.findings import Finding
from ...base.state import State, from_state
from ...data.history import History
from ...models.forecaster import Forecaster, Inputs, Prediction
from ...site import Site
from ..physics.envelope import SolarDays
from ..physics.limits import FLAG_LOOKBACK, STANDARD_IRRADIANCE, full_scale
from ..physics.orientation import estimate_plant, slope_of
from ..physics.plant import USUAL_EFFICIENCY, Light, Plant, clear_horizontal
from ..physics.snow import SNOW_LOOKBACK, snow_cover
from ..physics.trailing import rows_in, trailing_sum

_USUAL_CLEAR_SKY_INDEX = 0.65
_HALF_LIFE_DAYS = 45.0  # of a reading's weight, so that the fit follows a lasting loss
_PRIOR_HOURS = 4.0  # the uncorrected model counts as much as this many hours of readings
_COVERED_SHARE = 0.4  # of a good day's ratio of output to forecast
_USUAL_SNOW_LOSS = 0.7
_LEVEL_DAYS = (14, 3)
_LEVEL_LIMITS = (0.02, 4.0)
_WEATHER_DEPARTURE = 0.25  # the log ratio at which half of a departure is taken as the plant's
_VALUES_AT_ONCE = 200_000  # bounds the memory of a long backtest
# The readings contradict the site file beyond these, given enough hours of clear sky.
_CONVINCING_HOURS = 15.0
_CONTRADICTING_DEGREES = 20.0
_PLAUSIBLE_EFFICIENCY = (0.55, 1.15)


@dataclass(frozen=True)
class WeatherModel:
    """Output as a weighted sum of the plant's under the forecast sky and under a clear one."""

    plant: Plant
    clear_hours: float  # of readings, from which the plant was estimated
    # Forecasts vary more than their skill justifies, so the fit moves weight to the clear sky.
    forecast_weight: float = 1.0
    clear_weight: float = 0.0
    usual_index: float = _USUAL_CLEAR_SKY_INDEX  # serves where there is no weather forecast
    snow_loss: float = _USUAL_SNOW_LOSS  # of the output, where the weather says that snow lies

    @classmethod
    def fitted(cls, history: History) -> Self:
        """Learn from whatever readings there are; without any, follow the site file."""
        plant, clear_hours = Plant.declared(history.site), 0.0
        if history.site.target == "power":
            rows = np.arange(len(history))
            air = history.known_ahead("temperature", rows, rows[:, None])[:, 0]
            air = np.where(np.isnan(air), history.truth("temperature"), air)
            plant, clear_hours = estimate_plant(history, air)
        snow_loss = _USUAL_SNOW_LOSS if history.site.target == "power" else 0.0
        return cls(plant, clear_hours, snow_loss=snow_loss)._calibrated(history)

    def forecast(self, history: History, issues: Rows, rows: Rows, or_usual: bool = True) -> Floats:
        """The target in the site's unit, for one line of `rows` per issue row.

        Where no irradiance is forecast, it is a usual day's output, or NaN without `or_usual`.
        """
        level = history.memo(("recent level", self), lambda: self._recent_level(history))
        share = self._expected(history, issues, rows)
        if or_usual:
            share = np.where(np.isnan(share), self.usual_index * self._clear(history)[rows], share)
        return share * level[issues, None] * full_scale(history.site, history.site.target)

    def _expected(self, history: History, issues: Rows, rows: Rows) -> Floats:
        share = self.forecast_weight * self._shares(history, issues, rows)
        share += self.clear_weight * self._clear(history)[rows]
        return share * (1 - self.snow_loss * snow_cover(history, issues, rows))

    def _recent_level(self, history: History) -> Floats:
        """Per issue row, a factor that follows snow, a fault or a repair. Without readings it is 1.

        It is the last days' readings over their forecasts. Small departures are mostly errors of
        the weather forecast, and count for little.
        """
        site, rows = history.site, np.arange(len(history))
        measured = history.values(site.target) / full_scale(site, site.target)
        expected = self._expected(history, rows, rows[:, None])[:, 0]
        known = np.isfinite(measured + expected)
        ratio = np.ones(len(history) + 1)
        # The longer span's ratio counts as one hour of full sun in the next.
        prior = rows_in(history, 1) * self.plant.efficiency * (self.forecast_weight + 0.01)
        for days in _LEVEL_DAYS:
            measured_sum, expected_sum = (
                trailing_sum(np.where(known, values, 0), days * site.grid.per_day)
                for values in (measured, expected)
            )
            ratio = (measured_sum + prior * ratio) / (expected_sum + prior)
        departure = np.log(np.clip(ratio, *_LEVEL_LIMITS))
        return np.exp(departure**3 / (departure**2 + _WEATHER_DEPARTURE**2))

    def _shares(self, history: History, issues: Rows, rows: Rows) -> Floats:
        horizontal, air = (
            history.known_ahead(name, issues, rows) for name in ("irradiance", "temperature")
        )
        return self._output(history, rows, horizontal, air)

    def _clear(self, history: History) -> Floats:
        rows = np.arange(len(history.calendar))
        return history.memo(
            ("clear output", self.plant),
            lambda: self._output(history, rows, clear_horizontal(history), np.nan),
        )

    def _output(
        self, history: History, rows: Rows, horizontal: Floats, air: Floats | float
    ) -> Floats:
        if history.site.target != "power":
            return np.maximum(horizontal, 0) / STANDARD_IRRADIANCE
        return self.plant.output(Light.at(history, rows, horizontal, air))

    def _calibrated(self, history: History) -> Self:
        """Fit the weights by least squares, on the forecasts of the first and the last step."""
        from scipy.optimize import nnls

        site, scorable = history.site, np.flatnonzero(history.scorable())
        if not len(scorable):
            return self
        rows = np.tile(scorable, 2)
        issues = np.r_[scorable, np.maximum(scorable - history.horizon + 1, 0)]
        observed = history.truth()[rows] / full_scale(site, site.target)
        expected = self._shares(history, issues, rows[:, None])[:, 0]
        clear = self._clear(history)[rows]
        age_days = (scorable[-1] - rows) / site.grid.per_day
        hours = np.exp2(-age_days / _HALF_LIFE_DAYS) * 12 / site.grid.per_day  # each row is twice
        cover = snow_cover(history, issues, rows[:, None])[:, 0]
        snow_hours = hours * cover
        hours *= (cover == 0) & ~_on_covered_days(
            SolarDays.of(history).day[rows], observed, expected
        )
        prior = _PRIOR_HOURS * np.mean(clear**2) + 1e-12
        usual = ((hours * clear) @ observed + prior * self.usual_index) / (hours @ clear**2 + prior)
        known = np.isfinite(expected)
        terms = np.column_stack([expected, clear, observed])[known] * np.sqrt(hours[known, None])
        terms = np.vstack([terms, np.sqrt(prior / 4) * np.array([[1, 0, 1], [0, 1, 0]])])
        forecast_weight, clear_weight = map(float, nnls(terms[:, :2], terms[:, 2])[0])
        bare = np.nan_to_num(forecast_weight * expected + clear_weight * clear)
        lost, possible = (snow_hours * bare) @ (bare - observed), (snow_hours * cover) @ bare**2
        snow_loss = (lost + prior / 4 * self.snow_loss) / (possible + prior / 4)
        return replace(
            self,
            snow_loss=float(np.clip(snow_loss, 0, 0.95)),
            forecast_weight=forecast_weight,
            clear_weight=clear_weight,
            usual_index=float(usual),
        )


def _on_covered_days(days: Rows, observed: Floats, expected: Floats) -> NDArray[np.bool_]:
    """Which rows lie on days that gave a small part of their forecast output, as under snow."""
    table = pd.DataFrame({"observed": observed, "expected": expected}).dropna()
    sums = table.groupby(days[table.index]).sum()
    ratio = sums["observed"] / sums["expected"].where(sums["expected"] > 0)
    return np.isin(days, ratio.index[ratio < _COVERED_SHARE * ratio.quantile(0.75)])


class Physical(Forecaster):
    """Forecasts from the weather, the capacity and the panels' orientation."""

    needs_readings = False

    @classmethod
    def unsuitable(cls, site: Site) -> str | None:
        if "irradiance" not in site.forecast_variables:
            return "it needs a forecast of irradiance, such as `weather: open-meteo` gives"
        return None

    def lookback(self, site: Site) -> pd.Timedelta:
        return pd.Timedelta(days=max(_LEVEL_DAYS)) + max(SNOW_LOOKBACK, FLAG_LOOKBACK)

    def inputs(self, site: Site) -> Inputs:
        return Inputs((), ("irradiance",))  # temperature matters too little to ask for

    def fit(self, history: History) -> None:
        self.model = WeatherModel.fitted(history)
        self._notices = plant_notices(history, self.model)

    def predict(self, history: History, issues: Rows) -> Prediction:
        parts = np.array_split(issues, len(issues) * history.horizon // _VALUES_AT_ONCE + 1)
        return Prediction(
            np.vstack([self.model.forecast(history, some, history.steps(some)) for some in parts])
        )

    def notices(self) -> list[Finding]:
        return self._notices

    def state(self) -> State:
        notices = [[notice.level, notice.topic, notice.text] for notice in self._notices]
        return {"model": asdict(self.model), "notices": notices}

    def restore(self, state: State) -> None:
        self.model = from_state(WeatherModel, state["model"])
        self._notices = [Finding(*notice) for notice in state["notices"]]


def plant_notices(history: History, model: WeatherModel) -> list[Finding]:
    """What the model assumes or has learned about the plant, and what contradicts the site file."""
    site, plant = history.site, model.plant
    if site.target != "power":
        return []
    facing = f"a tilt of {plant.tilt:.0f} and an azimuth of {plant.azimuth:.0f} degrees"
    if not history.scorable().any():
        guessed = [f"`{key}`" for key in ("tilt", "azimuth") if getattr(site, key) is None]
        text = (
            "There are no readings yet. The forecast comes from the weather forecast, the "
            f"capacity, {facing}, and usual losses of {1 - USUAL_EFFICIENCY:.0%}. Its prediction "
            "intervals are wide, and are not measured at this plant: they assume that it may give "
            "anything from very little to a little over its clear-sky output."
        )
        if guessed:
            text += f" Set {' and '.join(guessed)} in {site.path.name} for a better forecast."
        return [Finding("info", "no_readings", text)]
    if model.clear_hours < _CONVINCING_HOURS:
        return []
    evidence = f"{model.clear_hours:.0f} hours of readings under a clear sky"
    notices = [Finding("info", "orientation", f"{evidence} fit {facing}.")]
    stated = {
        key: value for key in ("tilt", "azimuth") if (value := getattr(site, key)) is not None
    }
    apart = np.subtract(slope_of(plant), slope_of(replace(plant, **stated)))
    if np.hypot(*apart) > _CONTRADICTING_DEGREES:
        keys = " and ".join(f"`{key}: {value:g}`" for key, value in stated.items())
        text = (
            f"{site.path.name} says {keys}, but {evidence} fit {facing}. The forecast follows the "
            "readings. Check the site file: azimuth counts clockwise from north, so south is 180. "
            "Shade, a tracker or a wrong time zone can have the same effect."
        )
        notices = [Finding("warning", "orientation", text)]
    if not _PLAUSIBLE_EFFICIENCY[0] <= plant.efficiency <= _PLAUSIBLE_EFFICIENCY[1]:
        text = (
            f"Under a clear sky the plant gives {plant.efficiency / USUAL_EFFICIENCY:.0%} of what "
            f"is usual for `capacity: {site.capacity}`. The forecast follows the readings. Check "
            "the capacity and the unit of power, and look for shade, dirt or a failed string."
        )
        notices.append(Finding("warning", "losses", text))
    return notices
