"""Readings as one table."""

import numpy as np
import pandas as pd

from ...data.readings import Readings
from ..times.time_columns import as_times


def tidy_table(readings: Readings, timezone: str) -> pd.DataFrame:
    """`start, end`, each measured variable, and each forecast input as `NAME_forecast`.

    There is a row for every interval that has a value. Runs with issue times have rows of their
    own, told apart by a last column, `issue_time`.
    """
    channels = {name: (channel, False) for name, channel in readings.measured.items()}
    for name, channel in readings.forecasts.items():
        channels[f"{name}_forecast"] = channel, True
    keys = pd.concat(
        [
            pd.DataFrame(
                {
                    "start": channel["start"].array.asi8,
                    "end": channel["end"].array.asi8,
                    "issue": channel["known"].array.asi8 if ahead else pd.NaT.value,
                }
            )
            for channel, ahead in channels.values()
        ]
    )
    rows = keys.groupby(["start", "end", "issue"]).ngroup().to_numpy()
    keys = keys.iloc[np.unique(rows, return_index=True)[1]]
    times = {name: as_times(keys[name].to_numpy()).tz_convert(timezone) for name in keys}

    table = pd.DataFrame({"start": times["start"], "end": times["end"]})
    for name, (channel, _) in channels.items():
        values = np.full(len(table), np.nan)
        values[rows[: len(channel)]] = channel["value"]
        table[name], rows = values, rows[len(channel) :]
    return table.assign(issue_time=times["issue"]) if times["issue"].notna().any() else table
