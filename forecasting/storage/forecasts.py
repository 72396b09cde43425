"""The forecasts that were issued for a site: one Parquet file per UTC day of issue."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from ..base.errors import StorageError
from ..base.files import replacing
from ..models.table import COLUMNS
from .workspace import SiteFolder

STORED_COLUMNS = [*COLUMNS, "model_version", "reason"]

_RANK = {"fallback": 0, "degraded": 1, "ok": 2}


class ForecastStore:
    """Holds one forecast per issue time. Writers take the site's `forecast` lock."""

    def __init__(self, folder: SiteFolder) -> None:
        self._folder = folder.forecasts

    def add(self, table: pd.DataFrame) -> bool:
        """Store one issue time's forecast, and say whether it is now the latest.

        The newest forecast may be replaced by one of no worse a status, as on a retry. An older
        one is a record of what was issued, and stays.
        """
        issue_time = table["issue_time"].iloc[0]
        path = self._folder / f"{issue_time.tz_convert('UTC'):%Y-%m-%d}.parquet"
        day = _read(path, issue_time.tz) if path.exists() else table.iloc[:0]
        later_days = any(file.name > path.name for file in self._files())
        newest = not later_days and not (day["issue_time"] > issue_time).any()
        same = day["issue_time"] == issue_time
        if same.any() and (not newest or _worst(table) < _worst(day[same])):
            return False
        day = pd.concat([day[~same], table])[STORED_COLUMNS].sort_values(["issue_time", "step"])
        with replacing(path) as temporary:
            day.to_parquet(temporary, index=False)
        return newest

    def read(self, timezone: str, days: int | None = None) -> pd.DataFrame:
        """The stored forecasts, or those of the newest `days` that have any."""
        tables = []
        for file in self._files()[-(days or 0) :]:
            with suppress(FileNotFoundError):  # pruned meanwhile
                tables.append(_read(file, timezone))
        if not tables:
            return pd.DataFrame(columns=STORED_COLUMNS)
        return pd.concat(tables, ignore_index=True)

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
    times = ("issue_time", "start", "end")
    return table.assign(**{name: table[name].dt.tz_convert(timezone) for name in times})
