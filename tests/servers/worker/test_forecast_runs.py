"""Served forecasts, with real warm processes and a real Prefect server."""

import asyncio
import shutil
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest
from command import wait_for
from made_sites import solar_readings, write_solar
from prefect import get_client
from prefect.client.schemas import filters
from prefect.states import Cancelling, Pending, Running, Scheduled
from stores import alert_events, site_folder, stored_forecasts
from weather_server import WeatherServer

from fahsai import flows
from fahsai.flows.deployments import site_deployments
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.alerts import AlertLog
from fahsai.forecasting.storage.workspace import Workspace, locked
from fahsai.servers.worker import pool, process
from fahsai.servers.worker.forecast_runs import ForecastRuns

READINGS = solar_readings(30)[: 96 * 29 + 40]
NAMES = ["warm-a", "warm-b"]


class Served:
    """Two trained sites, whose runs share a pool of one process."""

    def __init__(self, folder, workspace, client, warm):
        self.workspace, self.client, self.files, self.ids = workspace, client, {}, {}
        sites = {}
        for name in NAMES:
            self.files[name] = write_solar(folder / name, READINGS, name=name)
            site = load_site(self.files[name])
            self.ids[name] = site_deployments(site, Workspace(workspace))[1].apply(_sync=True)
            sites[self.ids[name]] = site
        flows.train(self.files[NAMES[0]], workspace, ["persistence"], "none")
        shutil.copytree(*(site_folder(workspace, name).path for name in NAMES))
        self.runs = ForecastRuns(client, warm, sites, Workspace(workspace))

    async def add(self, name, minutes_ago=None, **parameters):
        """Add a run as a person does, or as the schedule did some minutes ago."""
        return await self.client.create_flow_run_from_deployment(
            self.ids[name],
            parameters=parameters,
            state=Scheduled(scheduled_time=datetime.now(UTC) - timedelta(minutes=minutes_ago or 0)),
            tags=[] if minutes_ago is None else ["auto-scheduled"],
        )

    async def until(self, run, *states):
        """Poll until a run is in one of some states, by default any final one."""
        deadline = time.monotonic() + 180
        while time.monotonic() < deadline:
            await self.runs.poll()
            run = await self.client.read_flow_run(run.id)
            if run.state_name in states if states else run.state.is_final():
                return run
            await asyncio.sleep(0.3)
        raise AssertionError(f"the run is still {run.state_name}")

    async def log(self, run):
        logs = await self.client.read_logs(filters.LogFilter(flow_run_id={"any_": [run.id]}))
        return [(line.level, line.message) for line in logs]

    async def artifact(self, run):
        only = filters.ArtifactFilter(flow_run_id={"any_": [run.id]})
        (artifact,) = await self.client.read_artifacts(artifact_filter=only)
        return artifact

    def blocked(self, name):
        """A site's forecasts wait for this lock, as they would for a network drive."""
        return locked(site_folder(self.workspace, name).lock("forecast"))


@pytest.fixture(scope="module")
def loop():
    with asyncio.Runner() as runner:
        yield runner


