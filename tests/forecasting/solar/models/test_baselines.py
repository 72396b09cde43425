import numpy as np
import pytest
from numpy.testing import assert_allclose
from pvlib import atmosphere, clearsky
from solar_plants import plant_history, sunlight, utc

from fahsai.forecasting.solar.kind import KIND


def forecast(name, table, time):
    history = plant_history(table, end=utc(time))
    forecaster = KIND.forecaster(name)
    forecaster.fit(history)
    return forecaster.predict(history, np.array([len(history)])).point[0]


@pytest.fixture
def clear():
    """A plant that gives 5 kW per 1000 W/m2 of pvlib's Ineichen sky."""
    table = sunlight(45)[["power"]]
    zenith = plant_history(table).calendar["zenith"][table.index]
    air_mass = atmosphere.get_relative_airmass(zenith)
    sky = clearsky.ineichen(zenith, air_mass, 4.0, dni_extra=1366.1)["ghi"].fillna(0)
    return table.assign(power=0.005 * sky.to_numpy())


def steps(table, time):
    return table["power"][utc(time) :].to_numpy()[:8]


def test_persistence_repeats_the_latest_measured_value(clear):
    clear.loc[utc("2023-04-05 10:30"), "power"] = np.nan
    expected = clear["power"][utc("2023-04-05 10:00")]
    assert_allclose(forecast("persistence", clear, "2023-04-05 11:00"), [expected] * 8)


def test_smart_persistence_carries_a_high_suns_index_forward(clear):
    clear.loc[utc("2023-04-05 10:30"), "power"] *= 0.4
    time = "2023-04-05 11:00"
    assert_allclose(forecast("smart_persistence", clear, time), 0.4 * steps(clear, time))


def test_a_glint_at_dawn_does_not_set_the_mornings_forecast(clear):
    clear.loc[utc("2023-04-05 05:30") : utc("2023-04-05 06:00"), "power"] = 0.5
    time = "2023-04-05 06:30"
    assert_allclose(forecast("smart_persistence", clear, time), steps(clear, time), rtol=0.02)


@pytest.mark.parametrize("last", ["2023-05-10 06:00", "2023-05-01", "2023-04-03"])
def test_stale_data_gives_the_level_of_the_days_before(clear, last):
    time = "2023-05-10 11:00"
    assert_allclose(forecast("smart_persistence", clear[:last], time), steps(clear, time))


def test_one_night_of_history_still_gives_a_plausible_morning(clear):
    morning = forecast("smart_persistence", clear[:4], "2023-04-01 08:00")
    assert ((morning > 1) & (morning < 6)).all()
