import numpy as np
import pandas as pd
import pytest
from pvlib import solarposition
from solar_plants import plant_history, plant_site, sunlight

from fahsai.forecasting.solar.physics.sun import sun_position


@pytest.mark.parametrize("place", [(13.7, 100.5), (-33.9, 151.2), (69.6, 19.0), (21.3, -179.0)])
def test_the_position_agrees_with_spa(place):
    times = pd.date_range("2000-01-01", "2050-01-01", periods=500, tz="UTC")
    ours = sun_position(plant_site(latitude=place[0], longitude=place[1]), times)
    spa = solarposition.spa_python(times, *place)
    assert np.abs(ours["zenith"] - spa["zenith"]).max() < 0.02
    sideways = (ours["azimuth"] - spa["azimuth"] + 180) % 360 - 180
    assert np.abs(sideways * np.sin(np.radians(spa["zenith"]))).max() < 0.02


@pytest.mark.parametrize("azimuth", [90, 180, 270])
def test_the_ceiling_clears_a_wall_facing_the_low_sun_and_is_zero_at_night(azimuth):
    history = plant_history(sunlight(3, "2023-03-01", cloudy=False, tilt=90, azimuth=azimuth))
    calendar = history.calendar.iloc[: len(history)]
    assert (history.values("power") <= calendar["upper"]).all()
    assert (calendar["upper"][calendar["zenith"] >= 90] == 0).all()
    assert calendar["upper"].max() == 10
    assert calendar["upper"][calendar["zenith"].between(84, 90)].max() < 9


def test_a_long_interval_with_a_dark_midpoint_may_still_have_output():
    history = plant_history(sunlight(2, "2023-06-20"), resolution="6h")
    early = history.calendar.loc["2023-06-20 23:00"]  # ends 15 minutes after sunrise
    late = history.calendar.loc["2023-06-20 17:00"]  # the sun sets 2.7 hours in
    assert late["zenith"] > 90
    assert late["upper"] > 0
    assert early["upper"] == 0
