"""MLflow stores that are shared, slow or out of reach."""

import math
import shutil
import socket
import traceback

import pytest
from made_sites import solar_readings, write_solar
from mlflow.exceptions import MlflowException

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.trainings import StoredModel
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.ports import HOST, claim_port
from fahsai.tasks.runs.site_run import SiteRun
from fahsai.tasks.tracking import connection
from fahsai.tasks.tracking.registry import log_model, mirror_champions
from fahsai.tasks.tracking.tracker import Tracker, tracked_run


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return load_site(write_solar(tmp_path_factory.mktemp("site"), solar_readings(2)))


@pytest.fixture
def shared(empty_workspace, tmp_path, monkeypatch):
    """The user's own database."""
    database = shutil.copy(empty_workspace / "mlflow" / "mlflow.db", tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{database}")


def tracker_in(folder, site):
    return Tracker(SiteRun(site, Workspace.open(folder)))


def stored_model(tracker, training=1):
    with tracker.start("linear", "model") as run:
        logged = tracker.client.create_logged_model(tracker.experiment_id, "model", run.id)
    return StoredModel(
        training=training,
        name="linear",
        fitted_until="2024-01-01T00:00:00+00:00",
        scores={},
        mlflow_experiment=tracker.experiment_id,
        mlflow_run=run.id,
        mlflow_model=logged.model_id,
    )


def champion_run(tracker):
    return tracker.client.get_model_version_by_alias("roof", "champion").run_id


@pytest.mark.parametrize("scheme", ["http", "postgresql+psycopg", "mysql+nodriver"])
@pytest.mark.parametrize("password", ["sesame", "ses%40ame", "se/sesame", "se@sesame#1"])
def test_a_store_out_of_reach_gives_a_plain_error_without_the_password(
    site, tmp_path, monkeypatch, scheme, password
):
    if "@" in password or "/" in password:  # a library would look up a part of it as a host name
        monkeypatch.setattr(socket, "getaddrinfo", no_such_host)
    address = f"{HOST}:{claim_port()}/mlflow"
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{scheme}://ann:{password}@{address}")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with pytest.raises(StorageError, match="Check MLFLOW_TRACKING_URI") as raised:
        tracker_in(tmp_path, site)
    assert f"{scheme}://{address}" in str(raised.value)
    shown = "".join(traceback.format_exception(raised.value))
    assert "sesame" not in shown and password not in shown


def no_such_host(host, *arguments, **options):
    raise socket.gaierror(f"No host {host}")


def test_a_database_that_stays_silent_is_given_up(site, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_ANSWER_SECONDS", 0.2)
    with socket.create_server((HOST, 0)) as silent:
        uri = f"postgresql+psycopg://{HOST}:{silent.getsockname()[1]}/mlflow"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        with pytest.raises(StorageError, match="no answer within"):
            tracker_in(tmp_path, site)


def test_the_workspaces_database_is_left_alone_while_another_is_named(site, shared, tmp_path):
    own = tmp_path / "a" / "mlflow"
    own.mkdir(parents=True)
    tracker_in(tmp_path / "a", site)
    assert list(own.iterdir()) == []


def test_another_workspaces_runs_and_champion_are_left_alone(site, shared, tmp_path):
    first, second = (tracker_in(tmp_path / name, site) for name in "ab")
    champion = stored_model(first)
    mirror_champions(first, [champion])
    with first.start("theirs", "training") as theirs, second.start("ours", "training") as ours:
        second.close_killed(("training",), ours)
        assert first.client.get_run(theirs.id).info.status == "RUNNING"
    mirror_champions(second, [stored_model(second)])
    assert champion_run(first) == champion.mlflow_run
    assert len(first.client.search_model_versions()) == 1

    moved = tracker_in((tmp_path / "a").rename(tmp_path / "moved"), site)
    successor = stored_model(moved, training=2)
    mirror_champions(moved, [champion, successor])
    assert champion_run(first) == successor.mlflow_run


def test_a_deleted_experiment_is_restored_only_by_the_workspace_that_made_it(
    site, shared, tmp_path
):
    first = tracker_in(tmp_path / "a", site)
    first.client.delete_experiment(first.experiment_id)
    with pytest.raises(StorageError, match="Restore it in MLflow"):
        tracker_in(tmp_path / "b", site)
    assert tracker_in(tmp_path / "a", site).experiment_id == first.experiment_id


def test_only_a_deleted_model_loses_its_alias(site, workspace, monkeypatch):
    def time_out(model_id):
        raise MlflowException("API request failed with timeout exception")

    tracker = tracker_in(workspace, site)
    champion = stored_model(tracker)
    mirror_champions(tracker, [champion])
    with monkeypatch.context() as patch, pytest.raises(MlflowException, match="timeout"):
        patch.setattr(tracker.client, "get_logged_model", time_out)
        mirror_champions(tracker, [champion])
    assert champion_run(tracker) == champion.mlflow_run
    tracker.client.delete_logged_model(champion.mlflow_model)
    mirror_champions(tracker, [champion])
    assert tracker.client.get_registered_model("roof").aliases == {}


def test_a_model_holds_nothing_from_the_working_directory(site, workspace, tmp_path, monkeypatch):
    from fahsai.forecasting import serving

    monkeypatch.setattr(serving, "load_model", lambda folder: None)
    monkeypatch.chdir(tmp_path)
    for name in ("uv.lock", "pyproject.toml", ".python-version"):
        (tmp_path / name).write_text("# private")
    (tmp_path / "model").mkdir()
    with tracker_in(workspace, site).start("linear", "model") as run:
        log_model(run, tmp_path / "model")
    files = [file for file in (workspace / "mlflow" / "artifacts").rglob("*") if file.is_file()]
    assert "MLmodel" in [file.name for file in files]
    assert [file.name for file in files if b"# private" in file.read_bytes()] == []


def test_a_run_holds_no_password_from_the_site_file_or_an_error(workspace, tmp_path):
    path = write_solar(tmp_path, solar_readings(2))
    path.write_text(f"{path.read_text()}# http://ann:sesame@host\n")
    run = SiteRun(load_site(path), Workspace.open(workspace))
    with pytest.raises(OSError), tracked_run(run, "check"):
        raise OSError("No answer from http://ann:sesame@host")
    stored = b"".join(f.read_bytes() for f in (workspace / "mlflow").rglob("*") if f.is_file())
    assert stored.count(b"http://***@host") >= 2
    assert b"sesame" not in stored


def test_no_name_or_value_is_refused(site, workspace):
    names = ["ฟ้า", "ฟ่า", "a[0]", "../up", "a//b", "", ".", "x" * 300, "x" * 301]
    tracker = tracker_in(workspace, site)
    with tracker.start("ฟ้า" * 200, "model") as run:
        run.log_params(dict.fromkeys(names, "ใส\0\ud800" * 3000))
        run.set_tags(dict.fromkeys(names, "ใส" * 9000))
        run.log_metrics(dict.fromkeys(names, 1.0))
    logged = tracker.client.get_run(run.id).data
    assert len(logged.params) == len(logged.metrics) == len(names)
    assert set(logged.params) <= set(logged.tags)


def test_monitoring_adds_steps_to_one_run_and_shows_nothing_stale(site, workspace):
    tracker = tracker_in(workspace, site)
    with pytest.raises(OSError), tracker.start("monitor", "monitor") as first:
        first.log_metrics({"recent": 1, "all": 2})
        first.set_tags({"alert.drift": "The error has grown."})
        raise OSError("No answer")
    with tracker.start("monitor", "monitor") as second:
        second.log_metrics({"all": 3})
    (run,) = tracker.client.search_runs([tracker.experiment_id])
    assert run.info.status == "FINISHED" and not {"error", "alert.drift"} & set(run.data.tags)
    assert math.isnan(run.data.metrics["recent"])
    history = tracker.client.get_metric_history(first.id, "all")
    assert [(point.step, point.value) for point in history] == [(0, 2), (1, 3)]
