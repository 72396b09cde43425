"""One entry of a site file's `sources`."""

from typing import Literal

from ..settings import Settings, Zone


class Source(Settings):
    """Which files to read, and what their columns mean."""

    path: str
    label: Literal["start", "end", "instant"]
    timezone: Zone | None = None
    time: str | list[str] | None = None
    issue_time: str | None = None
    where: dict[str, str] = {}
    columns: dict[str, str] = {}
    forecasts: dict[str, str] = {}
    units: dict[str, str] = {}
