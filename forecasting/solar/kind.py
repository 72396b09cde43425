"""The solar kind."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.findings import Finding
from ..data.flags import Rule
from ..data.history import History
from ..data.resample import Resampled
from ..data.splits import Split, usable_days
from ..models.intervals import Intervals
from ..models.kinds import Exploration, Kind
from ..models.late_data import as_arrived
from ..site import Site
from .checks.noon import noon_findings
from .checks.not_sunlight import battery_findings, plateau_findings
from .checks.output_limits import LOOKBACK, declared_limit, found_limit, limit_findings
from .checks.rules import dead_day_findings, solar_rules
from .checks.shifts import shift_findings
from .intervals import SolarIntervals
from .models import MODELS
from .physics.limits import ceiling, full_scale, highest_output
from .physics.sun import SCORED_ELEVATION, sun_position

_STUDY_DAYS = 14  # the least from which the models of the studies can learn
_GENERAL = ("smart_persistence", "climatology_persistence", "physical", "pretrained", "blend")
_AT_ANY_LEAD = ("linear", "svr", "forest", "xgboost", "sarimax")


class Solar(Kind):
    """A plant's power, or the irradiance where no power is measured."""

    models = MODELS
    features = "solar.features:SolarFeatures"
    baseline = "smart_persistence"
    reference = "climatology_persistence"
    preferred = "blend"
    generates = True
    min_history = pd.Timedelta(days=3)
    limit_lookback = LOOKBACK
    stale_after = pd.Timedelta(hours=2)

    def rules(self, site: Site, variable: str, channel: pd.DataFrame) -> Mapping[str, Rule]:
        return solar_rules(site, variable, channel)

    def calendar(self, site: Site, edges: pd.DatetimeIndex) -> pd.DataFrame:
        middles = edges[:-1] + site.grid.length / 2
        sun = sun_position(site, middles).set_axis(edges[:-1])
        return sun.assign(
            scored=sun["zenith"] < 90 - SCORED_ELEVATION, lower=0.0, upper=ceiling(site, middles)
        )

    def columns(
        self, site: Site, resampled: Mapping[str, Resampled], calendar: pd.DataFrame
    ) -> dict[str, np.ndarray]:
        columns = super().columns(site, resampled, calendar)
        for variable in {"power", "irradiance"} & set(columns):
            night = calendar["upper"].to_numpy()[: len(columns[variable])] == 0
            mean = np.maximum(columns[variable], 0.0)
            columns[variable] = np.where(night & np.isnan(mean), 0.0, mean)
        for variable, statistics in resampled.items():
            columns[f"{variable}:last"] = statistics.last
            columns[f"{variable}:spread"] = statistics.spread
        return columns

    def least_history(self, site: Site) -> pd.Timedelta:
        return pd.Timedelta(0) if site.weather else self.min_history

    def split(self, history: History, test_from: pd.Timestamp | None) -> Split:
        """As for any kind, except that nothing is held out while under three days have arrived."""
        too_few = len(usable_days(as_arrived(history))) < self.min_history.days
        allowed = history.site.delay or not self.least_history(history.site)
        if too_few and test_from is None and allowed:
            return Split(history.end, history.end, history.end)
        return super().split(history, test_from)

    def default_models(self, history: History) -> tuple[list[str], str]:
        general = [name for name in self.models if name in _GENERAL]
        if not len(usable_days(as_arrived(history))) and not self.least_history(history.site):
            return ["physical"], "The other models need readings."
        if len(usable_days(history)) < _STUDY_DAYS:
            return general, f"The other models need {_STUDY_DAYS} days of readings."
        if history.site.day_ahead:
            names = [name for name in self.models if name in _GENERAL + _AT_ANY_LEAD]
            return names, "The other models are made for a few hours ahead."
        return super().default_models(history)

    def diagnose(self, history: History) -> list[Finding]:
        if not history.site.sources:
            return []
        checks = (
            battery_findings,
            noon_findings,
            shift_findings,
            limit_findings,
            plateau_findings,
            dead_day_findings,
        )
        return [finding for check in checks for finding in check(history)]

    def explore(self, history: History) -> Exploration:
        if len(usable_days(history)) < _STUDY_DAYS // 2:
            return Exploration()
        from .study.exploration import explore  # Matplotlib and scipy.stats are slow to import

        return explore(history)

    def intervals(self) -> Intervals:
        return SolarIntervals()

    def highest_output(self, history: History) -> float | None:
        return highest_output(history)

    def output_limit(self, history: History, issues: Rows) -> Floats:
        limit = declared_limit(history)[history.steps(issues)]
        return np.minimum(limit, found_limit(history, issues)[:, None])

    def scale(self, site: Site) -> float:
        return full_scale(site, site.target)


KIND = Solar()
