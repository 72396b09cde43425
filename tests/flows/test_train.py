"""Training against a real Prefect server, MLflow store and Great Expectations."""

import json
import shutil
from pathlib import Path

import mlflow
import pandas as pd
import pytest
from command import wait_for
from made_sites import solar_readings, write_site, write_solar
from prefect import get_client
from prefect.client.schemas import filters
from stores import champion_version, mlflow_client, site_folder
from weather_server import WeatherServer

from fahsai import flows
from fahsai.forecasting.models.table import COLUMNS
from fahsai.forecasting.solar.models.baselines import Persistence
from fahsai.forecasting.storage.trainings import Trainings

pytestmark = pytest.mark.usefixtures("prefect_server")

MODELS = ["persistence", "smart_persistence", "xgboost"]


@pytest.fixture(scope="module")
def done(prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    workspace = shutil.copytree(empty_workspace, folder / "work space %20?")
    site = write_solar(folder, name="ฟ้าใส 1")
    state = flows.train(
        site, workspace, MODELS, test_from="2023-03-25", out=folder / "out", return_state=True
    )
    return site, workspace, state.result(), state.state_details.flow_run_id


def test_the_results_are_written_and_ranked_on_validation(done):
    site, _, result, _ = done
    out = site.parent / "out"
    backtest, board = (
        pd.read_parquet(out / "backtest.parquet"),
        pd.read_csv(out / "leaderboard.csv"),
    )
    assert list(backtest) == [*COLUMNS, "observed"]
    assert backtest["issue_time"].min() >= pd.Timestamp("2023-03-25", tz="Europe/Madrid")
    assert backtest.groupby("model").size().nunique() == 1
    assert board["validation_rmse"].is_monotonic_increasing
    rmse = ((backtest["forecast"] - backtest["observed"]) ** 2).groupby(
        backtest["model"]
    ).mean() ** 0.5
    board = board.set_index("model").loc[MODELS]
    assert board["nrmse"].tolist() == pytest.approx((10 * rmse[MODELS]).tolist())
    assert board["skill"].tolist() == pytest.approx(
        (100 * (1 - rmse[MODELS] / rmse["smart_persistence"])).tolist()
    )
    report = result.report.read_text("utf-8")
    for text in (report, result.summary):
        assert "% over climatology_persistence" in text
        assert "irradiance have no issue times" in text
    assert f"{result.leaderboard['model'][0]} is best on validation" in report
    assert "http://" not in report and "https://" not in report


def test_observed_is_the_mean_of_the_raw_readings(done):
    backtest = pd.read_parquet(done[0].parent / "out" / "backtest.parquet")
    means = solar_readings().set_index("time")["P"].resample("30min").mean()
    assert backtest["observed"].to_numpy() == pytest.approx(means[backtest["start"]].to_numpy())


def test_mlflow_has_a_parent_comparable_children_and_trials(done):
    _, workspace, result, flow_run_id = done
    client = mlflow_client(workspace)
    parent = client.get_run(result.mlflow_run_id)
    assert parent.info.status == "FINISHED"
    assert parent.data.tags["data_fingerprint"] and parent.data.tags["version.scikit-learn"]
    assert str(flow_run_id) in parent.data.tags["prefect.flow_run_url"]
    assert "no issue times" in parent.data.tags["note.forecasts_assumed"]
    files = {file.path for file in client.list_artifacts(parent.info.run_id)}
    assert {"site.yaml", "report.html", "validation.csv"} <= files

    def children(run):
        query = f"tags.mlflow.parentRunId = '{run.info.run_id}'"
        return {c.info.run_name: c for c in client.search_runs([run.info.experiment_id], query)}

    models = children(parent)
    assert set(models) == set(MODELS)
    assert len({frozenset(run.data.metrics) for run in models.values()}) == 1
    history = client.get_metric_history(models["xgboost"].info.run_id, "coverage_90_by_step")
    assert sorted(point.step for point in history) == list(range(1, 9))
    trials = children(models["xgboost"])
    assert len(trials) > 1
    assert all(
        {"train_nrmse", "validation_nrmse_mean"} <= set(t.data.metrics) for t in trials.values()
    )


def test_prefect_shows_each_stage_and_the_leaderboard(done):
    _, _, result, flow_run_id = done
    stages = {
        "ingest",
        "validate",
        "preprocess",
        "features",
        "tune",
        "fit",
        "backtest",
        "evaluate",
        "track",
        "promote",
    }
    this_run = filters.FlowRunFilter(id={"any_": [flow_run_id]})
    with get_client(sync_client=True) as client:
        wait_for(
            lambda: (
                stages
                <= {t.name.split()[0] for t in client.read_task_runs(flow_run_filter=this_run)}
            )
        )
        artifacts = {a.description: a.data for a in client.read_artifacts(flow_run_filter=this_run)}
    assert (
        result.mlflow_run_id in artifacts["leaderboard"] and "xgboost" in artifacts["leaderboard"]
    )
    assert "passed" in artifacts["validation"]


def test_the_registered_champion_answers_like_the_flow_after_a_move(done, tmp_path, monkeypatch):
    site, workspace, _, _ = done
    moved = shutil.copytree(workspace, tmp_path / "moved")
    hidden = workspace.rename(workspace.with_name("hidden"))
    try:
        flows.check(site, moved)
        assert not workspace.exists()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_client(moved).tracking_uri)
        model = mlflow.pyfunc.load_model("models:/ฟ้าใส 1@champion")
        first = Trainings(site_folder(moved, "ฟ้าใส 1")).latest().models[0]
        other = mlflow.pyfunc.load_model(f"runs:/{first.mlflow_run}/model")
    finally:
        hidden.rename(workspace)
    table = solar_readings().rename(
        columns={
            "time": "start",
            "P": "power",
            "GHI": "irradiance",
            "air": "temperature",
            "GHI ahead": "irradiance_forecast",
        }
    )
    at = "2023-04-02T11:00:00+02:00"
    answer = model.predict(
        table.assign(end=table["start"] + pd.Timedelta("15min")), params={"at": at}
    )
    expected = flows.forecast(site, moved, at)
    assert set(answer["issue_time"]) == {at}
    assert other.unwrap_python_model().model.name == "persistence"
    assert answer[["forecast", "q05"]].to_numpy() == pytest.approx(
        expected[["forecast", "q05"]].to_numpy()
    )
    assert not [file for file in moved.rglob("*") if file.suffix in (".pkl", ".pickle", ".joblib")]


