"""The workspace's MLflow server, and the link that opens it."""

import json
import shutil
from pathlib import Path

import httpx
import mlflow
import pytest
from made_sites import solar_readings, write_solar

from fahsai import flows
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.ports import HOST, claim_port
from fahsai.servers.supervisor import mlflow_server
from fahsai.tasks.runs.site_run import SiteRun
from fahsai.tasks.tracking.tracker import Tracker


@pytest.fixture(scope="module")
def served(empty_workspace, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("served"), claim_port()
    workspace = Workspace.open(shutil.copytree(empty_workspace, folder / "workspace"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FAHSAI_ALLOWED_HOSTS", "mlflow.example.org")
        server = mlflow_server(workspace, port)
    server.start()
    server.wait_until()
    with httpx.Client(base_url=f"http://{HOST}:{port}/ajax-api/2.0/mlflow", timeout=120) as api:
        yield workspace, api
    server.stop()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "localhost:9999", "origin": "http://localhost:9999"}, 200),
        ({"host": "mlflow.example.org", "origin": "https://mlflow.example.org"}, 200),
        ({"origin": "http://localhost:3000"}, 403),
        ({"origin": "https://example.com"}, 403),
        ({"host": "192.168.1.2"}, 403),
    ],
)
def test_it_answers_only_its_own_pages(served, headers, status):
    _, api = served
    answer = api.post("/experiments/search", json={"max_results": 1}, headers=headers)
    assert answer.status_code == status


def test_a_link_given_before_any_training_shows_the_latest_one_best_first(
    served, prefect_server, tmp_path
):
    workspace, api = served
    site = write_solar(tmp_path, solar_readings(20))
    tracker = Tracker(SiteRun(load_site(site), workspace))
    key = tracker.leaderboard_url().partition("viewStateShareKey=")[2]
    with tracker.start("of another training", "model"):
        pass
    result = flows.train(site, workspace.root, ["smart_persistence", "persistence"], "none")

    tags = tracker.client.get_experiment(tracker.experiment_id).tags
    view = json.loads(json.loads(tags[f"mlflow.sharedViewState.{key}"])["state"])
    search = {
        "experiment_ids": [tracker.experiment_id],
        "filter": view["searchFilter"],
        "order_by": [f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"],
    }
    runs = api.post("/runs/search", json=search).json()["runs"]
    assert [run["info"]["run_name"] for run in runs] == result.leaderboard["model"].tolist()
    logged = {f"metrics.`{metric['key']}`" for metric in runs[0]["data"]["metrics"]}
    assert {"metrics.`nrmse`", "metrics.`skill`"} <= logged & set(view["selectedColumns"])


def test_mlflows_ui_still_reads_saved_views_under_these_names():
    scripts = (Path(mlflow.__file__).parent / "server/js/build/static/js").glob("main.*.js")
    source = "".join(script.read_text("utf-8") for script in scripts)
    assert '"mlflow.sharedViewState."' in source
    assert '"viewStateShareKey"' in source
