"""The first release's whole workspace forecasts and retrains. `test_serve.py` serves it."""

import pytest
from released import SITES, VALUES, released_forecasts, unpack
from stores import champion_version, mlflow_client, stored_forecasts

from fahsai import flows
from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.workspace import Workspace


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return unpack(folder), folder / "fahsai-workspace"


@pytest.mark.parametrize("name", SITES)
def test_every_model_forecasts_the_same_and_is_trained_again(prefect_server, released, name):
    path, workspace = released[0][name], released[1]
    site, expected = load_site(path), released_forecasts(path)
    readings, folder = read_sources(site), Workspace.open(workspace).folder(site)
    assert set(expected) == set(site.models)
    for model, rows in expected.items():
        table = issue_forecast(site, readings, folder, rows["issue_time"].iloc[0], model).table
        assert table[VALUES].to_numpy() == pytest.approx(rows[VALUES].to_numpy(), rel=1e-4), model

    before = stored_forecasts(workspace, name)
    result = flows.train(path, workspace, tune="none")
    assert not result.failures
    assert set(result.leaderboard["model"]) >= set(expected)
    assert stored_forecasts(workspace, name).equals(before)
    table = flows.forecast(path, workspace)
    assert set(table["status"]) == set(expected[table["model"][0]]["status"])

    client = mlflow_client(workspace)
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id])
    assert {"training 1", "training 2"} <= {run.info.run_name for run in runs}
    first = next(run.info.run_id for run in runs if run.info.run_name == "training 1")
    assert "leaderboard.csv" in [file.path for file in client.list_artifacts(first)]
    registered = client.get_model_version_by_alias(name, "champion")
    assert registered.tags["fahsai.model_version"] == champion_version(workspace, name)
