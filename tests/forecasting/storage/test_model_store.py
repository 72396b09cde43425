"""Stored models carry versions, and an older state is upgraded as it is loaded."""

import json
from dataclasses import replace

import pytest
from solar_plants import plant_history, sunlight

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.base.state import read_state, write_state
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.site.weather import Weather
from fahsai.forecasting.storage import upgrades
from fahsai.forecasting.storage.model_store import load_model, save_model
from fahsai.forecasting.training.fitting import fit_validated


@pytest.fixture(scope="module")
def model():
    history = plant_history(sunlight(5))
    return fit_validated("smart_persistence", {}, history, Split(*[history.end] * 3)).model


@pytest.fixture
def folder(model, tmp_path):
    save_model(model, tmp_path / "model")
    return tmp_path / "model"


def test_each_step_from_the_stored_version_is_taken_in_order(model, folder, monkeypatch):
    forecaster, restored = type(model.forecaster), []
    name = "solar.models.baselines.SmartPersistence"
    monkeypatch.setattr(forecaster, "state_version", 3)
    monkeypatch.setattr(forecaster, "restore", lambda _, state: restored.append(state))
    monkeypatch.setitem(upgrades._STEPS, (name, 1), lambda old, site: {"value": 5})
    with pytest.raises(StorageError, match="cannot read its version 2"):
        load_model(folder)
    monkeypatch.setitem(upgrades._STEPS, (name, 2), lambda old, site: {"value": 2 * old["value"]})
    load_model(folder)
    assert restored == [{"value": 10}]


def test_a_state_from_a_later_release_is_refused(folder):
    write_state(folder / "state.zip", read_state(folder / "state.zip") | {"state_version": 99})
    with pytest.raises(StorageError, match=r"version 99.*Upgrade Fahsai"):
        load_model(folder)


def test_a_model_names_its_weather_model_also_where_that_is_the_default(model, tmp_path):
    site = model.site.model_copy(update={"weather": Weather(provider="open-meteo")})
    save_model(replace(model, site=site), tmp_path / "model")
    manifest = json.loads((tmp_path / "model" / "manifest.json").read_text())
    assert manifest["site"]["weather"]["model"] == "ecmwf_ifs025"