@pytest.fixture(scope="module")
def served(loop, prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    workspace = shutil.copytree(empty_workspace, folder / "workspace")
    client, warm = loop.run(get_client().__aenter__()), loop.run(pool.Pool(1).__aenter__())
    yield Served(folder, workspace, client, warm)
    loop.run(warm.__aexit__())
    loop.run(client.__aexit__(None, None, None))


def warm_processes():
    children = [c for c in psutil.Process().children() if c.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if process.__name__ in child.cmdline()]


def test_a_served_run_shows_and_stores_what_the_flow_does(loop, served):
    run = loop.run(served.until(loop.run(served.add("warm-a"))))
    stored = stored_forecasts(served.workspace, "warm-a")
    state = flows.forecast(served.files["warm-a"], served.workspace, return_state=True)
    own = loop.run(served.client.read_flow_run(state.state_details.flow_run_id))

    assert run.state_name == "Completed"
    assert stored["q95"].tolist() == state.result()["q95"].tolist()
    shown, expected = (loop.run(served.artifact(each)) for each in (run, own))
    assert (shown.key, shown.data) == (expected.key, expected.data)
    assert "2023-03-21 11:00" in shown.data
    assert (20, run.state.message) in loop.run(served.log(run))
    for each in (run, own):
        local = each.expected_start_time.astimezone(ZoneInfo("Europe/Madrid"))
        assert each.name == f"warm-a forecast {local:%Y-%m-%d %H:%M}"


def test_a_new_champion_answers_the_next_run_in_the_same_process(loop, served):
    first = loop.run(served.until(loop.run(served.add("warm-a"))))
    before = warm_processes()
    shutil.rmtree(site_folder(served.workspace, "warm-a").path)
    flows.train(served.files["warm-a"], served.workspace, ["smart_persistence"], "none")
    second = loop.run(served.until(loop.run(served.add("warm-a"))))
    assert "by 1-persistence" in first.state.message
    assert "by 1-smart_persistence" in second.state.message
    assert warm_processes() == before != []


def test_a_broken_site_fails_with_its_plain_error_and_the_next_goes_on(loop, served):
    export = served.files["warm-a"].with_name("plant.csv")
    hidden = export.rename(export.with_suffix(".hidden"))
    try:
        added = [loop.run(served.add(name)) for name in NAMES]
        broken, whole = (loop.run(served.until(run)) for run in added)
    finally:
        hidden.rename(export)
    assert (broken.state_name, whole.state_name) == ("Failed", "Completed")
    assert "plant.csv" in broken.state.message
    assert loop.run(served.log(broken)) == [(40, broken.state.message)]
    alert = AlertLog(site_folder(served.workspace, "warm-a")).read()[-1]
    assert (alert.topic, alert.cleared) == ("forecast_failed", None)
    assert alert.text == f"The last forecast failed. {broken.state.message}"
    assert wait_for(lambda: alert_events("warm-a"))[-1]["payload"]["message"] == alert.text


def test_a_site_file_that_no_longer_loads_is_an_alert(loop, served):
    content = (site := served.files["warm-a"]).read_text()
    site.write_text("name: [")
    try:
        run = loop.run(served.until(loop.run(served.add("warm-a"))))
    finally:
        site.write_text(content)
    alert = AlertLog(site_folder(served.workspace, "warm-a")).read()[-1]
    assert (run.state_name, alert.cleared) == ("Failed", None) and "site.yaml, line 1" in alert.text


def test_an_alert_that_no_run_raised_becomes_an_event_too(loop, served):
    AlertLog(site_folder(served.workspace, "warm-b")).update({"late": "It is late."})
    loop.run(served.runs.poll())
    assert wait_for(lambda: alert_events("warm-b"))[0]["event"] == "fahsai.alert.late"


def test_a_site_that_hangs_holds_up_no_other_and_can_be_cancelled(loop, served, monkeypatch):
    monkeypatch.setattr(pool, "SLOW_SECONDS", 0.5)
    with served.blocked("warm-a"):
        hung = loop.run(served.until(loop.run(served.add("warm-a")), "Running"))
        (stuck,) = warm_processes()
        assert loop.run(served.until(loop.run(served.add("warm-b")))).state_name == "Completed"
        assert loop.run(served.client.read_flow_run(hung.id)).state_name == "Running"
        loop.run(served.client.set_flow_run_state(hung.id, Cancelling()))
        assert loop.run(served.until(hung)).state_name == "Cancelled"
        loop.run(served.runs.finish())
        assert not psutil.wait_procs([stuck], 60)[1]


@pytest.mark.parametrize("end", ["stopped after 0.5 seconds", "ended with code"])
def test_a_process_that_overruns_or_dies_is_a_crashed_run(loop, served, monkeypatch, end):
    assert loop.run(served.until(loop.run(served.add("warm-b")))).state_name == "Completed"
    if "stopped" in end:
        monkeypatch.setattr(pool, "TIME_LIMIT_SECONDS", 0.5)
    with served.blocked("warm-a"):
        run = loop.run(served.until(loop.run(served.add("warm-a")), "Running", "Crashed"))
        if "ended" in end:
            warm_processes()[0].kill()
        run = loop.run(served.until(run))
    assert run.state_name == "Crashed" and end in run.state.message
    assert end in AlertLog(site_folder(served.workspace, "warm-a")).read()[-1].text


def test_after_sleep_one_of_the_late_runs_is_issued_and_a_persons_too(loop, served):
    added = [loop.run(served.add("warm-b", minutes)) for minutes in (90, 60, 30, None)]
    ended = [loop.run(served.until(run)) for run in added]
    assert [run.state_name for run in ended] == ["Skipped", "Skipped", "Completed", "Completed"]
    assert all(run.name.startswith("warm-b forecast") for run in ended)


def test_runs_that_a_killed_worker_left_are_marked_or_made_up(loop, served):
    added = [loop.run(served.add("warm-b")) for _ in range(2)]
    for run, state in zip(added, (Running(), Pending()), strict=True):
        loop.run(served.client.set_flow_run_state(run.id, state))
    assert [loop.run(served.until(run)).state_name for run in added] == ["Crashed", "Completed"]


def test_a_site_with_weather_and_no_sources_is_served(loop, served, tmp_path):
    with WeatherServer() as server:
        site = write_solar(tmp_path, READINGS[:1], name="new", sources=[], weather=server.setting)
        flows.train(site, served.workspace, ["physical"], "none")
        run = loop.run(served.until(loop.run(served.add("warm-b", site=str(site), at="now"))))
    assert run.state_name == "Completed" and run.name.startswith("new forecast")
    assert set(stored_forecasts(served.workspace, "new")["status"]) == {"ok"}
