"""The commands, as whole processes."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from command import environment, read_forecast, run_cli
from made_sites import solar_readings, write_solar

from fahsai.forecasting.models.table import COLUMNS

AT = "2023-04-01T12:00:00+02:00"

ENDS_IN_A_BURST = """
from fahsai.servers.session import flow_session
with flow_session(None):
    from prefect import flow
    from fahsai.tasks.runs.stage import stage
    quick = stage("quick")(lambda: None)
    flow(lambda: [quick() for _ in range(50)])()
"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """A first run in a new folder with no server, beside a user's own `flows` and `tasks`."""
    folder = tmp_path_factory.mktemp("first")
    (folder / "flows").mkdir()
    for name in ("flows/__init__.py", "tasks.py"):
        (folder / name).write_text("raise SystemExit('the wrong module')")
    arguments = ["demo", "--models", "smart_persistence,linear"]
    return folder, run_cli(*arguments, cwd=folder, PREFECT_API_URL=None, PREFECT_HOME=None)


def test_the_demo_prints_its_leaderboard_and_only_its_own_progress(demo):
    folder, done = demo
    assert [line.split()[0] for line in done.stdout.splitlines()[1:4]] == [
        "Model",
        "linear",
        "smart_persistence",
    ]
    assert Path(done.stdout.partition("Report: ")[2].splitlines()[0]).exists()
    assert all(line[2] == ":" or line.startswith("warning: ") for line in done.stderr.splitlines())
    assert {path.name for path in folder.iterdir()} == {"flows", "tasks.py", "fahsai-workspace"}


def test_the_command_that_the_demo_suggests_gives_a_forecast(demo):
    folder, done = demo
    suggested = next(line for line in done.stdout.splitlines() if "fahsai forecast" in line)
    table = read_forecast(
        run_cli(*suggested.partition("fahsai ")[2].split("#")[0].split(), cwd=folder).stdout
    )
    assert list(table) == COLUMNS
    assert table["step"].tolist() == list(range(1, 9))
    assert table["forecast"].max() > 0


def test_a_commands_last_tasks_are_recorded_before_its_server_stops(demo):
    folder, _ = demo
    command = [sys.executable, "-P", "-c", ENDS_IN_A_BURST]
    subprocess.run(command, cwd=folder, env=environment(PREFECT_API_URL=None), check=True)
    with closing(sqlite3.connect(folder / "fahsai-workspace/prefect/prefect.db")) as database:
        states = database.execute("SELECT state_name FROM task_run WHERE name = 'quick'").fetchall()
    assert states == [("Completed",)] * 50


@pytest.fixture(scope="module")
def trained(prefect_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    site = write_solar(folder)
    options = ["--models", "xgboost,persistence", "--tune", "none", "--test-from", "2023-03-27"]
    run_cli("train", site, *options, "--out", "out", cwd=folder)
    return folder


@pytest.mark.parametrize("model", [[], ["--model", "persistence"]])
def test_forecast_at_equals_the_backtest(trained, model):
    live = read_forecast(run_cli("forecast", "site.yaml", "--at", AT, *model, cwd=trained).stdout)
    backtest = pd.read_parquet(trained / "out" / "backtest.parquet")
    tested = backtest[(backtest["issue_time"] == AT) & (backtest["model"] == live["model"][0])]
    assert live["model"][0] == ("persistence" if model else "xgboost")
    for column in ("forecast", "q05", "q95"):
        assert live[column].to_numpy() == pytest.approx(tested[column].to_numpy())


def test_the_environment_can_name_the_workspace(trained, tmp_path):
    workspace = trained / "fahsai-workspace"
    done = run_cli("forecast", trained / "site.yaml", cwd=tmp_path, FAHSAI_WORKSPACE=workspace)
    assert set(read_forecast(done.stdout)["model"]) == {"xgboost"}
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["read", "forecast"])
def test_the_quick_commands_start_neither_prefect_nor_mlflow(trained, command):
    done = run_cli(command, "site.yaml", cwd=trained, PYTHONPROFILEIMPORTTIME=1)
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pandas" in modules
    assert not {"prefect", "mlflow", "great_expectations"} & modules


def missing_column(folder):
    write_solar(folder, solar_readings(20).rename(columns={"P": "Pac"}))


def empty_file(folder):
    write_solar(folder)
    (folder / "plant.csv").write_text("")


@pytest.mark.parametrize(
    ("write", "options", "words"),
    [
        (missing_column, [], "Pac"),
        (empty_file, [], "plant.csv"),
        (lambda f: write_solar(f, timezone="Europe/Madird"), [], "Europe/Madrid"),
        (lambda f: write_solar(f, solar_readings(2)), [], "at least 3 days"),
        (lambda f: write_solar(f, capacity="10 W"), [], "W given as kW"),
        (lambda f: write_solar(f, models={"forest": {"n_estimator": 5}}), [], "'n_estimators'"),
        (write_solar, ["--models", "forrest"], "'forest'"),
        (write_solar, ["--test-from", "March"], "2024-03-01"),
        (lambda folder: None, [], "fahsai init"),
    ],
)
def test_bad_input_gets_a_short_message_with_the_remedy(
    prefect_server, tmp_path, workspace, write, options, words
):
    write(tmp_path)
    done = run_cli("train", "site.yaml", *options, "--workspace", workspace, expect=2, cwd=tmp_path)
    message = done.stderr.partition("error: ")[2]
    assert words in message
    assert len(message) < 500
    assert done.stdout == ""


def test_a_forecast_before_any_training_says_what_to_run(tmp_path):
    done = run_cli("forecast", write_solar(tmp_path), expect=2, cwd=tmp_path)
    assert "fahsai train" in done.stderr


def test_a_script_that_imports_prefect_first_still_gets_our_settings():
    code = (
        "import prefect.settings, fahsai.flows\n"
        "print(prefect.settings.get_current_settings().server.ephemeral.startup_timeout_seconds)"
    )
    unset = environment(PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS=None)
    assert subprocess.check_output([sys.executable, "-c", code], env=unset).strip() == b"300"
