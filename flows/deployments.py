"""Each site's deployments and their schedules."""

from typing import Any

import pandas as pd
import yaml
from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron, Interval, Schedule
from prefect.types.entrypoint import EntrypointType

from .. import conf
from ..forecasting.base.errors import SiteError
from ..forecasting.site import Site
from ..forecasting.storage.workspace import Workspace
from . import audit, check, forecast, monitor, train

SERVED_TAG = "fahsai"

_FLOWS: tuple[Flow[..., Any], ...] = (train, forecast, monitor, check, audit)

# A schedule differs from a person in these: it lives by the clock, and repeats no work.
_SCHEDULED_PARAMETERS: dict[str, dict[str, Any]] = {
    "train": {"only_if_changed": True},
    "forecast": {"at": "now"},
    "monitor": {"at": "now"},
}


def site_deployments(site: Site, workspace: Workspace) -> list[RunnerDeployment]:
    """`SITE-train`, `SITE-forecast`, `SITE-monitor`, `SITE-check` and `SITE-audit`."""
    return [_deployment(flow, site, workspace) for flow in _FLOWS]


def _deployment(flow: Flow[..., Any], site: Site, workspace: Workspace) -> RunnerDeployment:
    parameters: dict[str, Any] = {"site": str(site.path), "workspace": str(workspace.root)}
    if flow is train and site.models:
        parameters["models"] = list(site.models)
    schedule = _schedule(flow.name, site)
    return RunnerDeployment.from_flow(
        flow,
        name=f"{site.name}-{flow.name}",
        description=(flow.description or "").partition("\n")[0],
        parameters=parameters,
        schedules=[schedule] if schedule else [],
        concurrency_limit=1 if flow is train else None,
        tags=[SERVED_TAG, site.name],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _schedule(job: str, site: Site) -> Schedule | None:
    defaults = yaml.safe_load((conf.FOLDER / "defaults.yaml").read_bytes())["schedules"]
    line = getattr(site.schedules, job) or defaults.get(job)
    shared: dict[str, Any] = {
        "timezone": site.timezone,
        "parameters": _SCHEDULED_PARAMETERS.get(job),
    }
    if job == "forecast" and line is None:
        minutes = int(site.grid.length.total_seconds() // 60)
        if site.grid.monthly:
            line = "0 0 1 * *"
        elif 60 % minutes == 0:
            line = f"*/{minutes} * * * *" if minutes < 60 else "0 * * * *"
        else:
            anchor = site.grid.floor(pd.Timestamp.now("UTC")).to_pydatetime()
            return Interval(site.grid.length.to_pytimedelta(), anchor_date=anchor, **shared)
    if line in (None, "off"):
        return None
    try:
        return Cron(line, **shared)
    except ValueError:
        raise SiteError(
            f"{site.path.name}: schedules.{job}: {line!r} is not a cron line. Write five fields, "
            'such as "0 2 * * 1" for Mondays at 02:00, or off.'
        ) from None
