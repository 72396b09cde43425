"""The tables that the suites are run on, before and after cleaning."""

import numpy as np
import pandas as pd

from ..forecasting.base.findings import Check
from ..forecasting.base.grid import local_midnights
from ..forecasting.data.history import History
from ..forecasting.data.readings import Readings
from ..forecasting.models.kinds import kind_of
from ..forecasting.site import Site
from .runner import Batch, run_suites

_DAY = pd.Timedelta(days=1)
_MONTH_LENGTH_SLACK = 0.99  # a count of months falls a little short of its mean length
_DAYLIGHT_SLACK = 0.8  # a few days of readings may have gaps


def check_raw(site: Site, readings: Readings) -> list[Check]:
    """Validate the measured variables as they were read."""
    if not site.sources:
        return []
    values = {
        name: channel.set_index("start")["value"] for name, channel in readings.measured.items()
    }
    table = pd.concat(values, axis=1, sort=False).reset_index(drop=True)
    table[":target"] = table[site.target]
    if site.target == "power" and site.rating:
        table[":share_of_capacity"] = table["power"] / site.rating.value
    parameters = _site_parameters(site) | {"highest": f"{table[':target'].max():,.4g}"}
    return run_suites(["raw", f"{site.kind}_raw"], "raw", Batch(table, parameters))


def check_cleaned(history: History) -> list[Check]:
    """Validate the intervals that would be scored."""
    site = history.site
    if not site.sources:
        return []
    scored = history.calendar["scored"].to_numpy()[: len(history)]
    table = pd.DataFrame({name: history.truth(name)[scored] for name in site.variables})
    table[":target"] = table[site.target]
    days, slack = (history.end - history.start) / _DAY, _MONTH_LENGTH_SLACK
    if not scored.all():  # nights are not scored, and many exports leave them out
        days = local_midnights(history.measured.index[scored], site.timezone).nunique()
        slack = _DAYLIGHT_SLACK
    table[":days"] = np.isfinite(table[":target"]) * days / max(len(table), 1)
    minimum = kind_of(site).least_history(site)
    parameters = _site_parameters(site) | {
        "minimum_days": slack * (minimum / _DAY),
        "minimum": _in_words(minimum, site),
        "usable": _in_words(table[":days"].sum() * _DAY, site),
    }
    return run_suites(["cleaned", f"{site.kind}_cleaned"], "cleaned", Batch(table, parameters))


def _site_parameters(site: Site) -> dict[str, object]:
    return {
        "target": site.target,
        "unit": site.unit,
        "capacity": site.capacity or "",
        "site_file": site.path.name,
    }


def _in_words(span: pd.Timedelta, site: Site) -> str:
    if site.grid.monthly:
        return f"{span / site.grid.length:.0f} months"
    return f"{span / _DAY:.0f} days" if span > 1.5 * _DAY else f"{24 * (span / _DAY):.0f} hours"
