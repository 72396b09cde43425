"""The demo's plant: system 50 of NREL's PVDAQ in Golden, Colorado, as pvanalytics ships it."""

from importlib.metadata import distribution
from pathlib import Path

import pandas as pd

from ..base.files import replacing
from ..models.table import to_csv

_ZONE = "America/Denver"
_FIRST = pd.Timestamp("2012-02-01", tz=_ZONE)
_LAST = pd.Timestamp("2013-09-30 10:00", tz=_ZONE)  # so that the next forecast is of daylight


def write(folder: Path) -> None:
    """Write the files that the demo's site file names: `power.csv` and `weather.csv`."""
    power = _shipped("system_50_ac_power_2_full_DST.parquet")
    # These stamps all say -07:00, but the logger's clock followed daylight saving time.
    clock = power["measured_on"].dt.tz_localize(None)
    times = clock.dt.tz_localize(_ZONE, ambiguous="NaT", nonexistent="NaT")
    _write(folder / "power.csv", times, power[["ac_power_2"]].set_axis(["ac_power"], axis=1))

    weather = _shipped("system_50_ac_power_2_full_DST_psm3.parquet")
    times = weather["index"].dt.tz_convert(_ZONE)
    _write(folder / "weather.csv", times, weather[["ghi", "temp_air"]])


def _shipped(name: str) -> pd.DataFrame:
    return pd.read_parquet(str(distribution("pvanalytics").locate_file(f"pvanalytics/data/{name}")))


def _write(path: Path, times: pd.Series, values: pd.DataFrame) -> None:
    table = pd.concat([times.rename("time"), values.astype(float).round(2)], axis=1)
    with replacing(path) as temporary:
        temporary.write_text(to_csv(table[times.between(_FIRST, _LAST)]), encoding="utf-8")
