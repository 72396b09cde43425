"""When a site's jobs run."""

from collections import defaultdict
from typing import Any

import pandas as pd
import yaml
from prefect.schedules import Cron, Interval, Schedule

from .. import conf
from ..forecasting.base.errors import SiteError
from ..forecasting.site import Site
from ..tasks.runs.prefect_internals import cron_fields

_DEFAULT_LINES = yaml.safe_load((conf.FOLDER / "defaults.yaml").read_bytes())["schedules"]

# Unlike a run that a person starts, a scheduled one uses the clock's time and repeats no work.
_PARAMETERS: dict[str, dict[str, Any]] = {
    "train": {"only_if_changed": True},
    "forecast": {"at": "now"},
    "monitor": {"at": "now"},
}


def job_schedules(site: Site, job: str) -> list[Schedule]:
    """The schedules of a flow, such as `train` or `forecast`; none if it is off.

    Raises:
        SiteError: The site file's line is not five cron fields, or names no day that exists.
    """
    if job == "train" and site.schedules.train:
        return [
            schedule
            for entry in site.schedules.train
            for schedule in _by_line(site, job, entry.cron, entry.tune)
        ]
    line = getattr(site.schedules, job, None) or _DEFAULT_LINES.get(job)
    if job == "forecast" and line is None:
        return _at_issue_times(site)
    return _by_line(site, job, line)


def _by_line(site: Site, job: str, line: Any, tune: str | None = None) -> list[Schedule]:
    if line in (None, "off"):
        return []
    _check(line, f"{site.path.name}: schedules.{job}")
    line, timezone = _with_repeated_hour(line, site.timezone)
    parameters = _PARAMETERS.get(job, {}) | ({"tune": tune} if tune else {})
    return [Cron(line, timezone=timezone, parameters=parameters)]


def _at_issue_times(site: Site) -> list[Schedule]:
    parameters = _PARAMETERS["forecast"]
    if site.grid.monthly:
        return [Cron("0 0 1 * *", timezone=site.timezone, parameters=parameters)]
    if not site.issue_times:
        # In UTC, because the grid does not follow daylight saving time.
        anchor = site.grid.floor(pd.Timestamp.now("UTC")).to_pydatetime()
        length = site.grid.length.to_pytimedelta()
        return [Interval(length, anchor_date=anchor, timezone="UTC", parameters=parameters)]
    hours_by_minute = defaultdict(list)
    for time in sorted(set(site.issue_times)):
        hour, minute = map(int, time.split(":"))
        hours_by_minute[minute].append(str(hour))
    return [
        Cron(f"{minute} {','.join(hours)} * * *", timezone=site.timezone, parameters=parameters)
        for minute, hours in hours_by_minute.items()
    ]


def _check(line: str, where: str) -> None:
    remedy = 'Write five fields, such as "0 2 * * 1" for Mondays at 02:00, or off.'
    try:
        Cron(line)
        # Prefect would read a sixth field as seconds. A name such as @daily stands for five.
        if len(line.split()) > 5:
            raise ValueError(line)
    except ValueError:
        raise SiteError(f"{where}: {line!r} is not a cron line. {remedy}") from None
    try:
        cron_fields(line)
    except ValueError:
        raise SiteError(f"{where}: {line!r} names no day that exists. {remedy}") from None


def _with_repeated_hour(line: str, timezone: str) -> tuple[str, str]:
    """A line and its zone. One for every hour moves to UTC, where no hour is repeated.

    Prefect runs nothing in the second pass of the hour that the end of summer time repeats.
    """
    minutes, *other_fields = cron_fields(line)
    year = pd.date_range(pd.Timestamp.now(timezone), periods=53, freq="168h")
    offsets = {int(time.utcoffset().total_seconds()) // 60 for time in year}
    if len(offsets) == 1 or any(field != ["*"] for field in other_fields):
        return line, timezone
    if (shift := min(offsets) % 60) and minutes != ["*"]:
        line = ",".join(map(str, sorted((int(m) - shift) % 60 for m in minutes))) + " * * * *"
    return line, "UTC"
