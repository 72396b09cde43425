from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from solar_plants import plant_site, sunlight
from weather_plants import runs, with_forecasts

from fahsai.forecasting.models.model import Model, PastForecasts, bounded_prediction
from fahsai.forecasting.solar.kind import KIND


def plant(days=20, tilt=30, azimuth=120, cloudy=True, share=1.0, declared=None, **place):
    """A plant whose weather forecast is perfect."""
    table = sunlight(days, cloudy=cloudy, tilt=tilt, azimuth=azimuth, **place)
    forecasts = {"irradiance": runs(table["irradiance"])}
    return with_forecasts(share * table[["power"]], forecasts, **(declared or {}), **place)


def fitted(history):
    forecaster = KIND.forecaster("physical")
    forecaster.fit(history)
    return forecaster


def rmse(forecaster, history):
    issues = np.arange(0, len(history), 8)
    errors = bounded_prediction(forecaster, history, issues).point - history.observed(issues)
    return np.sqrt(np.nanmean(errors**2))


def warnings(forecaster):
    return {n.topic: n.text for n in forecaster.notices() if n.level == "warning"}


@pytest.mark.parametrize("rows", [0, 100], ids=["no rows", "empty rows"])
def test_without_a_reading_it_follows_the_site_file_with_wide_bands(rows):
    real = plant(declared={"tilt": 30, "azimuth": 120})
    unread = replace(real, measured=real.measured * np.nan)
    start = unread.until(real.edges[rows])
    model = Model.calibrated("physical", fitted(start), start, PastForecasts.empty(8))
    assert rmse(model.forecaster, real) < 0.25  # of 10 kW
    (notice,) = model.forecaster.notices()
    assert notice.topic == "no_readings"
    assert "not measured at this plant" in notice.text

    table = model.forecast(unread, np.array([48 * 5 + 20]))
    assert set(table["status"]) == {"ok"}
    assert (table["q95"] - table["q05"] > 0.5 * table["forecast"]).all()
    assert len(model.forecast(start, np.array([rows]))) == 8


@pytest.mark.parametrize(
    ("tilt", "azimuth", "latitude"), [(30, 120, 40.4), (40, 250, 40.4), (25, 20, -30)]
)
def test_it_learns_the_orientation_from_clear_days(tilt, azimuth, latitude):
    forecaster = fitted(plant(8, tilt, azimuth, cloudy=False, latitude=latitude))
    # The made-up plant has another clear sky, and loses nothing to heat or reflection.
    assert forecaster.model.plant.tilt == pytest.approx(tilt, abs=10)
    assert forecaster.model.plant.azimuth == pytest.approx(azimuth, abs=12)
    assert not warnings(forecaster)


def test_readings_correct_a_wrong_site_file_and_are_said_to_contradict_it():
    history = plant(60, share=0.5, declared={"tilt": 30, "azimuth": 240})
    forecaster = fitted(history)
    assert rmse(forecaster, history) < 0.15 * rmse(fitted(history.until(history.start)), history)
    assert "`azimuth: 240`" in warnings(forecaster)["orientation"]
    assert "capacity: 10 kW" in warnings(forecaster)["losses"]

    restored = forecaster.unfitted()
    restored.restore(forecaster.state())
    assert restored.notices() == forecaster.notices()


def test_a_right_site_file_gets_no_warning():
    assert not warnings(fitted(plant(60, declared={"tilt": 30, "azimuth": 120})))


def test_without_weather_it_forecasts_a_usual_day():
    history = plant()
    point = fitted(history).predict(replace(history, ahead={}), np.arange(0, len(history), 8)).point
    assert point.mean() == pytest.approx(history.values("power").mean(), rel=0.1)


def test_it_stands_aside_where_no_irradiance_is_forecast():
    assert "forecast of irradiance" in KIND.forecaster_class("physical").unsuitable(plant_site())


def test_it_follows_a_loss_within_days():
    history = plant(cloudy=False)
    forecaster, measured = fitted(history.until(history.edges[480])), history.measured.copy()
    measured.iloc[480:] *= 0.4
    issue = np.array([14 * 48 + 20])
    point = forecaster.predict(replace(history, measured=measured), issue).point
    assert point == pytest.approx(0.4 * history.observed(issue), rel=0.15)


@pytest.mark.parametrize("variable", ["snowfall", "snow_depth"])
def test_forecast_snow_covers_the_panels_until_it_thaws(variable):
    """Snow falls in the third night, and the frost ends with the fifth day."""
    table = sunlight(7, cloudy=False)
    day = pd.Series(np.arange(len(table)) / 48, table.index)
    snow = day.between(2, 2.2) if variable == "snowfall" else day >= 2
    weather = {"irradiance": table["irradiance"], "temperature": 14.0 * (day >= 5) - 5}

    def noons(inputs):
        history = with_forecasts(
            table[["power"]], {k: runs(v) for k, v in inputs.items()}, horizon=48
        )
        unread = replace(history, measured=history.measured * np.nan)
        return fitted(unread).predict(unread, 48 * np.arange(7)).point[:, 24]

    left = noons(weather | {variable: 2.0 * snow}) / noons(weather)
    assert left == pytest.approx([1, 1, 0.3, 0.3, 0.3, 1, 1])
