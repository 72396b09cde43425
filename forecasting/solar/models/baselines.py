"""The two references that every other solar model has to beat."""

import numpy as np
import pandas as pd

from ...base.arrays import Floats, Rows
from ...base.state import State
from ...data.history import History, lagged
from ...models.forecaster import Forecaster, Prediction
from ...site import Site
from ..physics.clear_sky import ClearSky
from ..physics.limits import FLAG_LOOKBACK, STANDARD_IRRADIANCE, full_scale
from ..physics.trailing import trailing_sum

# Not fitted, so that the reference is the same everywhere and needs no clear day.
_SKY = ClearSky("ineichen", shape=4.0)
# Trust in the latest index grows between these elevations [degrees]: a low sun's says more about
# the horizon and the array's tilt than about the clouds.
_TRUST_ELEVATIONS = (5.0, 25.0)
_FRESH = pd.Timedelta(hours=2)
_RECENT_DAYS = (3, 28)  # the longer span serves when the shorter has no data
_HEADROOM = 1.01  # over the highest output seen, as clear days grow with the season
_UNKNOWN_SKY = 0.5  # of full scale per 1000 W/m2 of clear sky, for a site with no data at all


def _latest(values: Floats, issues: Rows, rows: int) -> Floats:
    """The newest value among the last `rows` before each issue; NaN if there is none."""
    held = pd.Series(values).ffill(limit=rows - 1).to_numpy() if rows > 1 else values
    return lagged(held, issues, [0])[:, 0]


class Persistence(Forecaster):
    """Every step repeats the latest value."""

    answers_when_stale = False

    def lookback(self, site: Site) -> pd.Timedelta:
        return pd.Timedelta(days=1) + FLAG_LOOKBACK

    def fit(self, history: History) -> None:
        pass

    def predict(self, history: History, issues: Rows) -> Prediction:
        latest = _latest(history.values(history.site.target), issues, history.site.grid.per_day)
        return Prediction(np.repeat(np.nan_to_num(latest)[:, None], history.horizon, axis=1))

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass


class SmartPersistence(Forecaster):
    """Every step keeps the latest clear-sky index: the target over the clear sky.

    At night and after a gap, the index of the last days' energy stands in, and failing that the
    one of the whole fitted history. After dawn it counts less as the sun rises. No step exceeds
    the most that was seen in the fit or lately, or a clipped plant would make skill look high.
    """

    answers_when_stale = False

    def lookback(self, site: Site) -> pd.Timedelta:
        return pd.Timedelta(days=max(_RECENT_DAYS)) + FLAG_LOOKBACK

    def fit(self, history: History) -> None:
        output, clear = self._daylight(history)
        site = history.site
        self.usual_index = _UNKNOWN_SKY * full_scale(site, site.target) / STANDARD_IRRADIANCE
        self.highest = None
        if clear.any():
            self.usual_index = float(output.sum() / clear.sum())
            self.highest = float(output.max())

    def predict(self, history: History, issues: Rows) -> Prediction:
        grid = history.site.grid
        output, clear = self._daylight(history)
        recent = np.full(len(issues), self.usual_index)
        for days in sorted(_RECENT_DAYS, reverse=True):
            measured, possible = (
                trailing_sum(x, days * grid.per_day)[issues] for x in (output, clear)
            )
            np.divide(measured, possible, out=recent, where=possible > 0)
        clear = np.where(clear > 0, clear, np.nan)
        elevation = 90 - history.calendar["zenith"].to_numpy()[: len(history)]
        trusts = np.where(clear > 0, np.interp(elevation, _TRUST_ELEVATIONS, (0, 1)), np.nan)
        latest, trust = (
            np.nan_to_num(_latest(x, issues, grid.count(_FRESH))) for x in (output / clear, trusts)
        )
        index = trust * latest + (1 - trust) * recent
        point = index[:, None] * _SKY.irradiance(history.upcoming("zenith", issues))
        if self.highest is None:
            return Prediction(point)
        lately = pd.Series(output).rolling(max(_RECENT_DAYS) * grid.per_day, min_periods=1).max()
        most = _HEADROOM * np.fmax(lagged(lately.to_numpy(), issues, [0]), self.highest)
        # After a long gap the season may have raised it.
        fresh = trailing_sum(np.nan_to_num(clear), grid.per_day)[issues, None] > 0
        return Prediction(np.where(fresh, np.minimum(point, most), point))

    @staticmethod
    def _daylight(history: History) -> tuple[Floats, Floats]:
        """The target and the clear sky, both zero outside measured daylight."""
        calendar = history.calendar.iloc[: len(history)]
        output = history.values(history.site.target)
        usable = calendar["scored"].to_numpy() & np.isfinite(output)
        clear = _SKY.irradiance(calendar["zenith"].to_numpy())
        return np.where(usable, output, 0.0), np.where(usable, clear, 0.0)

    def state(self) -> State:
        return {"usual_index": self.usual_index, "highest": self.highest}

    def restore(self, state: State) -> None:
        self.usual_index, self.highest = state["usual_index"], state["highest"]
