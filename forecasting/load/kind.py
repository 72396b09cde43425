"""The load kind."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from ..base.errors import DataError
from ..base.findings import Finding
from ..data.flags import Rule
from ..data.history import History
from ..data.readings import Readings
from ..data.splits import Split, chronological_split, start_of_test, usable_days
from ..html.page import Section
from ..models.intervals import Intervals
from ..models.kinds import Exploration, Kind
from ..site import Site
from ..solar.physics.sun import sun_position
from .calendar import load_calendar
from .diagnosis import diagnose, suits_mape
from .intervals import LoadIntervals
from .rules import meter_rules
from .series import FIRST_DAY, GROSS

# With fewer days, a held-out fifth would choose a champion by luck.
_DAYS_TO_VALIDATE = 21
_DAYS_TO_REGRESS = 14
_REGRESSORS = ("linear", "svr", "forest", "xgboost")


class Load(Kind):
    """A meter's demand, less its generation where that is measured."""

    models: ClassVar[Mapping[str, str]] = {
        "persistence": "load.baselines:Persistence",
        "seasonal_naive": "load.baselines:SeasonalNaive",
        "oselm": "load.oselm:Oselm",
        "foselm": "load.oselm:Foselm",
        "oselm_similarity": "load.oselm:OselmSimilarity",
        "adaptive": "load.adaptive:Adaptive",
        "linear": "models.tabular:Linear",
        "svr": "models.tabular:Svr",
        "forest": "models.tabular:Forest",
        "xgboost": "models.tabular:Xgboost",
        "sarimax": "load.sarimax:LoadSarimax",
        "blend": "load.blend.model:Blend",
    }
    features = "load.table:LoadFeatures"
    baseline = "seasonal_naive"
    preferred = "blend"
    signed = True
    min_history = pd.Timedelta(hours=25)
    stale_after = pd.Timedelta(hours=24)

    def rules(self, site: Site, variable: str, channel: pd.DataFrame) -> Mapping[str, Rule]:
        return meter_rules(variable, channel)

    def calendar(self, site: Site, edges: pd.DatetimeIndex) -> pd.DataFrame:
        return super().calendar(site, edges).join(load_calendar(site, edges[:-1]))

    def on_grid(self, site: Site, readings: Readings, edges: pd.DatetimeIndex) -> History:
        history = super().on_grid(site, readings, edges)
        return _net_of_generation(history) if "generation" in history.measured else history

    def split(self, history: History, test_from: pd.Timestamp | None) -> Split:
        """As for any kind, except that a new meter holds nothing out unless `test_from` says so."""
        test_start = history.end if test_from is None else start_of_test(history, test_from)
        days = len(usable_days(history.until(test_start)))
        if days >= _DAYS_TO_VALIDATE:
            return chronological_split(history, test_from, self.min_history)
        if test_from is not None and (not days or test_start < history.start + FIRST_DAY):
            raise DataError(
                "Less than a day of usable load comes before --test-from. Choose a later date."
            )
        return Split(test_start, test_start, history.end)

    def default_models(self, history: History) -> tuple[list[str], str]:
        if len(usable_days(history)) >= _DAYS_TO_REGRESS:
            return super().default_models(history)
        names = [name for name in self.models if name not in _REGRESSORS]
        return names, f"The other models need {_DAYS_TO_REGRESS} days of readings."

    def intervals(self) -> Intervals:
        return LoadIntervals()

    def ranking_metric(self, history: History) -> str:
        return "mape" if suits_mape(history) else "rmse"

    def diagnose(self, history: History) -> list[Finding]:
        return diagnose(history)

    def explore(self, history: History) -> Exploration:
        from .report import explore

        return explore(history)

    def describe_errors(self, history: History, backtest: pd.DataFrame) -> list[Section]:
        from .report import error_sections

        return error_sections(history, backtest)


def _net_of_generation(history: History) -> History:
    """Make the target net load, which is flagged whenever either of its parts is."""
    site, gross, generation = history.site, history.values("load"), history.values("generation")
    if site.latitude is not None and site.longitude is not None:
        # Many PV loggers write nothing at night.
        middles = history.measured.index + site.grid.length / 2
        dark = sun_position(site, middles)["zenith"].to_numpy() >= 90
        generation = np.where(dark & np.isnan(generation), 0.0, generation)
    load, other = history.retracted["load"], history.retracted["generation"]
    return replace(
        history,
        measured=history.measured.assign(**{"load": gross - generation, GROSS: gross}),
        retracted=history.retracted.assign(load=load.mask(load.isna() | (other < load), other)),
    )


KIND = Load()
