"""What earlier releases stored still opens, and gives the forecasts that it gave then."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from command import read_forecast
from released import VALUES, models_without_snapshot

from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.models.table import COLUMNS
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.model_store import load_model, load_progress
from fahsai.forecasting.storage.trainings import Trainings
from fahsai.forecasting.storage.workspace import Workspace

SNAPSHOTS = sorted(path.parent for path in Path(__file__).parent.glob("*/*/site.yaml"))


@pytest.fixture(params=SNAPSHOTS, ids=lambda path: f"{path.parent.name}-{path.name}")
def snapshot(request, tmp_path):
    copy = shutil.copytree(request.param, tmp_path / "copy")
    site = load_site(copy / "site.yaml")
    expected = read_forecast((copy / "expected.csv").read_text())
    return site, Workspace.open(copy / "workspace").folder(site), expected


@pytest.mark.parametrize("with_live_state", [True, False])
def test_each_model_gives_the_forecast_that_it_gave(snapshot, with_live_state):
    site, folder, expected = snapshot
    if not with_live_state:
        shutil.rmtree(folder.live)
    readings = read_sources(site)
    for name, rows in expected.groupby("model"):
        table = issue_forecast(site, readings, folder, rows["issue_time"].iloc[0], name).table
        assert table[VALUES].to_numpy() == pytest.approx(rows[VALUES].to_numpy(), rel=1e-4), name


def test_the_champion_its_live_state_and_its_forecasts_open(snapshot):
    _, folder, expected = snapshot
    trainings = Trainings(folder)
    champion = trainings.champion()
    assert champion in trainings.latest().models
    model = load_model(trainings.model_folder(champion))
    assert load_progress(model, trainings.progress_file(champion)).clock > model.clock
    stored = ForecastStore(folder).read("UTC")
    assert set(stored["model_version"]) == {champion.version}
    issued = expected[expected["model"] == champion.name].reset_index(drop=True)
    pd.testing.assert_frame_equal(stored[COLUMNS], issued, check_dtype=False)


@pytest.mark.parametrize("kind", ["solar", "load", "peak"])
def test_every_registered_model_has_a_snapshot(kind):
    assert models_without_snapshot(kind) == []
