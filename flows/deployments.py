"""Each site's deployments."""

from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType

from ..forecasting.site import Site
from ..forecasting.storage.workspace import Workspace
from ..tasks.runs.prefect_internals import VERSION_WITHOUT_GIT
from . import audit, check, forecast, monitor, train
from .schedules import job_schedules

SERVED_TAG = "fahsai"

_FLOWS: tuple[Flow[..., Any], ...] = (train, forecast, monitor, check, audit)


def site_deployments(site: Site, workspace: Workspace) -> list[RunnerDeployment]:
    """`SITE-train`, `SITE-forecast`, `SITE-monitor`, `SITE-check` and `SITE-audit`."""
    return [_deployment(flow, site, workspace) for flow in _FLOWS]


def _deployment(flow: Flow[..., Any], site: Site, workspace: Workspace) -> RunnerDeployment:
    parameters: dict[str, Any] = {"site": str(site.path), "workspace": str(workspace.root)}
    if flow is train and site.models:
        parameters["models"] = list(site.models)
    return RunnerDeployment.from_flow(
        flow,
        name=f"{site.name}-{flow.name}",
        description=(flow.description or "").partition("\n")[0],
        parameters=parameters,
        schedules=job_schedules(site, flow.name),
        # The site's lock keeps trainings apart. Prefect's limit is held through a lease, which
        # its server forgets on a restart, and Prefect then ends the training.
        concurrency_limit=None,
        version_type=VERSION_WITHOUT_GIT,
        tags=[SERVED_TAG, site.name],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
