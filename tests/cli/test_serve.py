"""`fahsai serve`, with its real servers and schedules.

It serves the first release's workspace, to which one new site was added.
"""

import os
import signal
import socket
import subprocess
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import pandas as pd
import psutil
import pytest
import yaml
from command import FAHSAI, environment, run_cli, wait_for
from made_sites import write_solar
from released import SITES, VALUES, released_forecasts, unpack
from stores import champion_version, stored_forecasts

from fahsai.servers.ports import claim_port

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C as SIGINT")

ON_ITS_OWN = {"PREFECT_API_URL": None, "PREFECT_HOME": None, "PREFECT_UI_URL": None}
LEFT_ALONE = {
    "schedules": dict.fromkeys(["train", "forecast", "monitor"], "off"),
    "retention": {"run_log_days": 36500},
}


def default_port_busy():
    try:
        return socket.create_server(("127.0.0.1", 8400))
    except OSError:  # it is busy already
        return nullcontext()


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    released = unpack(folder)
    for path in released.values():
        path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | LEFT_ALONE))
    schedules = {"forecast": "* * * * *"}
    site = write_solar(folder, name="farm", models=["persistence"], schedules=schedules)
    run_cli("train", site, cwd=folder, **ON_ITS_OWN)
    ports = ["--prefect-port", str(claim_port()), "--mlflow-port", str(claim_port())]
    command = [*FAHSAI, "serve", site.name, *released.values(), *ports]
    with (
        default_port_busy(),
        subprocess.Popen(
            command, cwd=folder, env=environment(**ON_ITS_OWN), stdout=subprocess.PIPE, text=True
        ) as process,
    ):
        try:
            overview, prefect, mlflow = (process.stdout.readline().split()[-1] for _ in range(3))
            with httpx.Client(base_url=f"{prefect}/api", timeout=120) as api:
                yield SimpleNamespace(
                    process=process,
                    api=api,
                    overview=overview,
                    prefect=prefect,
                    mlflow=mlflow,
                    site=site,
                    released=released,
                    workspace=folder / "fahsai-workspace",
                )
        finally:
            process.terminate()


def deployments(served):
    return {d["name"]: d for d in served.api.post("/deployments/filter").json()}


def ended_runs(served, deployment, **filters):
    """Wait for a deployment's first runs to end."""
    query = {
        "deployments": {"name": {"any_": [deployment]}},
        "flow_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}, **filters},
    }
    return wait_for(lambda: served.api.post("/flow_runs/filter", json=query).json(), 600)


def mlflow_runs(served, site):
    base = served.mlflow.partition("/#")[0] + "/api/2.0/mlflow"
    with httpx.Client(base_url=base, timeout=60) as api:
        found = api.get("/experiments/get-by-name", params={"experiment_name": site}).json()
        query = {"experiment_ids": [found["experiment"]["experiment_id"]]}
        return api.post("/runs/search", json=query).json()["runs"]


def test_the_first_link_is_the_guarded_overview_on_a_free_port(served):
    assert httpx.URL(served.overview).port != 8400
    health = f"{served.overview}/api/health"
    assert httpx.get(health, timeout=60).status_code == 200
    assert httpx.get(health, headers={"Origin": "http://other.test"}).status_code == 403


def test_both_uis_answer_and_show_the_earlier_run(served):
    for link in (served.prefect, served.mlflow):
        page = httpx.get(link, headers={"Accept": "text/html"}, follow_redirects=True, timeout=60)
        assert "<html" in page.text
    assert "/runs?workflowType=machine_learning&viewStateShareKey=" in served.mlflow
    runs = mlflow_runs(served, "farm")
    assert {"training 1", "persistence"} <= {run["info"]["run_name"] for run in runs}
    (training,) = (run for run in runs if run["info"]["run_name"] == "training 1")
    tags = {tag["key"]: tag["value"] for tag in training["data"]["tags"]}
    path = httpx.URL(tags["prefect.flow_run_url"]).path
    moved = httpx.get(served.prefect + path, timeout=60).headers["location"]
    assert moved == f"/v2/runs/flow-run/{path.rpartition('/')[2]}"
    query = {"flow_runs": {"id": {"any_": [path.rpartition("/")[2]]}}}
    tasks = served.api.post("/task_runs/filter", json=query).json()
    assert {"ingest", "retain"} <= {t["name"] for t in tasks if t["state_type"] == "COMPLETED"}


