"""Each local day's energy, and its quantiles."""

import numpy as np
import pandas as pd
import pytest
from solar_plants import plant_readings, plant_site, sunlight, utc

from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.models.energy import ENERGY_COLUMNS
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.table import QUANTILE_COLUMNS
from fahsai.forecasting.training.fitting import fit_validated


def meter(**keys):
    source = {"path": "m.csv", "label": "start", "columns": {"load": "kW"}, "units": {"load": "kW"}}
    return plant_site(kind="load", sources=[source | keys], resolution="1h", horizon="49h")


def fitted(site, table, name, validation, test):
    readings = plant_readings(table)
    history = kind_of(site).prepare(site, readings)
    model = fit_validated(name, {}, history, Split(utc(validation), utc(test), history.end)).model

    def energy(time, known=readings):
        seen = model.history_for(site, known, utc(time))
        issued = answer(model.advanced(seen), seen)
        return issued.supplements["energy"].set_index("day"), issued.table

    return energy


def near_two_kw(start, days, noise):
    times = pd.date_range(start, periods=24 * days, freq="1h", tz="UTC")
    return pd.DataFrame({"load": np.random.default_rng(0).normal(2, noise, len(times))}, times)


@pytest.mark.parametrize(
    ("start", "eve", "hours"), [("2023-03-01", "2023-03-25", 23), ("2023-10-04", "2023-10-28", 25)]
)
def test_days_of_23_and_25_hours_add_up(start, eve, hours):
    table = near_two_kw(start, 30, 0.001)
    energy = fitted(
        meter(), table, "seasonal_naive", table.index[240].date(), table.index[480].date()
    )
    noon = pd.Timestamp(f"{eve} 12:00", tz="Europe/Madrid").tz_convert(None)
    days, _ = energy(noon)
    assert list(days.reset_index()[ENERGY_COLUMNS]["unit"]) == ["kWh"] * 3
    assert days["measured"].tolist() == pytest.approx([24, 0, 0], abs=0.05)
    left = 49 - 12 - hours
    assert days["forecast"].tolist() == pytest.approx([48, 2 * hours, 2 * left], abs=0.1)
    assert days["complete"].tolist() == [True, True, False]


def test_hours_that_have_not_arrived_are_estimated_and_not_called_measured():
    table = near_two_kw("2023-05-01", 30, 0.001)
    energy = fitted(meter(delay="daily 06:00"), table, "seasonal_naive", "2023-05-11", "2023-05-21")
    today = energy("2023-05-25 10:00")[0].iloc[0]
    assert (today["measured"], today["forecast"]) == (0, pytest.approx(48, abs=0.1))
    live = energy("2023-05-25 10:00", plant_readings(table[: utc("2023-05-24 21:00")]))[0].iloc[0]
    assert live.to_dict() == today.to_dict()


def test_the_band_is_that_of_the_total_and_not_the_sum_of_the_hours():
    """Yesterday's value misses by N(0, 2 s^2) in each hour, independently."""
    table = near_two_kw("2023-05-01", 100, 0.1)
    energy = fitted(meter(), table, "seasonal_naive", "2023-05-11", "2023-06-20")
    widths = []
    for time in ("2023-06-21 22:00", "2023-07-15 22:00", "2023-08-06 22:00"):
        day = energy(time)[0].iloc[0]
        assert (np.diff(day[QUANTILE_COLUMNS].to_numpy(float)) >= 0).all()
        widths.append(day["q95"] - day["q05"])
    assert np.mean(widths) == pytest.approx(2 * 1.645 * 0.1 * np.sqrt(2 * 24), rel=0.3)


def test_a_plants_day_is_complete_once_the_sun_has_set():
    table = sunlight(24, "2023-05-01", "1h")[["power"]]
    site = plant_site(["power"], resolution="1h", horizon="12h")
    energy = fitted(site, table, "smart_persistence", "2023-05-11", "2023-05-20")
    assert energy("2023-05-22 04:00")[0]["complete"].tolist() == [False]
    days, curve = energy("2023-05-22 09:00")
    morning = table["power"][utc("2023-05-22") : utc("2023-05-22 08:00")].sum()
    assert days["complete"].tolist() == [True]
    assert days["measured"].iloc[0] == pytest.approx(morning)
    assert days["forecast"].iloc[0] == pytest.approx(morning + curve["forecast"].sum())
    assert days["q05"].iloc[0] >= morning

    stale = plant_readings(table[: utc("2023-05-21 20:00")])
    estimated = energy("2023-05-22 09:00", stale)[0].iloc[0]
    assert estimated["measured"] == 0
    assert estimated["forecast"] == pytest.approx(days["forecast"].iloc[0], rel=0.4)


def test_a_limit_counts_once_in_the_band():
    table = sunlight(50, "2023-05-01", "1h", cloudy=False)[["power"]]
    table.loc[utc("2023-05-20") :] = table.clip(upper=4)
    limit = [{"from": "2023-05-20", "power": "4 kW"}]
    site = plant_site(["power"], resolution="1h", horizon="24h", limit=limit)
    energy = fitted(site, table, "climatology_persistence", "2023-05-11", "2023-05-20")
    day = energy("2023-06-15 22:00")[0].iloc[0]
    true = table["power"][utc("2023-06-16") : utc("2023-06-16 21:00")].sum()
    assert day["q50"] == pytest.approx(true, rel=0.03)
