"""The `sarima` model."""

import numpy as np
import pandas as pd

from ....base.arrays import Rows
from ....base.errors import DataError
from ....base.findings import Finding
from ....base.state import State
from ....data.history import History
from ....estimators.sarima import RecursiveSarima, Track
from ....html.page import Section
from ....models.forecaster import Forecaster, Prediction
from ....models.search import Search, Trial
from ....site import Site
from ...physics.limits import FLAG_LOOKBACK
from .daytime import Window, daytime_series, sun_scale
from .params import SarimaParams


class Sarima(Forecaster):
    """Seasonal ARIMA on the daytime intervals, whose season is one day."""

    Params = SarimaParams
    online = True

    params: SarimaParams
    window: Window
    estimator: RecursiveSarima
    learned_until: pd.Timestamp
    _clips_daylight = False

    @classmethod
    def search(cls, tuner: Search) -> None:
        from .search import search_orders  # statsmodels is slow to import

        search_orders(tuner)

    def lookback(self, site: Site) -> pd.Timedelta:
        """The state holds the past; only the rules that flag a reading look back."""
        return FLAG_LOOKBACK

    def fit(self, history: History) -> None:
        self.window = self.params.window(history)
        per_reading = self.params.forgetting ** (1 / self.window.period)
        self.estimator = RecursiveSarima.start(
            self.params.fit(history), per_reading if self.params.recursive else None
        )
        self.learned_until = history.end
        scored = history.calendar["scored"].to_numpy()
        self._clips_daylight = bool((scored & ~self.window.covers(history)).any())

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
        """The estimator's updates on the values not yet learned, and the rows of those."""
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

    def describe(self, history: History) -> list[Section]:
        from .report import describe_model

        return describe_model(self, history)

    @classmethod
    def describe_trials(cls, trials: list[Trial]) -> list[Section]:
        from .report import describe_search

        return describe_search(trials)

    def notices(self) -> list[Finding]:
        if not self._clips_daylight:
            return []
        text = (
            "sarima forecasts 0 outside models.sarima.hours, which leave out some scored "
            "daylight. Widen them, or remove the key."
        )
        return [Finding("warning", "sarima_hours", text)]

    @property
    def _next_position(self) -> int:
        return int(self.window.position(self.learned_until.value))
