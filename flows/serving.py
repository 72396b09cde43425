"""Register sites' deployments, and execute their runs until stopped."""

import asyncio
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from uuid import UUID

from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from ..forecasting.base.threads import thread_count
from ..forecasting.storage.workspace import Workspace
from ..tasks.site_run import mark_killed_runs
from .deployments import SERVED_TAG

_POLL_SECONDS = 5


def serve_deployments(
    deployments: Sequence[RunnerDeployment], workspace: Workspace, on_ready: Callable[[], None]
) -> None:
    """Serve until interrupted."""
    mark_killed_runs(workspace)
    unschedule_others(deployments, workspace)
    asyncio.run(_serve(deployments, on_ready))


async def _serve(deployments: Sequence[RunnerDeployment], on_ready: Callable[[], None]) -> None:
    # Separate queues, so that no forecast ever waits for a slot that a training holds.
    cores = thread_count()
    limits = {"forecast": 2 * cores, "train": max(cores // 4, 1), "other": cores}
    runners = {
        queue: Runner(
            f"fahsai-{queue}",
            _POLL_SECONDS,
            prefetch_seconds=0,
            limit=limit,
            pause_on_shutdown=False,
        )
        for queue, limit in limits.items()
    }
    for deployment in deployments:
        runner = runners.get(deployment.flow_name or "", runners["other"])
        deployment_id = await runner.aadd_deployment(deployment)
        await drop_missed_runs(deployment_id, keep=1 if deployment.schedules else 0)
        await free_slots(deployment_id)
    on_ready()
    polling = [asyncio.create_task(runner.start()) for runner in runners.values()]
    # SIGTERM reaches only the runner that started last, so the others follow it.
    await asyncio.wait(polling, return_when=asyncio.FIRST_COMPLETED)
    await asyncio.gather(*(runner.astop() for runner in runners.values() if runner.started))
    await asyncio.gather(*polling)


def unschedule_others(served: Sequence[RunnerDeployment], workspace: Workspace) -> None:
    """End the schedules of this workspace's former sites, whose late runs would pile up."""
    names, root = {deployment.name for deployment in served}, str(workspace.root)
    ours = filters.DeploymentFilter(tags=filters.DeploymentFilterTags(all_=[SERVED_TAG]))
    with get_client(sync_client=True) as client:
        found: list[DeploymentResponse] = []
        while page := client.read_deployments(deployment_filter=ours, offset=len(found)):
            found += page
        for other in found:
            if other.name not in names and other.parameters.get("workspace") == root:
                for schedule in other.schedules:
                    client.delete_deployment_schedule(other.id, schedule.id)


async def free_slots(deployment_id: UUID) -> None:
    """Give back the slot of a run that died with its server, or no training would start again.

    Should that run be alive after all, the site's lock still keeps trainings apart.
    """
    async with get_client() as client:
        if limit := (await client.read_deployment(deployment_id)).global_concurrency_limit:
            freed = GlobalConcurrencyLimitUpdate(active_slots=0)
            await client.update_global_concurrency_limit(limit.name, freed)


async def drop_missed_runs(deployment_id: UUID, keep: int) -> None:
    """Of the scheduled runs that were missed during downtime, keep only the newest `keep`."""
    missed = filters.FlowRunFilter(
        deployment_id=filters.FlowRunFilterDeploymentId(any_=[deployment_id]),
        state=filters.FlowRunFilterState(
            type=filters.FlowRunFilterStateType(any_=[StateType.SCHEDULED])
        ),
        tags=filters.FlowRunFilterTags(all_=["auto-scheduled"]),
        expected_start_time=filters.FlowRunFilterExpectedStartTime(before_=datetime.now(UTC)),
    )
    async with get_client() as client:
        newest_first = FlowRunSort.EXPECTED_START_TIME_DESC
        while runs := await client.read_flow_runs(
            flow_run_filter=missed, sort=newest_first, offset=keep
        ):
            for run in runs:
                await client.delete_flow_run(run.id)
