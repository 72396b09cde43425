"""Execute the runs of the `SITE-forecast` deployments in warm processes.

Prefect's runner starts a process for each run, which costs far more than the forecast. This takes
its place for forecasts. Prefect still schedules, pauses and cancels the runs, and gets each one's
states, log, artifact and alert.
"""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import httpx
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.actions import ArtifactCreate, LogCreate
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.logging import get_logger
from prefect.states import Cancelled, Completed, Crashed, Failed, Pending, Running, State

from ...flows.run_names import name_for
from ...forecasting.base.errors import describe_failure
from ...forecasting.site import Site, make_site
from ...forecasting.storage.alerts import AlertLog, failure
from ...forecasting.storage.workspace import Workspace
from ...tasks.runs.alerts import send_alerts
from ...tasks.runs.artifacts import page
from .files import heartbeat_file
from .pool import Pool, ProcessLost
from .process import Outcome, Request
from .registration import due_time, is_scheduled, runs_in

_POLL_SECONDS = 2
_REQUESTS_AT_ONCE = 2  # more would only wait for each other at the server's SQLite database
_LAST_STATE_TRIES = 5  # the client's own retries make each last about a minute
_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]

_logger = get_logger("fahsai.forecasts")


class ForecastRuns:
    """Takes the runs that are due from Prefect, and executes them.

    Args:
        client: An open client of the Prefect server.
        pool: The processes that issue the forecasts.
        sites: The site of each `SITE-forecast` deployment, by the deployment's id.
        workspace: The workspace that is served.
    """

    def __init__(
        self, client: PrefectClient, pool: Pool, sites: Mapping[UUID, Site], workspace: Workspace
    ) -> None:
        self._client, self._pool, self._sites, self._workspace = client, pool, sites, workspace
        self._requests = asyncio.Semaphore(_REQUESTS_AT_ONCE)
        self._taken: dict[UUID, tuple[FlowRun, asyncio.Task[None]]] = {}
        self._last_scheduled_start: dict[UUID | None, datetime] = {}
        self._slow: set[UUID | None] = set()

    async def serve(self) -> None:
        """Poll until cancelled, and then cancel the forecasts that are being issued."""
        try:
            while True:
                try:
                    await self.poll()
                    heartbeat_file(self._workspace).touch()
                except (httpx.HTTPError, OSError) as error:
                    _logger.warning("Cannot look for forecast runs: %s", describe_failure(error))
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            for _, task in self._taken.values():
                task.cancel()
            await self.finish()

    async def poll(self) -> None:
        """Start the runs that are due, and end those that were cancelled or interrupted."""
        # Runs that end while the server is being asked must still count as taken.
        taken, deployments = dict(self._taken), list(self._sites)
        due: list[FlowRun] = []
        unfinished = await runs_in(self._client, deployments, _UNFINISHED, but=taken)
        if taken:  # reading all of these at each poll would keep the server busy
            cancelled = await runs_in(self._client, deployments, [StateType.CANCELLING])
            unfinished += [run for run in cancelled if run.id in taken]
        for run in unfinished:
            if run.state_type == StateType.CANCELLING:
                if run.id in taken:
                    taken[run.id][1].cancel()
                await self._set_state(run, Cancelled())
            elif run.state_type == StateType.RUNNING:
                await self._set_state(run, Crashed(message="Its process was killed."))
            else:
                due.append(run)
        due += await self._client.get_scheduled_flow_runs_for_deployments(
            deployments, scheduled_before=datetime.now(UTC)
        )
        await self._start([run for run in due if run.id not in taken])
        for site in self._sites.values():  # the overview and commands raise alerts too
            send_alerts(site, self._workspace)

    async def finish(self) -> None:
        """Wait for the runs that were started."""
        await asyncio.gather(*(task for _, task in self._taken.values()), return_exceptions=True)

    async def _start(self, due: list[FlowRun]) -> None:
        """Start at most one scheduled run and one other run for each site, slow sites last."""
        due.sort(key=lambda run: (run.deployment_id in self._slow, due_time(run)))
        newest = {run.deployment_id: run.id for run in due if is_scheduled(run)}
        busy = {(run.deployment_id, is_scheduled(run)) for run, _ in self._taken.values()}
        skipped = []
        for run in due:
            queue = (run.deployment_id, is_scheduled(run))
            started = self._last_scheduled_start.get(run.deployment_id)
            if is_scheduled(run) and (
                run.id != newest[run.deployment_id] or (started and due_time(run) <= started)
            ):
                skipped.append(run)
            elif queue not in busy:
                busy.add(queue)
                self._take(run)
        for run in skipped:  # it would be issued for the clock's time, as the other one is
            message = "It could not start on time, and another run issues the present forecast."
            if await self._set_state(run, Cancelled(name="Skipped", message=message)):
                assert run.deployment_id
                await self._name(run, self._sites[run.deployment_id])

    def _take(self, run: FlowRun) -> None:
        def release(task: asyncio.Task[None]) -> None:
            del self._taken[run.id]
            if not task.cancelled() and (error := task.exception()):  # a later poll finds the run
                _logger.warning("Cannot record the run %s: %s", run.id, describe_failure(error))

        task = asyncio.create_task(self._execute(run))
        task.add_done_callback(release)
        self._taken[run.id] = run, task

    async def _execute(self, run: FlowRun) -> None:
        assert run.deployment_id
        site = self._sites[run.deployment_id]
        async with self._requests:
            if run.state_type != StateType.PENDING and not await self._set_state(run, Pending()):
                return
        try:
            if (outcome := await self._issue(run)) is None:
                return
            state: State = Failed(message=outcome.error)
        except ProcessLost as error:
            outcome, state = Outcome(error=str(error)), Crashed(message=str(error))
        own_site = run.parameters.get("site") == str(site.path) and not run.parameters.get("model")
        if outcome.error and not outcome.in_alert_log and own_site:
            AlertLog(self._workspace.folder(site)).update(failure("forecast", outcome.error))
        if outcome.forecast:
            state = Completed(message=outcome.forecast.summary)
        async with self._requests:
            try:
                await self._describe(run, site, outcome)
            finally:
                await self._set_state(run, state, _LAST_STATE_TRIES)

    async def _issue(self, run: FlowRun) -> Outcome | None:
        """None if the run was cancelled or deleted while it waited."""
        async with self._pool.borrow() as process:
            if not await self._set_state(run, Running()):
                return None
            if is_scheduled(run):
                self._last_scheduled_start[run.deployment_id] = datetime.now(UTC)
            try:
                return await process.forecast(Request.model_validate(run.parameters))
            except ValueError as error:  # parameters of the wrong type
                return Outcome(error=describe_failure(error))
            except asyncio.CancelledError:
                process.stop()
                await self._set_state(run, Cancelled(message="The forecast was stopped."))
                raise
            finally:
                (self._slow.add if process.slow else self._slow.discard)(run.deployment_id)

    async def _describe(self, run: FlowRun, site: Site, outcome: Outcome) -> None:
        """Give a run the name, log, alert and artifact that the `forecast` flow gives its own."""
        errors = [(logging.ERROR, text) for text in (outcome.error, outcome.traceback) if text]
        if shown := outcome.forecast:
            site = make_site(shown.site, site.path)  # its file may have been edited
            key, markdown = page(site, "forecast", [shown.summary], shown.table, shown.mlflow_url)
            await self._client.create_artifact(
                ArtifactCreate(
                    key=key,
                    type="markdown",
                    description="forecast",
                    data=markdown,
                    flow_run_id=run.id,
                )
            )
        send_alerts(site, self._workspace)
        await self._name(run, site)
        await self._client.create_logs(
            LogCreate(
                name="prefect.flow_runs",
                level=level,
                message=text,
                timestamp=datetime.now(UTC),
                flow_run_id=run.id,
            )
            for level, text in outcome.log + errors
        )

    async def _name(self, run: FlowRun, site: Site) -> None:
        with suppress(ObjectNotFound):
            name = name_for(site, "forecast", due_time(run), run.name)
            await self._client.set_flow_run_name(run.id, name)

    async def _set_state(self, run: FlowRun, state: State, tries: int = 1) -> bool:
        """Whether Prefect accepts a state. It refuses a run that was cancelled or deleted."""
        for _ in range(tries - 1):
            with suppress(httpx.HTTPError):
                return await self._set_state(run, state)
        try:
            result = await self._client.set_flow_run_state(run.id, state)
        except ObjectNotFound:
            return False
        return result.status == SetStateStatus.ACCEPT
