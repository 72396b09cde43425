"""Each site's deployments."""

from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType

from ..forecasting.models.kinds import kind_of
from ..forecasting.site import Site
from ..forecasting.storage.workspace import Workspace
from ..tasks.runs.prefect_internals import VERSION_WITHOUT_GIT, form_fields
from . import audit, check, forecast, monitor, promote, train
from .schedules import job_schedules

SERVED_TAG = "fahsai"

_FLOWS: tuple[Flow[..., Any], ...] = (train, forecast, monitor, check, audit, promote)


def site_deployments(site: Site, workspace: Workspace) -> list[RunnerDeployment]:
    """One for each flow: `SITE-train`, `SITE-forecast` and so on."""
    return [_deployment(flow, site, workspace) for flow in _FLOWS]


def _deployment(flow: Flow[..., Any], site: Site, workspace: Workspace) -> RunnerDeployment:
    parameters: dict[str, Any] = {"site": str(site.path), "workspace": str(workspace.root)}
    if flow is train and site.models:
        parameters["models"] = list(site.models)
    deployment = RunnerDeployment.from_flow(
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
    if flow is train:
        form = form_fields(deployment)
        form["models"]["anyOf"] = _choices(site)
        form["grid"]["anyOf"] = [
            {"type": "string", "title": "Text", "format": "yaml"},
            {"type": "object", "title": "JSON"},
            {"type": "null"},
        ]
    return deployment


def _choices(site: Site) -> list[dict[str, Any]]:
    """The site's models to pick from. Any text is valid too: the site file may gain entries."""
    names = list(dict.fromkeys([*(site.models or ()), *kind_of(site).model_names]))
    return [
        {"type": "array", "title": "Choose", "items": {"type": "string", "enum": names}},
        {"type": "array", "title": "Type names", "items": {"type": "string"}},
        {"type": "null"},
    ]
