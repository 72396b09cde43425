import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solar_plants import plant_history, plant_site, sunlight, utc

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.per_step import day_parts
from fahsai.forecasting.solar.study.conversion import PowerCurve

FAMILIES = ["linear", "mars", "svr", "forest", "xgboost", "ann"]
SMALL = {"forest": {"n_estimators": 5}, "ann": {"layers": 2, "width": 32}}
# The made-up days are independent, so an average that follows yesterday would be noise.
SLOW_EMA = {"daily_ema": 0.1}


def fitted(name, history):
    forecaster = KIND.forecaster(name, SMALL.get(name.removesuffix("_indirect")))
    forecaster.fit(history)
    return forecaster


def rmse(name, history, days=5):
    start = history.edges[len(history) - days * history.site.grid.per_day]
    issues = history.issues(start, history.end)
    point = bounded_prediction(fitted(name, history.until(start)), history, issues).point
    return np.sqrt(np.nanmean((point - history.observed(issues)) ** 2))


@pytest.fixture(scope="module")
def table():
    return sunlight(40)


@pytest.mark.parametrize("name", FAMILIES + [f"{name}_indirect" for name in FAMILIES])
def test_every_model_is_clearly_better_than_persistence(table, name):
    history = plant_history(table, horizon=4, features=SLOW_EMA)
    assert rmse(name, history) < 0.75 * rmse("persistence", history)


@pytest.mark.parametrize("name", ["linear", "xgboost", "ann"])
@pytest.mark.parametrize(
    ("variables", "keys"),
    [
        (["power"], {"horizon": 3}),
        (["irradiance"], {"horizon": 3}),
        (["power", "irradiance"], {"resolution": "1h", "horizon": 30}),
        (["power"], {"resolution": "3h", "horizon": 1}),
    ],
)
def test_other_variables_resolutions_and_horizons(table, name, variables, keys):
    history = plant_history(table[variables], features=SLOW_EMA, **keys)
    assert rmse(name, history) < 0.8 * rmse("persistence", history)


@pytest.mark.parametrize("name", ["linear", "xgboost_indirect", "ann"])
def test_a_long_horizon_over_gaps_needs_only_its_lookback_and_nothing_later(table, name):
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.15)
    table.loc["2023-05-01":"2023-05-09", "irradiance"] = np.nan
    time, keys = utc("2023-05-09 10:00"), {"resolution": "1h", "horizon": 30}
    whole = plant_history(table, **keys)
    forecaster = fitted(name, whole.until(utc("2023-04-25")))
    live = plant_history(table, time - forecaster.lookback(whole.site), time, **keys)
    assert_allclose(
        forecaster.predict(live, np.array([len(live)])).point,
        forecaster.predict(whole, np.array([whole.row_at(time)])).point,
        atol=1e-9,
    )


@pytest.mark.parametrize("name", ["mars", "svr_indirect", "ann"])
def test_a_model_trained_in_a_polar_winter_forecasts_the_spring(name):
    place = {"latitude": 69.6, "longitude": 19.0}
    history = plant_history(sunlight(130, "2022-12-01", **place), horizon=2, **place)
    forecaster = fitted(name, history.until(utc("2023-02-15")))
    issues = np.array([history.row_at(utc(t)) for t in ("2022-12-20 11:00", "2023-04-05 10:00")])
    dark, spring = bounded_prediction(forecaster, history, issues).point
    assert (dark == 0).all()
    assert (spring > 0).all()


@pytest.mark.parametrize("name", ["mars", "forest", "xgboost"])
def test_threads_change_neither_the_forecast_nor_the_warning_filters(table, name, monkeypatch):
    history, forecasters = plant_history(table, horizon=2), []
    for threads in ("1", "4"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        filters = list(warnings.filters)
        forecasters.append(fitted(name, history))
    monkeypatch.undo()
    assert warnings.filters == filters
    assert_allclose(*(f.predict(history, np.arange(500, 548)).point for f in forecasters))


def test_a_sensor_with_no_data_stops_only_the_indirect_models(table):
    history = plant_history(table.assign(irradiance=np.nan), horizon=1)
    assert fitted("linear", history).inputs(history.site).measured == ("power",)
    with pytest.raises(DataError, match="no usable irradiance"):
        fitted("linear_indirect", history)


@pytest.mark.parametrize(("has", "lacks"), [("power", "measures none"), ("irradiance", "no power")])
def test_indirect_models_say_why_they_cannot_serve(has, lacks):
    assert lacks in KIND.forecaster_class("svr_indirect").unsuitable(plant_site([has]))
    assert KIND.forecaster_class("svr").unsuitable(plant_site([has])) is None


def test_svr_says_when_it_caps_its_rows(table):
    history = plant_history(table, horizon=1)
    assert fitted("svr", history).notices() == []
    capped = KIND.forecaster("svr", {"max_rows": 50})
    capped.fit(history)
    assert "random 50 of up to 468 rows" in capped.notices()[0].text  # 39 days of 12 at midday


def test_day_parts_are_the_studys_in_bangkok():
    place = {"timezone": "Asia/Bangkok", "latitude": 13.7, "longitude": 100.5}
    history = plant_history(sunlight(2, "2023-09-01", **place), **place)
    clocks = ("08:30", "09:30", "14:30", "15:30")
    rows = [history.row_at(utc(f"2023-09-01 {clock}") - np.timedelta64(7, "h")) for clock in clocks]
    assert_array_equal(day_parts(history)[rows], [0, 1, 1, 2])


def test_the_power_curve_recovers_its_polynomial_and_stays_sane_beyond_it(table):
    light = table["irradiance"] / 1000
    temperature = 20 + 10 * np.sin(np.arange(len(table)) / 500)
    power = 9 * light + light**2 - 2 * light**3 - 0.04 * light * np.roll(temperature, 1)
    history = plant_history(table.assign(power=power, temperature=temperature))
    curve = PowerCurve.fit(history)
    assert_allclose(curve.coefficients, [9, 1, -2, -0.04], atol=1e-6)
    converted = curve.power(history, np.array([100]), np.linspace(0, 3000, 8)[None])
    assert (np.diff(converted) > 0).all()
