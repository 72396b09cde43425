"""Make a Prefect server's deployments match the sites that are served."""

from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment

from ...flows.deployments import SERVED_TAG
from ...forecasting.base.errors import SiteError
from ...forecasting.base.files import read_json, write_json
from ...forecasting.storage.workspace import Workspace
from ...tasks.runs.prefect_internals import SCHEDULED_TAG


async def prepare_registration(
    client: PrefectClient,
    deployments: Sequence[RunnerDeployment],
    workspace: Workspace,
    own_server: bool,
) -> None:
    """Do what must come before deployments are applied. Their pauses are set in place.

    Args:
        client: An open client of the server.
        deployments: All that are about to be served.
        workspace: The workspace that serves them.
        own_server: Whether the server uses the workspace's store, so that all in it is ours.

    Raises:
        SiteError: One of the names is taken by a deployment that this workspace did not make.
    """
    found: list[DeploymentResponse] = []
    while page := await client.read_deployments(offset=len(found)):
        found += page
    recorded = _recorded(workspace)
    ours = {
        other.name: other
        for other in found
        if SERVED_TAG in other.tags
        and "workspace" in other.parameters
        and (own_server or _made_by(workspace, other, recorded))
    }
    served = {deployment.name: deployment for deployment in deployments}
    for other in found:
        if other.name in served and other is not ours.get(other.name):
            flow = await client.read_flow(other.flow_id)
            if flow.name == served[other.name].flow_name:
                raise SiteError(
                    f"The Prefect server has a deployment {other.name} that this workspace did "
                    "not make. Give the site another name, or delete that deployment in Prefect."
                )
    for name, previous in ours.items():
        if name in served:
            _keep_pauses(served[name], previous)
            await _update_waiting_runs(client, served[name], previous)
        else:  # a former site, whose late runs would pile up
            for schedule in previous.schedules:
                await client.delete_deployment_schedule(previous.id, schedule.id)


def record_deployments(workspace: Workspace, deployment_ids: Sequence[UUID]) -> None:
    """Note which deployments are this workspace's, to know them after it has been moved."""
    write_json(_record(workspace), sorted(_recorded(workspace) | set(map(str, deployment_ids))))


async def drop_missed_runs(
    client: PrefectClient, deployments: Mapping[UUID, RunnerDeployment]
) -> None:
    """Delete the runs missed in downtime, except the newest of each schedule that still exists."""
    now = datetime.now(UTC)
    waiting = await runs_in(client, list(deployments), [StateType.SCHEDULED])
    missed = [run for run in waiting if is_scheduled(run) and due_time(run) <= now]
    scheduled = {key for key, deployment in deployments.items() if deployment.schedules}
    # A quick training does not make up for a full one.
    newest = {(run.deployment_id, run.parameters.get("tune")): run for run in missed}
    kept = {run.id for run in newest.values() if run.deployment_id in scheduled}
    for run in missed:
        if run.id not in kept:
            await client.delete_flow_run(run.id)


async def runs_in(
    client: PrefectClient,
    deployment_ids: list[UUID],
    states: list[StateType],
    but: Collection[UUID] = (),
) -> list[FlowRun]:
    """All of some deployments' runs that are in some states, by due time. `but` leaves ids out."""
    wanted = filters.FlowRunFilter(
        id=filters.FlowRunFilterId(not_any_=list(but)) if but else None,
        deployment_id=filters.FlowRunFilterDeploymentId(any_=deployment_ids),
        state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=states)),
    )
    runs: list[FlowRun] = []
    while page := await client.read_flow_runs(
        flow_run_filter=wanted, sort=FlowRunSort.ID_DESC, offset=len(runs)
    ):
        runs += page
    return sorted(runs, key=due_time)


def is_scheduled(run: FlowRun) -> bool:
    """Whether a schedule made a run, rather than a person or another flow."""
    return SCHEDULED_TAG in run.tags


def due_time(run: FlowRun) -> datetime:
    return run.expected_start_time or run.created or datetime.now(UTC)


def _record(workspace: Workspace) -> Path:
    return workspace.root / "deployments.json"


def _recorded(workspace: Workspace) -> set[str]:
    return set(read_json(_record(workspace))) if _record(workspace).exists() else set()


def _made_by(workspace: Workspace, deployment: DeploymentResponse, recorded: set[str]) -> bool:
    """A copy of a workspace has the same record, but the original keeps its deployments."""
    root = Path(str(deployment.parameters["workspace"]))
    return root == workspace.root or (str(deployment.id) in recorded and not root.exists())


def _keep_pauses(deployment: RunnerDeployment, previous: DeploymentResponse) -> None:
    """Prefect's runner resumes a deployment unless told otherwise, and an edited schedule too."""
    deployment.paused = previous.paused
    if previous.schedules and not any(schedule.active for schedule in previous.schedules):
        for schedule in deployment.schedules or []:
            schedule.active = False


async def _update_waiting_runs(
    client: PrefectClient, deployment: RunnerDeployment, previous: DeploymentResponse
) -> None:
    """Point the runs that have not started at a workspace or site file that was moved."""
    moved = [
        name
        for name in ("site", "workspace")
        if previous.parameters.get(name) != deployment.parameters[name]
    ]
    if moved:
        for run in await runs_in(client, [previous.id], [StateType.SCHEDULED, StateType.PENDING]):
            changes = {
                name: deployment.parameters[name]
                for name in moved
                if is_scheduled(run) or run.parameters.get(name) == previous.parameters.get(name)
            }
            await client.update_flow_run(run.id, parameters=run.parameters | changes)
