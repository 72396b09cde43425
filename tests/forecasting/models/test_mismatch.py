from dataclasses import replace

from champions import install_champion
from solar_plants import plant_readings, plant_site, sunlight
from weather_plants import runs

from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.models.mismatch import mismatch
from fahsai.forecasting.storage.model_store import load_model
from fahsai.forecasting.storage.trainings import Trainings
from fahsai.forecasting.storage.workspace import SiteFolder

TABLE = sunlight(12)
READINGS = replace(
    plant_readings(TABLE[["power"]]), forecasts={"irradiance": runs(TABLE["irradiance"])}
)
NOON = TABLE.index[48 * 11 + 24]


def site_with(model):
    return plant_site(["power"], weather={"provider": "open-meteo", "model": model})


def trained(name, tmp_path):
    folder = SiteFolder(tmp_path)
    install_champion(site_with("ecmwf_ifs025"), READINGS, folder, name)
    trainings = Trainings(folder)
    return folder, load_model(trainings.model_folder(trainings.champion()))


def test_a_model_that_gets_another_weather_model_answers_but_says_so(tmp_path):
    folder, model = trained("physical", tmp_path)
    same, other = (
        issue_forecast(site_with(name), READINGS, folder, NOON)
        for name in ("ecmwf_ifs025", "dwd_icon_seamless")
    )
    assert (same.status, other.status) == ("ok", "degraded")
    assert other.reason == (
        "physical was trained on weather from ecmwf_ifs025, and now gets it from "
        "dwd_icon_seamless, so train again"
    )
    assert other.table["forecast"].tolist() == same.table["forecast"].tolist()
    assert mismatch(model, plant_site(["power"], weather="open-meteo")) is None
    assert "dwd_icon_seamless" in mismatch(model, site_with("dwd_icon_seamless"))


def test_weather_from_a_file_is_other_weather_too(tmp_path):
    site = site_with("ecmwf_ifs025")
    source = site.sources[0].model_copy(update={"forecasts": {"irradiance": ["GHI"]}})
    edited = site.model_copy(update={"sources": [source]})
    assert "own sources" in mismatch(trained("physical", tmp_path)[1], edited)


def test_a_model_that_reads_no_weather_does_not_mind(tmp_path):
    model = trained("smart_persistence", tmp_path)[1]
    assert mismatch(model, site_with("dwd_icon_seamless")) is None
