import numpy as np
import pytest
from solar_plants import plant_history, sunlight

from fahsai.forecasting.solar.physics.sky import Sky, measured_sky

DAY, NOON = 48, 24


def sky_of(table, **keys):
    return measured_sky(plant_history(table, **keys), "power", 10.0)


def reference_kw(sky, day):
    """A whole day's clear sky, as known at its start."""
    return 10 * sky.reference(np.full(DAY, day * DAY), day * DAY + np.arange(DAY))


@pytest.mark.parametrize(("tilt", "azimuth"), [(0, 180), (35, 180), (30, 90), (30, 270)])
def test_the_clear_sky_is_learned_through_cloud_whichever_way_a_plant_faces(tilt, azimuth):
    cloudy, clear = (sunlight(40, cloudy=c, tilt=tilt, azimuth=azimuth) for c in (True, False))
    error = reference_kw(sky_of(cloudy), 39) - clear["power"].to_numpy()[-DAY:]
    assert np.sqrt(np.mean(error**2)) < 0.04 * clear["power"].max()


def test_the_clear_sky_is_flat_where_the_inverter_clips():
    table = sunlight(30, cloudy=False)[["power"]].clip(upper=5.0)
    midday = reference_kw(sky_of(table), 29)[NOON - 4 : NOON + 5]
    assert midday == pytest.approx(5, rel=0.1)
    assert np.ptp(midday) < 0.15  # unclipped, these hours span 1 kW


@pytest.mark.parametrize(
    ("columns", "days", "tolerance"), [(["power", "irradiance"], 2, 0.08), (["power"], 6, 0.13)]
)
def test_a_lasting_loss_is_followed_within_days_and_held(columns, days, tolerance):
    table = sunlight(60)[columns]
    sound = sky_of(table)
    table.iloc[30 * DAY :, 0] *= 0.5
    sky = sky_of(table)
    for day in range(30 + days, 60):
        share = reference_kw(sky, day)[NOON] / reference_kw(sound, day)[NOON]
        assert share == pytest.approx(0.5, abs=tolerance)


def test_dark_days_beside_a_sensor_are_not_taken_for_a_loss():
    table = sunlight(34, cloudy=False)
    table.iloc[30 * DAY : 32 * DAY] *= 0.6
    assert sky_of(table).level[32 * DAY] > 0.9


@pytest.mark.parametrize("columns", [["power", "irradiance"], ["power"]])
def test_a_long_outage_ends_without_an_overshoot(columns):
    table = sunlight(60, cloudy=False)[columns]
    healthy = table["power"].to_numpy().reshape(-1, DAY).copy()
    table.iloc[20 * DAY : 45 * DAY + NOON, 0] = 0.0
    sky = sky_of(table)
    assert reference_kw(sky, 44).max() < 0.2
    for day in range(47, 60):
        assert reference_kw(sky, day).max() == pytest.approx(healthy[day].max(), rel=0.25)


def test_an_index_is_the_evenings_at_night_and_missing_only_in_daylight():
    table = sunlight(32, cloudy=False)[["power"]]
    table.iloc[29 * DAY : 30 * DAY] *= 0.5
    table.iloc[31 * DAY + NOON] = np.nan
    latest = sky_of(table).indices["lag0"]
    assert latest[[29 * DAY + NOON, 30 * DAY]] == pytest.approx(0.5, abs=0.06)
    assert list(np.flatnonzero(np.isnan(latest))) == [31 * DAY + NOON + 1]


def test_readings_are_last_seen_where_daylight_first_went_missing():
    history = plant_history(sunlight(12)[["power"]])
    values = history.values("power").copy()
    values[48 + 22 :] = np.nan  # from 11:00 of the second day
    sky, issues = Sky(history, values), np.array([48 + 22, 48 + 24, 48 + 27, 3 * 48, 11 * 48])
    assert sky.last_seen(issues).tolist() == [70, 70, 70, 70, 4 * 48]
    assert sky.last_seen(issues, tolerated_hours=2).tolist() == [70, 72, 70, 70, 4 * 48]
