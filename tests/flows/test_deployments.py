import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from made_sites import write_solar
from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.states import Scheduled

from fahsai.flows.deployments import site_deployments
from fahsai.flows.serving import drop_missed_runs, free_slots, unschedule_others
from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.workspace import Workspace


def deployment(folder, job, **keys):
    deployments = site_deployments(load_site(write_solar(folder, **keys)), Workspace(folder))
    return next(d for d in deployments if d.flow_name == job)


@pytest.mark.parametrize(("resolution", "cron"), [("15min", "*/15 * * * *"), ("1h", "0 * * * *")])
def test_forecasts_are_scheduled_each_interval(tmp_path, resolution, cron):
    (schedule,) = deployment(tmp_path, "forecast", resolution=resolution).schedules
    assert schedule.schedule.cron == cron


def test_an_interval_that_cron_cannot_express_is_scheduled_too(tmp_path):
    (schedule,) = deployment(tmp_path, "forecast", resolution="45min").schedules
    assert schedule.schedule.interval == timedelta(minutes=45)


def test_a_schedule_can_be_turned_off_and_a_wrong_one_is_named(tmp_path):
    assert not deployment(tmp_path, "train", schedules={"train": "off"}).schedules
    with pytest.raises(SiteError, match=r"schedules\.monitor"):
        deployment(tmp_path, "train", schedules={"monitor": "daily at six"})


@pytest.mark.parametrize(("keep", "missed"), [(1, {"newest"}), (0, set())])
def test_after_downtime_missed_runs_are_dropped_but_not_peoples(
    tmp_path, prefect_server, keep, missed
):
    deployment_id, now = (
        deployment(tmp_path, "check", name=f"down{keep}").apply(),
        datetime.now(UTC),
    )
    with get_client(sync_client=True) as client:
        for name, hours in {
            "old": -9,
            "older": -20,
            "newest": -1,
            "future": 1,
            "person": -30,
        }.items():
            client.create_flow_run_from_deployment(
                deployment_id,
                name=name,
                state=Scheduled(scheduled_time=now + timedelta(hours=hours)),
                tags=[] if name == "person" else ["auto-scheduled"],
            )
        asyncio.run(drop_missed_runs(deployment_id, keep))
        left = client.read_flow_runs(
            deployment_filter=filters.DeploymentFilter(id={"any_": [deployment_id]})
        )
    assert {run.name for run in left} == {"future", "person", *missed}


def test_a_slot_left_taken_by_a_dead_training_is_freed(tmp_path, prefect_server):
    deployment_id = deployment(tmp_path, "train", name="dead", schedules={"train": "off"}).apply()
    with get_client(sync_client=True) as client:
        limit = client.read_deployment(deployment_id).global_concurrency_limit
        client.update_global_concurrency_limit(
            limit.name, GlobalConcurrencyLimitUpdate(active_slots=1)
        )
        asyncio.run(free_slots(deployment_id))
        limit = client.read_deployment(deployment_id).global_concurrency_limit
    assert (limit.limit, limit.active_slots) == (1, 0)


def crons(deployment_id):
    with get_client(sync_client=True) as client:
        return [entry.schedule.cron for entry in client.read_deployment(deployment_id).schedules]


def test_a_restart_follows_the_site_files_schedules(tmp_path, prefect_server):
    def restart(line):
        served = deployment(tmp_path, "monitor", name="edited", schedules={"monitor": line})
        return crons(served.apply())

    lines = ["0 1 * * *", "0 2 * * *", "off", "0 3 * * *"]
    assert [restart(line) for line in lines] == [["0 1 * * *"], ["0 2 * * *"], [], ["0 3 * * *"]]


def test_a_site_that_is_no_longer_served_loses_its_schedules(tmp_path, prefect_server):
    kept, gone = (deployment(tmp_path, "monitor", name=name) for name in ("kept", "gone"))
    foreign = deployment(tmp_path / "another workspace", "monitor", name="foreign")
    ids = [served.apply() for served in (kept, gone, foreign)]
    unschedule_others([kept], Workspace(tmp_path))
    assert [len(crons(deployment_id)) for deployment_id in ids] == [1, 0, 1]
    assert crons(gone.apply()) == ["30 0 * * *"]
