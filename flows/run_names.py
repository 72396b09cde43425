"""Name flow runs for their site and time."""

import re
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.runtime import flow_run

from ..forecasting.base.errors import FahsaiError
from ..forecasting.site import Site, load_site

_RANDOM_NAME = re.compile(r"[a-z]+-[a-z]+")  # as Prefect makes them: `amber-otter`


def run_name() -> str:
    """The current run's name, for `@flow(flow_run_name=run_name)`.

    A run with no usable site file is named for the file, or for its flow alone, in UTC.
    """
    name, job, time = flow_run.name, flow_run.flow_name, flow_run.scheduled_start_time
    path = Path(flow_run.parameters.get("site") or "")
    try:
        return name_for(load_site(path), job, time, name)
    except FahsaiError:
        label = f"{path.name} {job} {time.astimezone(ZoneInfo('UTC')):%Y-%m-%d %H:%M} UTC"
        return _unless_chosen(name, re.sub(r"[/%&><]", "_", label).strip())


def name_for(site: Site, job: str, time: datetime, present_name: str) -> str:
    """A name such as `roof forecast 2024-03-01 10:30`, in the site's zone."""
    local = time.astimezone(ZoneInfo(site.timezone))
    return _unless_chosen(present_name, f"{site.name} {job} {local:%Y-%m-%d %H:%M}")


def _unless_chosen(present_name: str, name: str) -> str:
    """A name that a person gave to the run is kept."""
    return name if _RANDOM_NAME.fullmatch(present_name) else present_name