def test_one_model_failing_loses_no_other(tmp_path, workspace, monkeypatch):
    monkeypatch.setattr(Persistence, "fit", lambda *_: 1 / 0)
    result = flows.train(
        write_solar(tmp_path, power_only=True), workspace, ["persistence", "linear"]
    )
    assert result.leaderboard["model"].tolist() == ["linear"]
    assert result.failures == {"persistence": "ZeroDivisionError: division by zero"}
    assert "persistence failed" in result.report.read_text("utf-8")


def test_a_champion_is_replaced_only_by_a_better_model_and_can_be_restored(tmp_path, workspace):
    from fahsai.cli.rollback import rollback

    def train(days, model, **options):
        site = write_solar(
            tmp_path, solar_readings(60).iloc[: 96 * days], retention={"trainings": 1}
        )
        return flows.train(site, workspace, [model], "none", **options)

    def aliases():
        client = mlflow_client(workspace)
        versions = client.get_registered_model("roof").aliases
        return {
            a: client.get_model_version("roof", v).tags["fahsai.model_version"]
            for a, v in versions.items()
        }

    assert train(40, "persistence").promoted
    assert train(40, "persistence", only_if_changed=True) is None
    assert train(50, "forest", only_if_changed=True).promoted
    refused = train(60, "smart_persistence")
    assert not refused.promoted and "does not beat the baseline" in refused.summary
    logged = mlflow_client(workspace).get_run(refused.mlflow_run_id).data
    assert logged.tags["promoted"] == "False"
    assert logged.metrics["promotion_champion"] < logged.metrics["promotion_challenger"]
    assert not train(60, "persistence").promoted
    assert sorted(path.name for path in site_folder(workspace).trainings.iterdir()) == [
        "0001",
        "0002",
        "0004",
    ]
    states = list((workspace / "mlflow").rglob("state.zip"))  # in the logged model and in its run
    assert (len(states), len({file.stat().st_ino for file in states})) == (10, 5)
    assert aliases() == {"champion": "2-forest-refit", "previous": "1-persistence-refit"}

    rollback(tmp_path / "site.yaml", workspace)
    assert champion_version(workspace) == "1-persistence-refit"
    assert aliases() == {"champion": "1-persistence-refit"}


def test_training_again_on_the_same_data_keeps_the_champion(done, tmp_path):
    site, workspace = done[0], shutil.copytree(done[1], tmp_path / "copy")
    before = champion_version(workspace, "ฟ้าใส 1")
    chosen = done[2].leaderboard.query("chosen")["model"].tolist()
    again = flows.train(site, workspace, chosen, test_from="2023-03-25")
    assert not again.promoted and f"the same model as {before}" in again.summary
    assert champion_version(workspace, "ฟ้าใส 1") == before


