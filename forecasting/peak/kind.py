"""The peak kind."""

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
from ..data.resample import Resampled
from ..data.splits import Split, start_of_test
from ..models.kinds import Exploration, Kind, target_span
from ..scoring.metrics import mape_defined
from ..site import Site
from .months import MIN_FIT, YEAR
from .quality import (
    demand_rules,
    diagnose_months,
    diagnose_scenarios,
    monthly_peaks,
    unfinished_month,
)

MIN_MONTHS = 3 * YEAR  # two years to fit on, and one to share between validation and test
_MAX_TEST = 3 * YEAR
_MAX_VALIDATION = 5 * YEAR  # errors last for years, so a shorter period ranks by chance
_MONTH = pd.Timedelta(days=365.25 / YEAR)


class Peak(Kind):
    """The highest demand of each local calendar month."""

    models: ClassVar[Mapping[str, str]] = {
        "seasonal_naive": "peak.seasonal_naive:SeasonalNaive",
        "ets": "peak.ets:Ets",
        "sarimax": "peak.sarimax:PeakSarimax",
        "ann": "peak.ann:Ann",
        "gp_se": "peak.gp_se:GpSe",
        "gp": "peak.gp:Gp",
    }
    features = "peak.table:PeakFeatures"
    baseline = "seasonal_naive"
    preferred = "gp"
    min_history = MIN_MONTHS * _MONTH
    # Monthly statistics are published months late, and the models can forecast across such a gap.
    stale_after = 6 * _MONTH
    monitor_window = YEAR * _MONTH

    def rules(self, site: Site, variable: str, channel: pd.DataFrame) -> Mapping[str, Rule]:
        return demand_rules(channel) if variable == site.target else {}

    def calendar(self, site: Site, edges: pd.DatetimeIndex) -> pd.DataFrame:
        return super().calendar(site, edges).assign(lower=0.0)

    def columns(
        self, site: Site, resampled: Mapping[str, Resampled], calendar: pd.DataFrame
    ) -> dict[str, np.ndarray]:
        demand = resampled[site.target]
        return super().columns(site, resampled, calendar) | {
            site.target: monthly_peaks(demand),
            f"{site.target}:coverage": demand.coverage,
        }

    def prepare(
        self,
        site: Site,
        readings: Readings,
        start: pd.Timestamp | None = None,
        end: pd.Timestamp | None = None,
    ) -> History:
        if end is None:  # the history stops at the last whole month, so `diagnose` cannot see this
            findings = unfinished_month(site, target_span(site, readings)[1])
            readings = replace(readings, findings=(*readings.findings, *findings))
        return super().prepare(site, readings, start, end)

    def diagnose(self, history: History) -> list[Finding]:
        return diagnose_months(history) + diagnose_scenarios(history)

    def explore(self, history: History) -> Exploration:
        from .report import explore

        return explore(history)

    def split(self, history: History, test_from: pd.Timestamp | None) -> Split:
        """Share the months beyond the first two years evenly among the periods.

        Months without data do not count. Validation takes at most five years, and the test three
        unless `test_from` says otherwise.
        """
        starts = history.measured.index[np.isfinite(history.truth())]
        if len(starts) < MIN_MONTHS:
            raise DataError(
                f"Training needs at least {MIN_MONTHS} complete months of demand, and there are "
                f"{len(starts)}. Add earlier data."
            )
        if test_from is None:
            test_start = starts[-min((len(starts) - MIN_FIT) // 3, _MAX_TEST)]
        else:
            test_start = start_of_test(history, test_from)
        before = starts[starts < test_start]
        if len(before) < MIN_FIT or len(before) == len(starts):
            first, last = starts[[MIN_FIT, -1]].tz_convert(history.site.timezone)
            raise DataError(
                f"--test-from needs at least {MIN_FIT} complete months before it and one after, "
                f"but there are {len(before)} before and {len(starts) - len(before)} after. "
                f"Choose a date from {first:%Y-%m-%d} to {last:%Y-%m-%d}."
            )
        validated = min((len(before) - MIN_FIT) // 2, _MAX_VALIDATION)
        return Split(before[-validated] if validated else test_start, test_start, history.end)

    def ranking_metric(self, history: History) -> str:
        return "mape" if mape_defined(history.truth()) else "mae"


KIND = Peak()
