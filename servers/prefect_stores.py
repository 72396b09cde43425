"""Keep the workspace's Prefect server apart from the user's own Prefect set-up."""

import os
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..tasks.runs.prefect_internals import MEMORY_STORES


def store_settings(home: Path) -> dict[str, str]:
    """Every setting that says where a server keeps something, pointed at a folder or at memory.

    In the environment, these names win over their older aliases, `.env`, TOML files and profiles.
    """
    from sqlalchemy import URL

    database = URL.create("sqlite+aiosqlite", database=(home / "prefect.db").as_posix())
    return MEMORY_STORES | {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database.render_as_string(),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "true",
        "PREFECT_SERVER_MEMO_STORE_PATH": str(home / "memo_store.toml"),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
        "PREFECT_SERVER_DOCKET_URL": "memory://",
    }


def file_with_api_url() -> Path | None:
    """The settings file from which Prefect would take a server's address, if there is one."""
    from dotenv import dotenv_values

    def toml(path: Path) -> dict[str, Any]:
        return tomllib.loads(path.read_text(encoding="utf-8"))

    def in_profile(path: Path) -> object:
        content = toml(path)
        active = os.environ.get("PREFECT_PROFILE") or content["active"]
        return content["profiles"][active]["PREFECT_API_URL"]

    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    readers: dict[Path, Callable[[Path], object]] = {
        Path(".env"): lambda path: dotenv_values(path)["PREFECT_API_URL"],
        Path("prefect.toml"): lambda path: toml(path)["api"]["url"],
        Path("pyproject.toml"): lambda path: toml(path)["tool"]["prefect"]["api"]["url"],
        profiles: in_profile,
    }
    for path, read in readers.items():
        with suppress(OSError, LookupError, TypeError, ValueError, RuntimeError):
            if path.expanduser().is_file() and read(path.expanduser()):
                return path
    return None