def test_a_rollback_needs_no_mlflow(done, tmp_path, monkeypatch, capsys):
    from fahsai.cli.rollback import rollback

    moved = shutil.copytree(done[1], tmp_path / "moved")
    trainings = Trainings(site_folder(moved, "ฟ้าใส 1"))
    before = trainings.champion()
    trainings.promote(before.model_copy(update={"name": "regretted"}))
    (moved / "mlflow" / "mlflow.db").write_text("damaged")
    (moved / "mlflow" / "store.json").unlink()
    rollback(done[0], moved)
    assert trainings.champion() == before
    assert "in place of 1-regretted" in capsys.readouterr().out


def test_a_file_given_as_out_is_refused_before_any_work(tmp_path, workspace):
    site = write_solar(tmp_path)
    with pytest.raises(flows.FahsaiError, match=r"site\.yaml is a file"):
        flows.train(site, workspace, out=site / "results")
    assert champion_version(workspace) is None


def test_data_that_fails_validation_stops_the_run_and_leaves_a_report(tmp_path, workspace):
    in_watts = solar_readings().assign(P=lambda table: 1000 * table["P"])
    with pytest.raises(flows.FahsaiError, match="W given as kW"):
        flows.train(write_solar(tmp_path, in_watts), workspace, ["persistence"])
    assert "FAILED" in (site_folder(workspace).path / "check.html").read_text("utf-8")
    assert champion_version(workspace) is None
    assert list(site_folder(workspace).trainings.iterdir()) == []


@pytest.mark.parametrize(("kind", "model"), [("load", "adaptive"), ("peak", "gp")])
def test_every_kind_runs_the_same_flows(tmp_path, workspace, kind, model):
    site = write_site(kind, tmp_path)
    result = flows.train(site, workspace, [model], "none")
    assert result.leaderboard["skill"][0] > 0
    backtest = pd.read_parquet(result.report.with_name("backtest.parquet"))
    for time in backtest["issue_time"].unique()[[0, 5]]:
        live = flows.forecast(site, workspace, time.isoformat())
        tested = backtest[backtest["issue_time"] == time].merge(live, on="step")
        assert tested["q95_y"].to_numpy() == pytest.approx(tested["q95_x"].to_numpy())
    assert len(flows.forecast(site, workspace)) == 24
    assert flows.monitor(site, workspace, retrain=False).scores["n"].max() > 24


def test_a_new_meter_gets_forecasts_after_25_hours(tmp_path, workspace):
    site = write_site("load", tmp_path)
    meter = next(tmp_path.glob("*meter.csv"))
    meter.write_text("".join(meter.read_text().splitlines(keepends=True)[:26]))
    result = flows.train(site, workspace)
    assert (result.promoted, result.failures) == (True, {})
    table = flows.forecast(site, workspace)
    assert set(table["model"]) == {"blend"}
    assert (table["q05"] < table["q95"]).all()


def test_a_site_without_readings_is_trained_and_says_that_nothing_was_scored(tmp_path, workspace):
    def train(**keys):
        site = write_solar(tmp_path, solar_readings(1), sources=[], weather=server.setting, **keys)
        return flows.train(site, workspace)

    with WeatherServer() as server:
        first, again, edited = train(), train(), train(tilt=40)
        flows.forecast(tmp_path / "site.yaml", workspace)
        assert flows.monitor(tmp_path / "site.yaml", workspace).scores.empty
    assert [first.promoted, again.promoted, edited.promoted] == [True, False, True]
    assert "have not been checked" in first.summary and "nan" not in first.summary.split()
    assert 'href="https://open-meteo.com/"' in first.report.read_text("utf-8")


def test_a_fleet_isolates_failures(tmp_path, workspace):
    sites = [
        write_solar(tmp_path / "a", solar_readings(2), name="short"),
        write_solar(tmp_path / "b", name="sound"),
        write_solar(tmp_path / "c", name="sound"),
        Path("absent.yaml"),
    ]
    fleet = flows.train_fleet(sites, workspace, ["linear"], out=tmp_path / "out")
    assert [result.site for result in fleet.trained] == ["sound"]
    assert (tmp_path / "out" / "sound" / "report.html").exists()
    causes = json.dumps([fleet.failed[sites[i]] for i in (0, 2, 3)])
    assert all(words in causes for words in ("too little history", "its own name", "Cannot open"))
