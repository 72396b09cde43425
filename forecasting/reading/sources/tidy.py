"""Readings as one table: what `fahsai read` prints, and what a request over HTTP carries."""

import numpy as np
import pandas as pd

from ...base.arrays import Rows
from ...base.grid import as_times
from ...data.flags import during
from ...data.readings import Readings
from ...site import Site

KNOWN_AT, CURTAILED = "known_at", "curtailed"
_NO_TIME = pd.NaT.value


def usually_known(site: Site, variable: str, channel: pd.DataFrame) -> pd.Series:
    """When a measured variable's readings became known, going by their source's `label`.

    That is the middle of an instant's interval, and the end of any other.
    """
    sources = [source for source in site.sources if variable in source.columns]
    instants = any(s.label == "instant" and not s.counter.get(variable) for s in sources)
    start, end = channel["start"], channel["end"]
    return start + (end - start) // 2 if instants else end


def tidy_table(readings: Readings, timezone: str, site: Site) -> pd.DataFrame:
    """`start, end`, each measured variable, and each forecast input as `NAME_forecast`.

    There is a row for every interval that has a value. Runs with issue times have rows of their
    own, told apart by the column `issue_time`.

    The table holds all that a forecast depends on. `curtailed` is 1 where the target is marked
    so, and `known_at` has the time of each reading that `usually_known` would get wrong.
    These columns are left out where they would be empty.
    """
    channels = {
        name: channel.assign(issue=_NO_TIME, known=_unusual_times(site, name, channel))
        for name, channel in readings.measured.items()
    }
    if readings.curtailed is not None and CURTAILED not in channels:
        marked = during(readings.curtailed)(readings.measured[site.target]).notna()
        if marked.any():
            channels[CURTAILED] = channels[site.target][marked].assign(value=1.0)
    for name, channel in readings.forecasts.items():
        channels[f"{name}_forecast"] = channel.assign(
            issue=channel["known"].array.asi8, known=_NO_TIME
        )
    keys = pd.concat(
        [
            channel[["issue", "known"]].assign(
                start=channel["start"].array.asi8, end=channel["end"].array.asi8
            )
            for channel in channels.values()
        ]
    )
    rows = keys.groupby(["start", "end", "issue", "known"]).ngroup().to_numpy()
    keys = keys.iloc[np.unique(rows, return_index=True)[1]]
    times = {name: as_times(keys[name].to_numpy()).tz_convert(timezone) for name in keys}

    table = pd.DataFrame({"start": times["start"], "end": times["end"]})
    for name, channel in channels.items():
        values = np.full(len(table), np.nan)
        values[rows[: len(channel)]] = channel["value"]
        table[name], rows = values, rows[len(channel) :]
    optional = {"issue_time": times["issue"], KNOWN_AT: times["known"]}
    return table.assign(
        **{name: column for name, column in optional.items() if column.notna().any()}
    )


def _unusual_times(site: Site, variable: str, channel: pd.DataFrame) -> Rows:
    usual = channel["known"] == usually_known(site, variable, channel)
    return np.where(usual, _NO_TIME, channel["known"].array.asi8)
