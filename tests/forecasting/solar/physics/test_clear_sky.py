from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pvlib import atmosphere, clearsky
from solar_plants import plant_history, sunlight

from fahsai.forecasting.solar.physics.clear_sky import ClearSky
from fahsai.forecasting.solar.study.clear_days import Days, find_clear_days
from fahsai.forecasting.solar.study.clear_sky_fit import fit_clear_sky, rank_clear_skies


@pytest.mark.parametrize(
    ("sky", "expected"),
    [
        (ClearSky("haurwitz"), 489.85),
        (ClearSky("berger_duffie"), 478.14),
        (ClearSky("adnot"), 428.72),
        (ClearSky("robledo_soler"), 483.62),
        (ClearSky("ashrae", 0.740, 1663.5), 378.68),
        (ClearSky("kasten", 3.0), 488.18),
        (ClearSky("ineichen", 3.0), 470.35),
    ],
)
def test_values_at_sixty_degrees_and_at_night(sky, expected):
    assert_allclose(sky.irradiance(np.array([60.0, 90.0, 130.0])), [expected, 0, 0], atol=0.05)


def test_the_fit_recovers_the_studys_ashrae_constants():
    zenith = np.linspace(10, 85, 40)[None]
    days = Days(np.array([0]), zenith, 1663.5 * np.exp(-0.740 / np.cos(np.radians(zenith))))
    sky = fit_clear_sky("ashrae", days, altitude=0)
    assert (sky.gain, sky.shape) == pytest.approx((1663.5, 0.740), rel=1e-4)


@pytest.mark.parametrize("variable", ["irradiance", "power"])
def test_clear_days_are_found_in_every_season_and_even_overcast_is_not(variable):
    place = {"latitude": 50.0, "longitude": 0.0}
    table = sunlight(180, "2023-01-01", "15min", cloudy=False, **place)[[variable]]
    weather = np.arange(len(table)) // 96 % 3
    broken = np.random.default_rng(0).uniform(0.6, 1.15, len(table))
    table[variable] *= np.choose(weather, [1.0, 0.35, broken])
    history = plant_history(table, **place)
    found = find_clear_days(history, variable)
    first = (pd.Timestamp("2023-01-01") - pd.Timestamp(0)).days
    assert (found.days.number - first).tolist() == list(range(0, 180, 3))
    ranking = rank_clear_skies(history)
    assert len(ranking.fits) == 7
    assert ranking.fits[0].rmse < 5
    assert ranking.best.formula in ("haurwitz", "kasten", "ineichen")


def test_without_clear_days_the_brightest_stand_in():
    table = sunlight(20, freq="15min", cloudy=False)
    table["irradiance"] *= 0.3
    found = find_clear_days(plant_history(table), "irradiance")
    assert (found.cloudless, len(found.days)) == (False, 4)


def test_ineichen_takes_the_air_mass_at_the_sites_pressure_unless_told_otherwise():
    zenith, fields = np.array([60.0]), {"formula": "ineichen", "shape": 3.0, "altitude": 2000.0}
    relative = atmosphere.get_relative_airmass(zenith)
    absolute = atmosphere.get_absolute_airmass(relative, 79_495)  # the standard atmosphere [Pa]
    at_sea_level = ClearSky(**fields, absolute_air_mass=False)
    for sky, air_mass in ((ClearSky(**fields), absolute), (at_sea_level, relative)):
        expected = clearsky.ineichen(zenith, air_mass, 3.0, 2000, 1366.1)["ghi"]
        assert sky.irradiance(zenith) == pytest.approx(expected, rel=1e-4)
        assert ClearSky(**asdict(sky)) == sky
