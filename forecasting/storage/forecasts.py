"""The forecasts that were issued for a site: one Parquet file per UTC day of issue."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.errors import StorageError
from ..base.files import replacing
from ..models.table import COLUMNS
from .workspace import SiteFolder

STORED_COLUMNS = [*COLUMNS, "model_version", "reason", "made_at"]

_RANK = {"fallback": 0, "degraded": 1, "ok": 2}


def timing(table: pd.DataFrame) -> NDArray[np.str_]:
    """For each stored row, whether it was made before its interval began.

    It is `live` if so, `replayed` if not, and `undated` if it was stored without `made_at`.
    """
    dated = np.where(table["made_at"] <= table["start"], "live", "replayed")
    return np.where(table["made_at"].isna(), "undated", dated)


class ForecastStore:
    """Holds one forecast per issue time. Writers take the site's `forecast` lock."""

    def __init__(self, folder: SiteFolder) -> None:
        self._folder = folder.forecasts

    def add(self, table: pd.DataFrame) -> bool:
        """Store one issue time's forecast, and say whether it is now the latest.

        The newest forecast may be replaced by one of no worse a status, as on a retry, except for
        its live rows whose interval has begun. An older one is a record of what was issued, and
        stays. A table without `made_at` was made now.
        """
        issue_time = table["issue_time"].iloc[0]
        if "made_at" not in table:
            table = table.assign(made_at=pd.Timestamp.now(issue_time.tz).as_unit("ns"))
        path = self._folder / f"{issue_time.tz_convert('UTC'):%Y-%m-%d}.parquet"
        day = _read(path, issue_time.tz) if path.exists() else table.iloc[:0]
        later_days = any(file.name > path.name for file in self._files())
        newest = not later_days and not (day["issue_time"] > issue_time).any()
        same = day["issue_time"] == issue_time
        if same.any() and (not newest or _worst(table) < _worst(day[same])):
            return False
        final = same & (timing(day) == "live") & (day["start"] < table["made_at"].iloc[0])
        table = table[~table["step"].isin(day["step"][final])]
        day = pd.concat([day[~same | final], table])[STORED_COLUMNS].sort_values(
            ["issue_time", "step"]
        )
        with replacing(path) as temporary:
            day.to_parquet(temporary, index=False)
        return newest

    def read(self, timezone: str, days: int | None = None, rows: int | None = None) -> pd.DataFrame:
        """The stored forecasts, oldest first, with times in a zone.

        `days` keeps only that many of the newest days that have any. With `rows`, no older day is
        read once there are that many rows.
        """
        tables: list[pd.DataFrame] = []
        for file in reversed(self._files()[-(days or 0) :]):
            if rows and sum(map(len, tables)) >= rows:
                break
            with suppress(FileNotFoundError):  # pruned meanwhile
                tables.append(_read(file, timezone))
        if not tables:
            return pd.DataFrame(columns=STORED_COLUMNS)
        return pd.concat(tables[::-1], ignore_index=True)

    def prune(self, days: int) -> None:
        """Delete forecasts issued more than `days` before the newest."""
        files = self._files()
        for file in files:
            if (pd.Timestamp(files[-1].stem) - pd.Timestamp(file.stem)).days > days:
                file.unlink()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob("????-??-??.parquet"))


def _worst(table: pd.DataFrame) -> int:
    return min(_RANK[status] for status in table["status"])


def _read(path: Path, timezone: object) -> pd.DataFrame:
    try:
        table = pd.read_parquet(path)
    except FileNotFoundError:
        raise
    except (OSError, ValueError) as error:
        raise StorageError(
            f"Cannot read the stored forecasts in {path} ({error}). Restore the file from a "
            "backup, or move it away."
        ) from None
    if "made_at" not in table:
        table["made_at"] = pd.Series(pd.NaT, table.index, "datetime64[ns, UTC]")
    times = ("issue_time", "start", "end", "made_at")
    return table.assign(**{name: table[name].dt.tz_convert(timezone) for name in times})
