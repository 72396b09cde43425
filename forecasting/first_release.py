"""The rules by which the first release's models forecast, where no stored value can say them.

Only `storage/upgrades.py` loads this module.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from .base.arrays import Floats, Rows
from .data.history import History
from .data.readings import Readings
from .data.resample import COARSE
from .models.kinds import kind_of
from .models.model import Model
from .site import Site
from .solar.checks.output_limits import declared_limit
from .solar.intervals import SolarIntervals, stale_issues


def keeping_its_rules(model: Model) -> Model:
    if isinstance(model.intervals, SolarIntervals):
        model = replace(model, intervals=_IntervalsWithoutGaps(model.intervals))
    return _FirstReleaseModel(**vars(model))


class _FirstReleaseModel(Model):
    """It issues at every row, looks for no output limit, and centres instants on their stamps."""

    def history_for(self, site: Site, readings: Readings, issue_time: pd.Timestamp) -> History:
        history = super().history_for(site, readings, issue_time)
        flagged = history.readings
        halved = {name: _halved(c, site.grid.length) for name, c in flagged.measured.items()}
        centred = kind_of(site).on_grid(site, replace(flagged, measured=halved), history.edges)
        return replace(centred, readings=flagged)

    def _issues(self, history: History, start: pd.Timestamp, end: pd.Timestamp) -> Rows:
        return history.issues(start, end, thinned=False)

    def _output_limit(self, history: History, issues: Rows) -> Floats | None:
        return declared_limit(history)[history.steps(issues)] if history.site.limit else None


def _halved(channel: pd.DataFrame, length: pd.Timedelta) -> pd.DataFrame:
    """Each instant as two intervals, before and after its stamp. Resampling leaves those whole."""
    start, end, known = channel["start"], channel["end"], channel["known"]
    instant = (end - start <= COARSE * length) & (start < known) & (known < end)
    halves = [channel.assign(end=end.mask(instant, known)), channel.assign(start=known)[instant]]
    return pd.concat(halves).sort_index(kind="stable", ignore_index=True)


class _IntervalsWithoutGaps(SolarIntervals):
    """They were fitted without regard to gaps, so they allow for one only while it lasts."""

    stale_hours = np.inf

    def __init__(self, present: SolarIntervals) -> None:
        super().__init__()
        self.restore(present.state())
        self._present = present

    def quantiles(self, history: History, issues: Rows, point: Floats, wanted: Rows) -> Floats:
        found = super(SolarIntervals, self).quantiles(history, issues, point, wanted)
        if (stale := stale_issues(history, issues[wanted])).any():
            found[stale] = self._present.quantiles(history, issues, point, wanted[stale])
        return found
