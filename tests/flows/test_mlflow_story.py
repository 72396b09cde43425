"""What MLflow shows of a site's trainings."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import parse_qs

import mlflow
import pandas as pd
import pytest
import sklearn
from made_sites import solar_readings, write_solar
from prefect import get_client
from prefect.client.schemas import filters
from stores import mlflow_client

from fahsai import flows

pytestmark = pytest.mark.usefixtures("prefect_server")

OWN = "ลม.v2"
MODELS = {
    "svr": {"grid": {"C": [32, 128], "gamma": [0.01, 0.1]}},
    OWN: {
        "model": "sklearn.ensemble.HistGradientBoostingRegressor",
        "max_iter": 5,
        "features": {"lags": 2},
        "grid": {"interaction_cst": [[[0, 1], [2]], [[999]]]},  # there is no column 999
    },
    "broken": {"model": "sklearn.neighbors.KNeighborsRegressor", "n_neighbors": 10**7},
    "physical": {},  # it needs a weather forecast
    "persistence": {},
}
READINGS = solar_readings(20)


def write_site(folder, **keys):
    return write_solar(folder, READINGS, power_only=True, models=MODELS, **keys)


def runs_by_name(client):
    found = client.search_runs([client.get_experiment_by_name("roof").experiment_id])
    return {run.info.run_name: run for run in found}


def datasets(run):
    return {data.dataset.name: data.dataset for data in run.inputs.dataset_inputs}


def files(client, run):
    return {file.path for file in client.list_artifacts(run.info.run_id)}


def links(markdown):
    return dict(re.findall(r"\[(.+?)\]\((.+?)\)", markdown))


def saved_views(client):
    tags = client.get_experiment_by_name("roof").tags
    views = [json.loads(value) for key, value in tags.items() if "sharedViewState" in key]
    return {view["name"]: json.loads(view["state"]) for view in views}


@pytest.fixture(scope="module")
def trained(prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("story")
    workspace = shutil.copytree(empty_workspace, folder / "workspace")
    state = flows.train(write_site(folder, tuning={"folds": 2}), workspace, return_state=True)
    return workspace, state.result(), state.state_details.flow_run_id


@pytest.fixture(scope="module")
def client(trained):
    return mlflow_client(trained[0])


@pytest.fixture(scope="module")
def runs(client):
    return runs_by_name(client)


@pytest.fixture
def default_store(client, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)


def test_the_champion_names_its_training_and_claims_no_test_of_its_own(trained, client, runs):
    chosen = trained[1].leaderboard.query("chosen").iloc[0]
    version = client.get_model_version_by_alias("roof", "champion")
    champion = client.get_run(version.run_id)
    assert champion.data.tags["mlflow.parentRunId"] == trained[1].mlflow_run_id
    assert champion.data.tags["scored_fit_run"] == runs[chosen["model"]].info.run_id
    assert champion.data.metrics["scored_fit_nrmse"] == chosen["nrmse"]
    assert not [name for name in champion.data.metrics if name.endswith("_by_step")]
    assert all(name.startswith("scored_fit_") for name in champion.data.metrics)
    assert "report.html" in files(client, champion)
    logged = client.get_logged_model(champion.outputs.model_outputs[0].model_id)
    assert json.loads(logged.tags["mlflow.modelVersions"]) == [{"name": "roof", "version": 1}]


def test_logged_models_have_names_parameters_and_metrics(trained, client, runs):
    board = trained[1].leaderboard.set_index("model")
    logged = {m.name: m for m in client.search_logged_models([runs["svr"].info.experiment_id])}
    assert {name for name in logged if "-refit" not in name} == {"svr", "ลม_v2", "persistence"}
    assert logged["svr"].params["C"] == runs["svr"].data.params["C"]
    assert {m.key: m.value for m in logged["svr"].metrics}["mae"] == board.loc["svr", "mae"]


def test_a_users_regressor_has_its_libraries_and_answers(trained, runs, default_store):
    uri = f"runs:/{runs[OWN].info.run_id}/model"
    assert runs[OWN].data.tags["version.scikit-learn"] == sklearn.__version__
    requirements = Path(mlflow.pyfunc.get_model_dependencies(uri)).read_text("utf-8")
    assert f"scikit-learn=={sklearn.__version__}" in requirements.splitlines()
    backtest = pd.read_parquet(trained[1].report.with_name("backtest.parquet"))
    at = backtest["issue_time"].iloc[20]
    expected = backtest[(backtest["model"] == OWN) & (backtest["issue_time"] == at)]
    table = pd.DataFrame({"start": READINGS["time"], "power": READINGS["P"]})
    table["end"] = table["start"] + pd.Timedelta("15min")
    answer = mlflow.pyfunc.load_model(uri).predict(table, params={"at": at.isoformat()})
    forecasts = answer.set_index("step")["forecast"][expected["step"]]
    assert forecasts.tolist() == pytest.approx(expected["forecast"].tolist())


def test_each_run_names_the_data_that_it_learned_from(trained, client, runs, default_store):
    assert all("readings" in datasets(run) for run in runs.values())
    readers = {name.split()[0] for name, run in runs.items() if "features-1" in datasets(run)}
    assert readers == {"training", "svr"}  # the user's regressor has other lags
    training = runs["training 1"]
    described = datasets(training)["features-1"]
    table = pd.read_parquet(mlflow.data.get_source(described).load())
    assert table.equals(pd.read_parquet(trained[1].report.with_name("features.parquet")))
    assert table["start"].max() < pd.Timestamp(training.data.params["test_start"])
    schema = json.loads(described.schema)["mlflow_colspec"]
    assert [column["name"] for column in schema] == list(table)
    assert training.data.params["features.lags"] == "8"
    assert runs[OWN].data.params["features.lags"] == "2"


def test_a_model_of_the_feature_table_has_its_importance(client, runs):
    assert {"importance.csv", "importance.png"} <= files(client, runs["svr"])
    assert "importance.csv" not in files(client, runs["persistence"])


def test_each_trial_is_a_run_and_the_best_is_marked(runs):
    trials = [run for name, run in runs.items() if name.startswith("svr trial")]
    tried = {(float(t.data.params["C"]), float(t.data.params["gamma"])) for t in trials}
    assert tried == {(32, 0.01), (32, 0.1), (128, 0.01), (128, 0.1)}
    best = min(trials, key=lambda trial: trial.data.metrics["validation_nrmse_mean"])
    assert [trial for trial in trials if trial.data.tags["best"] == "True"] == [best]
    assert best.data.params.items() <= runs["svr"].data.params.items()
    assert {"validation_nrmse_fold1", "validation_nrmse_fold2", "seconds"} <= set(best.data.metrics)
    assert not set(best.data.metrics) & set(runs["svr"].data.metrics)
    failed = runs[f"{OWN} trial 2"]
    assert failed.info.status == "FAILED" and "Interaction constraints" in failed.data.tags["error"]


def test_a_models_run_and_prefect_link_to_its_trials(trained, runs):
    page = links(runs["svr"].data.tags["mlflow.note.content"])["Compare the 4 trials"]
    compared = json.loads(parse_qs(page.partition("?")[2])["runs"][0])
    assert set(compared) == {r.info.run_id for n, r in runs.items() if n.startswith("svr trial")}
    with get_client(sync_client=True) as prefect:
        this_run = filters.FlowRunFilter(id={"any_": [trained[2]]})
        shown = {a.description: a.data for a in prefect.read_artifacts(flow_run_filter=this_run)}
    assert links(shown["leaderboard"])["Compare the 4 trials"].endswith(page)


def test_comparisons_open_on_the_score_that_decides(client, runs):
    assert next(iter(runs["svr"].data.metrics)) == "validation_nrmse"
    first = {next(iter(run.data.metrics)) for name, run in runs.items() if "svr trial" in name}
    assert first == {"validation_nrmse_mean"}
    views = saved_views(client)
    assert "metrics.`validation_nrmse`" in views["Latest training"]["selectedColumns"]
    assert views["training 1"]["compareRunCharts"][0]["metricKey"] == "validation_nrmse"


def test_models_without_scores_are_listed_with_the_reason(trained, client, runs):
    query = saved_views(client)["Latest training"]["searchFilter"]
    listed = client.search_runs([runs["svr"].info.experiment_id], query)
    assert {run.info.run_name for run in listed} == set(MODELS)
    broken, left_out = runs["broken"].data.tags, runs["physical"].data.tags
    assert broken["outcome"] == "failed" and "n_neighbors" in broken["error"]
    assert left_out["outcome"] == "left out" and "forecast of irradiance" in left_out["error"]
    assert "physical was left out: it needs" in trained[1].report.read_text("utf-8")


def test_a_failed_training_keeps_its_number_and_retention_deletes_the_files(trained, tmp_path):
    workspace = shutil.copytree(trained[0], tmp_path / "workspace")
    site = write_site(tmp_path, retention={"trainings": 1})
    with pytest.raises(flows.FahsaiError, match="No model could be trained"):
        flows.train(site, workspace, ["broken"])
    for label in (None, "ฟ้า [1]"):
        assert not flows.train(site, workspace, ["persistence"], label=label).promoted
    client = mlflow_client(workspace)
    runs = runs_by_name(client)
    runs["training 4"] = runs.pop("training 4: ฟ้า [1]")
    labelled = client.search_runs([runs["svr"].info.experiment_id], "tags.label = 'ฟ้า [1]'")
    assert {run.info.run_name for run in labelled} == {"training 4: ฟ้า [1]", "persistence"}
    statuses = [runs[f"training {number}"].info.status for number in (2, 3, 4)]
    assert statuses == ["FAILED", "FINISHED", "FINISHED"]
    with_table = [
        n for n in range(1, 5) if "features.parquet" in files(client, runs[f"training {n}"])
    ]
    assert with_table == [1, 4]
    assert len(list(workspace.rglob("features.parquet"))) == 4  # each also in its training's folder
    views = {name for name in saved_views(client) if name.startswith("training")}
    assert views == {"training 1", "training 4: ฟ้า [1]"}
