"""The demo's plant: system 50 of NREL's PVDAQ in Golden, Colorado, as pvanalytics ships it."""

from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.files import write_text
from ..models.table import to_csv

_ZONE = "America/Denver"
_STANDARD_TIME = "Etc/GMT+7"
_FIRST = pd.Timestamp("2012-02-01", tz=_ZONE)
_LAST = pd.Timestamp("2013-09-30 10:00", tz=_ZONE)  # so that the next forecast is of daylight

ROW_SPACING = pd.Timedelta(minutes=15)
_REPLAYED_HISTORY = pd.Timedelta(days=90)


def write(folder: Path) -> None:
    """Write the files that the demo's site file names: `power.csv` and `weather.csv`."""
    for name, table in _tables().items():
        _write(folder / name, table[(table.index >= _FIRST) & (table.index <= _LAST)])


def write_until(folder: Path, end: pd.Timestamp) -> None:
    """Write the same files for the 90 days up to any time, with no row after it.

    Each row is the plant's reading on the same day of the year and at the same standard time, so
    that it agrees with the sun. The year is the one from October 2012, which has few gaps.
    """
    last = end.tz_convert(_STANDARD_TIME)
    times = pd.date_range((last - _REPLAYED_HISTORY).normalize(), last, freq=ROW_SPACING)
    leap_day = (times.month == 2) & (times.day == 29)
    parts = {
        "year": np.where(times.month >= 10, 2012, 2013),
        "month": times.month,
        "day": times.day - leap_day,
        "hour": times.hour,
        "minute": times.minute,
    }
    recorded = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts))).tz_localize(_STANDARD_TIME)
    for name, table in _tables().items():
        rows = table.reindex(recorded.tz_convert(_ZONE)).set_axis(times.tz_convert(_ZONE))
        _write(folder / name, rows.dropna(how="all"))


def _tables() -> dict[str, pd.DataFrame]:
    power = _shipped("system_50_ac_power_2_full_DST.parquet")
    # These stamps all say -07:00, but the logger's clock followed daylight saving time.
    clock = power["measured_on"].dt.tz_localize(None)
    times = clock.dt.tz_localize(_ZONE, ambiguous="NaT", nonexistent="NaT")
    power = power[["ac_power_2"]].set_axis(["ac_power"], axis=1).set_index(times)

    weather = _shipped("system_50_ac_power_2_full_DST_psm3.parquet")
    weather = weather[["ghi", "temp_air"]].set_index(weather["index"].dt.tz_convert(_ZONE))
    return {"power.csv": power[power.index.notna()], "weather.csv": weather}


def _shipped(name: str) -> pd.DataFrame:
    return pd.read_parquet(str(distribution("pvanalytics").locate_file(f"pvanalytics/data/{name}")))


def _write(path: Path, table: pd.DataFrame) -> None:
    write_text(path, to_csv(table.astype(float).round(2).reset_index(names="time")))
