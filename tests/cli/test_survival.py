"""The champion and the stored forecasts outlive kills, a full disk and commands run at once."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from command import read_forecast, run_cli, run_python
from made_sites import solar_readings, write_solar
from prefect import get_client
from prefect.client.schemas import filters
from stores import champion_version, mlflow_client, site_folder, stored_forecasts

from fahsai import flows

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses SIGKILL and file size limits")

READINGS = solar_readings(45)
TRAIN = ["--models", "linear", "--tune", "none"]

# Runs the command line, and is killed outright on reaching a function.
KILLED_AT = """
import inspect, pkgutil, sys
def die(*arguments, **keywords):
    import signal
    signal.raise_signal(signal.SIGKILL)
target = pkgutil.resolve_name(sys.argv.pop(1))
function = inspect.unwrap(getattr(target, "fn", target))
function.__signature__, function.__code__ = inspect.signature(function), die.__code__
from fahsai.cli.main import main
main()
"""
LIMITED = """
import resource, signal, sys
sys.dont_write_bytecode = True  # Python 3.11 would cut it short at the limit, and then load it
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
from fahsai.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def first(prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    workspace = shutil.copytree(empty_workspace, folder / "workspace")
    site = write_solar(folder, READINGS[: 96 * 30 + 40])
    flows.train(site, workspace, ["persistence"])
    flows.forecast(site, workspace)
    return workspace


@pytest.fixture
def workspace(first, tmp_path):
    return shutil.copytree(first, tmp_path / "workspace")


@pytest.fixture
def site(tmp_path):
    return write_solar(tmp_path, READINGS)


def assert_whole(site, workspace, champion):
    assert champion_version(workspace) == champion
    assert set(flows.forecast(site, workspace)["status"]) == {"ok"}
    assert stored_forecasts(workspace).groupby("issue_time").size().tolist() == [8, 8]


def test_a_kill_at_each_stage_of_training_loses_nothing(site, workspace):
    stages = [
        "fahsai.tasks.data.preprocess:preprocess",
        "fahsai.forecasting.base.state:write_state",
        "fahsai.tasks.tracking.registry:_package",
        "fahsai.tasks.training.report:report_training",
        "fahsai.forecasting.storage.trainings:Trainings.promote",
    ]
    for stage in stages:
        assert (
            run_python(KILLED_AT, stage, "train", site, *TRAIN, "--workspace", workspace).returncode
            == -9
        )
        assert_whole(site, workspace, "1-persistence-refit")
    last = "fahsai.tasks.tracking.registry:mirror_champions"
    assert (
        run_python(KILLED_AT, last, "train", site, *TRAIN, "--workspace", workspace).returncode
        == -9
    )
    assert_whole(site, workspace, "7-linear-refit")

    flows.train(site, workspace, ["linear"], "none")
    assert not list(site_folder(workspace).path.rglob("*.partial"))
    client = mlflow_client(workspace)
    registered = client.get_model_version_by_alias("roof", "champion")
    assert registered.tags["fahsai.model_version"] == champion_version(workspace)
    assert not client.search_runs(
        [client.get_experiment_by_name("roof").experiment_id], "attributes.status = 'RUNNING'"
    )
    with get_client(sync_client=True) as prefect:
        runs = prefect.read_flow_runs(flow_filter=filters.FlowFilter(name={"any_": ["train"]}))
    states = [run.state_name for run in runs if run.parameters["workspace"] == str(workspace)]
    assert sorted(states) == ["Completed", *["Crashed"] * 6]


def test_a_full_disk_loses_nothing_and_the_forecast_is_still_printed(site, workspace):
    training = run_python(LIMITED, "train", site, *TRAIN, "--workspace", workspace)
    forecast = run_python(LIMITED, "forecast", site, "--workspace", workspace)
    for done in (training, forecast):
        assert done.returncode == 1
        assert "disk is full" in done.stderr and "Traceback" not in done.stderr
    assert set(read_forecast(forecast.stdout)["status"]) == {"ok"}
    assert_whole(site, workspace, "1-persistence-refit")
    assert flows.train(site, workspace, ["linear"], "none").promoted


def test_trainings_started_together_take_turns_and_forecasts_go_on(site, workspace):
    commands = [["train", site, *TRAIN]] * 2 + [["forecast", site]] * 2
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda command: run_cli(*command, "--workspace", workspace), commands))
    client = mlflow_client(workspace)
    experiment = client.get_experiment_by_name("roof").experiment_id
    _, second, third = client.search_runs(
        [experiment], "tags.`fahsai.role` = 'training'", order_by=["start_time"]
    )
    assert second.info.end_time <= third.info.start_time
    assert_whole(site, workspace, "2-linear-refit")