def test_each_deployment_has_described_parameters_and_schedules_in_the_sites_zone(served):
    found = deployments(served)
    jobs = ("train", "forecast", "monitor", "check", "audit", "promote")
    assert set(found) == {f"{site}-{job}" for site in ("farm", *served.released) for job in jobs}
    for deployment in found.values():
        assert all(
            p["description"] for p in deployment["parameter_openapi_schema"]["properties"].values()
        )
    assert found["farm-train"]["parameters"]["models"] == ["persistence"]
    (weekly,) = found["farm-train"]["schedules"]
    assert (weekly["schedule"]["cron"], weekly["schedule"]["timezone"]) == (
        "0 2 * * 1",
        "Europe/Madrid",
    )
    assert weekly["parameters"] == {"only_if_changed": True}
    assert found["farm-check"]["schedules"] == []


@pytest.mark.parametrize("name", SITES["first"])
def test_a_released_site_keeps_its_runs_and_is_served_with_the_same_forecast(served, name):
    champion = champion_version(served.workspace, name).removeprefix("1-")
    expected = released_forecasts(served.released[name])[champion]

    def shows_the_released_forecast():
        answer = httpx.get(f"{served.overview}/api/sites/{name}/forecast", timeout=60).json()
        shown = pd.DataFrame(answer["forecast"])[VALUES].to_numpy()
        return shown == pytest.approx(expected[VALUES].to_numpy(), rel=1e-4)

    assert shows_the_released_forecast()
    assert httpx.get(f"{served.overview}/sites/{name}", timeout=60).status_code == 200
    (training,) = (r for r in mlflow_runs(served, name) if r["info"]["run_name"] == "training 1")
    tags = {tag["key"]: tag["value"] for tag in training["data"]["tags"]}
    run_id = tags["prefect.flow_run_url"].rpartition("/")[2]
    assert served.api.get(f"/flow_runs/{run_id}").json()["state_name"] == "Completed"

    (served.workspace / "sites" / name / "latest.csv").unlink()
    path = f"/deployments/{deployments(served)[f'{name}-forecast']['id']}/create_flow_run"
    at = expected["issue_time"].iloc[0].isoformat()
    served.api.post(path, json={"parameters": {"at": at}}).raise_for_status()
    assert [run["state_name"] for run in ended_runs(served, f"{name}-forecast")] == ["Completed"]
    assert shows_the_released_forecast()


def test_a_training_that_a_person_starts_runs_though_nothing_changed(served):
    path = f"/deployments/{deployments(served)['farm-train']['id']}/create_flow_run"
    served.api.post(path, json={"name": "by hand"}).raise_for_status()
    (run,) = ended_runs(served, "farm-train", name={"any_": ["by hand"]})  # not Monday's own
    assert run["state_name"] == "Completed"
    assert (served.workspace / "sites" / "farm" / "trainings" / "0002").exists()


def test_the_forecast_schedule_fires_by_the_clock(served):
    run = ended_runs(served, "farm-forecast")[0]
    assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True)
    assert run["name"].startswith("farm forecast 20")
    stored = stored_forecasts(served.workspace, "farm")
    assert datetime.now(UTC) - stored["issue_time"].max() < timedelta(hours=1)
    assert set(stored["status"]) == {"fallback"}  # the made-up data ended in 2023


def test_a_killed_worker_shows_in_the_health_and_comes_back_despite_a_broken_site_file(served):
    def health():
        return httpx.get(f"{served.overview}/api/health", timeout=60).status_code

    text = served.site.read_text("utf-8")
    served.site.write_text("name: [")
    family = psutil.Process(served.process.pid).children(recursive=True)
    next(p for p in family if p.cmdline()[2:3] == ["fahsai.servers.worker.main"]).kill()
    wait_for(lambda: health() == 503)
    wait_for(lambda: health() == 200)
    served.site.write_text(text, "utf-8")


def test_a_second_serve_is_refused(served):
    done = run_cli("serve", served.site, "--workspace", served.workspace, expect=2, **ON_ITS_OWN)
    assert "already served" in done.stderr


def test_ctrl_c_leaves_no_process_behind(served):
    family = psutil.Process(served.process.pid).children(recursive=True)
    assert len(family) >= 6
    served.process.send_signal(signal.SIGINT)
    assert served.process.wait(90) == 0
    wait_for(lambda: not any(alive(process) for process in family), 30)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("option", ["--mlflow-port", "--port"])
def test_a_busy_port_is_named_with_its_option(tmp_path, option):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        ports = ["--prefect-port", claim_port(), "--mlflow-port", claim_port(), option, port]
        done = run_cli("serve", write_solar(tmp_path), *ports, expect=2, cwd=tmp_path, **ON_ITS_OWN)
    assert f"Port {port}" in done.stderr and option in done.stderr
