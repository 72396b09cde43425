from importlib.resources import files

import numpy as np
import pytest
from solar_plants import plant_history, sunlight
from weather_plants import runs, with_forecasts

from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.blend import network
from fahsai.forecasting.solar.models.blend.features import examined
from fahsai.forecasting.solar.models.blend.network_inputs import network_inputs
from fahsai.forecasting.solar.models.blend.pairs import Pairs


def rmse(history, name="pretrained"):
    """After a fit on three days, on the days that follow."""
    forecaster, per_day = KIND.forecaster(name), history.site.grid.per_day
    forecaster.fit(history.until(history.edges[3 * per_day]))
    issues = np.arange(3 * per_day, len(history), 1 + history.horizon // 8)
    errors = bounded_prediction(forecaster, history, issues).point - history.observed(issues)
    return np.sqrt(np.nanmean(errors**2))


def test_the_shipped_file_is_small_and_its_inputs_are_those_that_the_code_makes():
    assert len(files(network.__package__).joinpath(network.FILE_NAME).read_bytes()) < 1e6
    table = sunlight(3)
    history = with_forecasts(table, {"irradiance": runs(table["irradiance"])})
    rows = np.array([120])
    inputs = network_inputs(history, examined(history, "power", False), Pairs(rows, rows))
    assert set(inputs.columns) == set(network.shipped_network().names)


@pytest.mark.parametrize(
    ("resolution", "horizon"), [("5min", 48), ("15min", "48h"), ("30min", 8), ("1h", "168h")]
)
def test_three_days_of_a_tilted_plant_beat_smart_persistence(resolution, horizon):
    table = sunlight(14, freq=resolution, tilt=30, azimuth=120)[["power"]]
    history = plant_history(table, resolution=resolution, horizon=horizon)
    assert rmse(history) < 0.9 * rmse(history, "smart_persistence")


def test_it_uses_a_weather_forecast_as_far_as_that_has_lately_been_right():
    table = sunlight(20)
    good, useless = (
        rmse(with_forecasts(table[["power"]], {"irradiance": runs(forecast)}))
        for forecast in (table["irradiance"], table["irradiance"].shift(96))
    )
    alone = rmse(plant_history(table[["power"]]))
    assert good < 0.8 * alone
    assert useless < 1.15 * alone
