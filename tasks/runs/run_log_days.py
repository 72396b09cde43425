"""Each site's `run_log_days`, kept in the workspace for a server that sees no site file."""

from contextlib import suppress
from pathlib import Path

from ...forecasting.base.errors import StorageError
from ...forecasting.base.files import read_json, write_json

_FILE = "retention.json"


def remember_run_log_days(site_folder: Path, days: int) -> None:
    if _remembered(site_folder) != days:
        with suppress(OSError):  # the run itself reports a full disk
            write_json(site_folder / _FILE, {"run_log_days": days})


def longest_run_log_days(workspace_root: Path) -> int | None:
    """The longest time that any site asks for, or None while a site's value is unknown."""
    days = [_remembered(folder) for folder in workspace_root.glob("sites/*") if folder.is_dir()]
    return None if None in days else max(filter(None, days), default=None)


def _remembered(site_folder: Path) -> int | None:
    with suppress(StorageError):
        return int(read_json(site_folder / _FILE)["run_log_days"])
    return None
