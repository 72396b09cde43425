"""Each release's whole workspace forecasts and retrains. `test_serve.py` serves the first's."""

import shutil

import pytest
from released import SITES, VALUES, released_forecasts, unpack
from stores import champion_version, mlflow_client, site_folder, stored_forecasts

from fahsai import flows
from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.trainings import Trainings

pytestmark = pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in SITES for name in SITES[release]]
)


@pytest.fixture
def released(release, name, tmp_path):
    return unpack(tmp_path, release)[name], tmp_path / "fahsai-workspace"


@pytest.mark.parametrize("with_live_state", [True, False])
def test_every_model_forecasts_as_it_did(released, name, with_live_state):
    path, workspace = released
    site, expected, folder = load_site(path), released_forecasts(path), site_folder(workspace, name)
    readings = read_sources(site)
    assert set(expected) == set(site.models)
    for model, issued in expected.items():
        for time, rows in issued.groupby("issue_time"):
            if not with_live_state:
                shutil.rmtree(folder.live, ignore_errors=True)
            table = issue_forecast(site, readings, folder, time, model).table
            values = pytest.approx(rows[VALUES].to_numpy(), rel=1e-4)
            assert table[VALUES].to_numpy() == values, (model, time)
            assert list(table["status"]) == list(rows["status"]), (model, time)


def test_a_scheduled_training_runs_once_after_the_upgrade(prefect_server, released, name):
    """The data and the options are those of the last training, so only the release differs."""
    path, workspace = released
    expected, before = released_forecasts(path), stored_forecasts(workspace, name)
    options = Trainings(site_folder(workspace, name)).latest().options

    result = flows.train(path, workspace, **options, only_if_changed=True)
    assert result is not None and not result.failures
    assert set(result.leaderboard["model"]) >= set(expected)
    assert flows.train(path, workspace, **options, only_if_changed=True) is None
    assert len(before) and stored_forecasts(workspace, name).equals(before)
    table = flows.forecast(path, workspace)
    assert set(table["status"]) == set(expected[table["model"][0]]["status"].tail(len(table)))

    client = mlflow_client(workspace)
    runs = client.search_runs([client.get_experiment_by_name(name).experiment_id])
    assert {"training 1", "training 2"} <= {run.info.run_name for run in runs}
    first = next(run.info.run_id for run in runs if run.info.run_name == "training 1")
    assert "leaderboard.csv" in [file.path for file in client.list_artifacts(first)]
    registered = client.get_model_version_by_alias(name, "champion")
    assert registered.tags["fahsai.model_version"] == champion_version(workspace, name)
