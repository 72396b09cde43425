"""Register sites' deployments, and execute their runs until stopped."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn
from uuid import UUID

import psutil
from prefect.client.orchestration import PrefectClient
from prefect.context import AsyncClientContext
from prefect.runner import Runner

from ...flows.deployments import site_deployments
from ...forecasting.base.threads import thread_count
from ...forecasting.site import Site
from ...forecasting.storage.workspace import Workspace
from ...tasks.runs.site_run import mark_killed_runs
from . import process
from .files import progress_file
from .forecast_runs import ForecastRuns
from .pool import Pool
from .registration import drop_missed_runs, prepare_registration, record_deployments

_POLL_SECONDS = 5
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 15)


def make_runners() -> dict[str, Runner]:
    """Prefect's runners by job. They start a process for each run, so memory sets the limits."""
    few = max(thread_count() // 4, 1)
    train, monitor, other = (
        Runner(
            f"fahsai-{queue}",
            _POLL_SECONDS,
            prefetch_seconds=0,
            limit=limit,
            pause_on_shutdown=False,
        )
        for queue, limit in {"train": few, "monitor": few, "other": thread_count()}.items()
    )
    return {"train": train, "monitor": monitor, "check": other, "audit": other, "promote": other}


async def register(
    client: PrefectClient,
    sites: Sequence[Site],
    workspace: Workspace,
    own_server: bool,
    runners: dict[str, Runner],
) -> dict[UUID, Site]:
    """Apply the sites' deployments, and return the forecast deployments' sites by their ids."""
    pairs = [(site, each) for site in sites for each in site_deployments(site, workspace)]
    await prepare_registration(client, [each for _, each in pairs], workspace, own_server)
    applied, forecasts = {}, {}
    for site, deployment in pairs:
        if runner := runners.get(deployment.flow_name or ""):
            deployment_id = await runner.aadd_deployment(deployment)
        else:
            deployment_id = await deployment.aapply()
            forecasts[deployment_id] = site
        applied[deployment_id] = deployment
        progress_file(workspace).touch()
    record_deployments(workspace, list(applied))
    await drop_missed_runs(client, applied)
    return forecasts


async def serve_sites(sites: Sequence[Site], workspace: Workspace, own_server: bool) -> None:
    """Serve until SIGTERM.

    Args:
        sites: The sites, each with a name of its own.
        workspace: Their workspace.
        own_server: Whether the Prefect server uses the workspace's store.
    """
    mark_killed_runs(workspace)
    by_job = make_runners()
    runners = set(by_job.values())
    # Two even on one core, so that a site that waits for its files holds up no other.
    pool = Pool(min(max(thread_count(), 2), len(sites)))
    # In this context Prefect uses one client for everything, instead of one for each deployment.
    async with AsyncClientContext.get_or_create() as context, pool:
        client = context.client
        forecasts = await register(client, sites, workspace, own_server, by_job)
        polling = [asyncio.create_task(runner.start()) for runner in runners]
        ours = [
            asyncio.create_task(ForecastRuns(client, pool, forecasts, workspace).serve()),
            asyncio.create_task(_lower_other_priorities()),
        ]
        # SIGTERM reaches only the runner that started last, so all else follows it.
        ended, _ = await asyncio.wait(polling + ours, return_when=asyncio.FIRST_COMPLETED)
        for task in ours:
            task.cancel()
        await asyncio.gather(*(runner.astop() for runner in runners if runner.started))
        await asyncio.wait(polling + ours)
        for task in ended:
            task.result()


async def _lower_other_priorities() -> NoReturn:
    """Give forecasts the cores first, by lowering the priority of all other runs."""
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if process.__name__ not in child.cmdline():
                    child.nice(_LOW_PRIORITY)
