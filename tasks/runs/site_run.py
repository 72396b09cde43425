"""The site and workspace that a flow run works on."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed, State

from ...forecasting.base.secrets import errors_without_secrets
from ...forecasting.site import Site, load_site
from ...forecasting.storage.trainings import Trainings
from ...forecasting.storage.workspace import SiteFolder, Workspace, claimant, claimed
from .alerts import send_alerts
from .run_log_days import remember_run_log_days


@dataclass(frozen=True)
class SiteRun:
    site: Site
    workspace: Workspace

    @property
    def folder(self) -> SiteFolder:
        return self.workspace.folder(self.site)

    @property
    def trainings(self) -> Trainings:
        return Trainings(self.folder)


@contextmanager
def site_run(site: str | Path, workspace: str | Path | None) -> Iterator[SiteRun]:
    """Open a site and its workspace for the length of a flow run, and then send its alerts."""
    run = SiteRun(load_site(site), Workspace.open(workspace))
    remember_run_log_days(run.folder.path, run.site.retention.run_log_days)
    with alive(run.workspace):
        try:
            yield run
        finally:
            send_alerts(run.site, run.workspace)


@contextmanager
def alive(workspace: Workspace) -> Iterator[None]:
    """Hold a lock in this flow run's name, by which a later one can tell that it was killed."""
    mark_killed_runs(workspace)
    with claimed(workspace.locks / "runs" / f"{flow_run.id}.lock"), errors_without_secrets():
        yield


def mark_killed_runs(workspace: Workspace) -> None:
    """Prefect shows a run that was killed outright as running for ever; mark those as crashed."""
    for path in (workspace.locks / "runs").glob("*.lock"):
        if claimant(path) == "killed":
            with get_client(sync_client=True) as client, suppress(ObjectNotFound):
                state = client.read_flow_run(UUID(path.stem)).state
                if state and not state.is_final():
                    crashed: State = Crashed(message="Its process was killed.")
                    client.set_flow_run_state(UUID(path.stem), crashed, force=True)
            path.unlink(missing_ok=True)
