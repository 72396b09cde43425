"""What a start of `serve` does to the deployments that a Prefect server already has."""

import asyncio
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from made_sites import PLANT
from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.actions import DeploymentUpdate
from prefect.states import Pending, Scheduled

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import make_site
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.worker.runners import make_runners, register

SOURCE = {"path": "a.csv", "label": "start", "columns": {"power": "P"}}


@pytest.fixture
def client(prefect_server):
    with get_client(sync_client=True) as opened:
        yield opened


def start(folder, name, **keys):
    """Register one site, as `serve` does on a server of the user's."""
    site = make_site({**PLANT, "name": name, "sources": [SOURCE], **keys}, folder / "site.yaml")

    workspace = Workspace.open(folder)
    workspace.locks.mkdir(exist_ok=True)

    async def registered():
        async with get_client() as client:
            await register(client, [site], workspace, False, make_runners())

    asyncio.run(registered())


def deployment(client, name):
    return client.read_deployment_by_name(f"{name.rpartition('-')[2]}/{name}")


def crons(client, name):
    return [entry.schedule.cron for entry in deployment(client, name).schedules]


def add_run(client, deployment_name, name, hours, scheduled=True):
    return client.create_flow_run_from_deployment(
        deployment(client, deployment_name).id,
        name=name,
        state=Scheduled(scheduled_time=datetime.now(UTC) + timedelta(hours=hours)),
        tags=["auto-scheduled"] if scheduled else [],
    )


def runs(client, name):
    only = filters.DeploymentFilter(name={"any_": [name]})
    return {run.name: run for run in client.read_flow_runs(deployment_filter=only)}


def test_a_restart_keeps_pauses_and_follows_the_site_files_schedules(tmp_path, client):
    start(tmp_path, "paused", schedules={"check": "0 1 * * *"})
    for job in ("forecast", "train"):
        client.pause_deployment(deployment(client, f"paused-{job}").id)
    monitor = deployment(client, "paused-monitor")
    client.update_deployment_schedule(monitor.id, monitor.schedules[0].id, active=False)

    start(tmp_path, "paused", schedules={"monitor": "0 2 * * *", "audit": "0 3 * * *"})
    paused = [deployment(client, f"paused-{job}").paused for job in ("forecast", "train", "audit")]
    assert paused == [True, True, False]
    assert [entry.active for entry in deployment(client, "paused-monitor").schedules] == [False]
    lines = [crons(client, f"paused-{job}") for job in ("monitor", "check", "audit")]
    assert lines == [["0 2 * * *"], [], ["0 3 * * *"]]


def test_after_downtime_and_a_move_the_newest_missed_run_uses_the_new_place(tmp_path, client):
    start(tmp_path / "old", "moved")
    for job in ("forecast", "check"):
        for name, hours in {"old": -9, "older": -20, "newest": -1}.items():
            add_run(client, f"moved-{job}", name, hours)
        add_run(client, f"moved-{job}", "person", -30, scheduled=False)

    new = (tmp_path / "old").rename(tmp_path / "new")
    start(new, "moved")
    left = runs(client, "moved-forecast")
    assert set(left) == {"newest", "person"}
    for run in left.values():
        assert run.parameters == {"site": str(new / "site.yaml"), "workspace": str(new)}
    assert set(runs(client, "moved-check")) == {"person"}  # it has no schedule


def test_a_training_holds_no_lease_that_a_restart_of_prefect_would_lose(tmp_path, client):
    start(tmp_path, "leased")
    earlier_release = DeploymentUpdate(concurrency_limit=1)
    client.update_deployment(deployment(client, "leased-train").id, earlier_release)

    start(tmp_path, "leased")
    run = add_run(client, "leased-train", "person", 0, scheduled=False)
    state = client.set_flow_run_state(run.id, Pending()).state
    assert state.is_pending() and state.state_details.deployment_concurrency_lease_id is None


def test_only_this_workspaces_deployments_are_changed(tmp_path, client):
    start(tmp_path / "ours", "former")
    start(tmp_path / "theirs", "foreign")
    start(tmp_path / "ours", "present")
    shutil.copytree(tmp_path / "theirs", tmp_path / "copy")
    for folder in ("ours", "copy"):
        with pytest.raises(SiteError, match=r"foreign-\w+ that this workspace did not make"):
            start(tmp_path / folder, "foreign")
    lines = [crons(client, f"{name}-monitor") for name in ("former", "foreign", "present")]
    assert lines == [[], ["30 0 * * *"], ["30 0 * * *"]]
    assert deployment(client, "foreign-train").parameters["workspace"] == str(tmp_path / "theirs")
