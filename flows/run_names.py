"""Name flow runs for their site and time."""

import re
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect.runtime import flow_run

from ..forecasting.base.errors import FahsaiError
from ..forecasting.site import Site, load_site
from ..tasks.runs.prefect_internals import RANDOM_RUN_NAME


def run_name() -> str:
    """The current run's name, for `@flow(flow_run_name=run_name)`.

    A run with no usable site file is named for the file, or for its flow alone, in UTC.
    """
    name, job, time = flow_run.name, flow_run.flow_name, flow_run.scheduled_start_time
    path = Path(flow_run.parameters.get("site") or "")
    label = " ".join(str(flow_run.parameters.get("label") or "").split())[:100]
    try:
        return name_for(load_site(path), job, time, name, label)
    except FahsaiError:
        utc = time.astimezone(ZoneInfo("UTC"))
        return _unless_chosen(name, f"{path.name} {job} {utc:%Y-%m-%d %H:%M} UTC", label)


def name_for(site: Site, job: str, time: datetime, present_name: str, label: str = "") -> str:
    """A name such as `roof forecast 2024-03-01 10:30`, in the site's zone."""
    local = time.astimezone(ZoneInfo(site.timezone))
    return _unless_chosen(present_name, f"{site.name} {job} {local:%Y-%m-%d %H:%M}", label)


def _unless_chosen(present_name: str, name: str, label: str) -> str:
    """A name that a person gave to the run is kept."""
    if not RANDOM_RUN_NAME.fullmatch(present_name):
        return present_name
    return re.sub(r"[/%&><]", "_", f"{name} ({label})" if label else name).strip()
