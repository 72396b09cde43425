"""The `sarimax` model of each kind. `test_contract.py` holds what every model must do."""

import subprocess
import sys

import load_meters
import numpy as np
import pandas as pd
import peak_sites
import pytest
from solar_plants import plant_history, sunlight
from weather_plants import runs, with_forecasts

from fahsai.forecasting.base.errors import DataError, SiteError
from fahsai.forecasting.models.forecaster import Inputs
from fahsai.forecasting.models.kinds import kind_of


def fitted(history, rows, **params):
    forecaster = kind_of(history.site).forecaster("sarimax", params)
    forecaster.fit(history.until(history.edges[rows]))
    return forecaster


def rmse(forecaster, history, first):
    issues = np.arange(first, len(history) - history.horizon)
    errors = forecaster.predict(history, issues).point - history.observed(issues)
    return np.sqrt(np.nanmean(errors**2))


@pytest.mark.parametrize("joint", [True, False])
def test_a_plant_follows_its_irradiance_forecast(joint):
    table = sunlight(40, freq="1h")
    forecasts = {"irradiance": runs(table["irradiance"])}
    informed = with_forecasts(table[["power"]], forecasts, resolution="1h", horizon=30)
    blind = plant_history(table[["power"]], resolution="1h", horizon=30)
    models = [fitted(history, 720, joint=joint) for history in (informed, blind)]
    assert rmse(models[0], informed, 720) < 0.5 * rmse(models[1], blind, 720)
    assert [model.inputs(blind.site).ahead for model in models] == [("irradiance",), ()]


def test_a_load_follows_its_temperature_forecast_and_its_weekends():
    load = load_meters.demand(70)
    days = np.random.default_rng(1).uniform(19, 31, 71)
    air = pd.Series(np.interp(np.arange(len(load)) / 24, np.arange(71), days), load.index)
    history = load_meters.history_of(load + 3 * (air - 18), ahead={"temperature": air}, horizon=48)
    forecaster = fitted(history, 24 * 56)
    assert forecaster.estimator.coefficients[-1] == pytest.approx(3, rel=0.15)
    assert rmse(forecaster, history, 24 * 56) < 2.5  # heat moves it by 36, and a weekend by 20
    assert forecaster.inputs(history.site) == Inputs(("load",), ("temperature",))


def test_a_forecast_of_several_days_reads_nothing_after_its_issue_time():
    load, issue = load_meters.demand(80), np.array([24 * 67 + 5])  # across the clock change
    air = 25 + load / 10
    later = np.where(np.arange(len(load)) < issue, 1, 1.2)
    sound, changed = (
        load_meters.history_of(load * factor, {"temperature": air * factor}, horizon=100)
        for factor in (1, later)
    )
    forecaster = fitted(sound, 24 * 40)
    assert forecaster.inputs(sound.site) == Inputs(("load", "temperature"))
    assert forecaster.predict(changed, issue).point == pytest.approx(
        forecaster.predict(sound, issue).point, rel=1e-12
    )


def test_a_meter_that_is_silent_for_weeks_gets_its_last_level():
    load = load_meters.demand(90)
    load.iloc[24 * 30 : -1] = np.nan
    history = load_meters.history_of(load, horizon=3)
    point = fitted(history, 24 * 30).predict(history, np.array([24 * 80])).point
    assert point == pytest.approx(load.iloc[24 * 29 : 24 * 30].mean())


def test_the_cap_on_rows_gives_a_notice_only_if_it_leaves_values_out():
    history = load_meters.history_of(load_meters.demand(60))
    assert fitted(history, 1440).notices() == []
    (notice,) = fitted(history, 1440, max_rows=800).notices()
    assert notice.topic == "row_cap"
    assert "576 of 1,416 values" in notice.text  # three weeks, and the second to fourth day


def test_a_new_meter_gets_the_day_before_and_a_notice():
    load = load_meters.demand(2)
    history = load_meters.history_of(load, horizon=3)
    forecaster = fitted(history, 25)
    assert forecaster.predict(history, np.array([25])).point[0] == pytest.approx(load.iloc[1:4])
    assert [notice.topic for notice in forecaster.notices()] == ["not_estimated"]


def test_a_plant_without_readings_is_told_to_add_data():
    table = sunlight(8)
    table.iloc[1:-48] = np.nan
    with pytest.raises(DataError, match="Add earlier data"):
        fitted(plant_history(table), 300, max_rows=200)


def test_peak_demand_follows_the_scenario_of_its_driver(tmp_path):
    logs = np.cumsum(np.random.default_rng(1).normal(0, 0.03, 96))
    gdp = peak_sites.months(100 * np.exp(logs))
    demand = peak_sites.demand(96, noise=0.002) * np.exp(0.5 * logs)
    points = []
    for factor in (1.0, 1.21):
        scenario = peak_sites.months([factor * gdp.iloc[-1]] * 12, "2018-01-01")
        history = peak_sites.history_of(tmp_path, demand, gdp, scenario, horizon=12)
        points.append(fitted(history, 96).predict(history, np.array([96])).point)
    assert points[1] / points[0] == pytest.approx(1.1, abs=0.01)


def test_a_short_peak_history_is_completed_from_the_fit(tmp_path):
    demand = peak_sites.demand(84)
    forecaster = fitted(peak_sites.history_of(tmp_path, demand, horizon=12), 66)
    short = peak_sites.history_of(tmp_path, demand[66:72], horizon=12)
    quantiles = forecaster.predict(short, np.array([6])).quantiles[0]
    assert quantiles / demand.to_numpy()[72:, None] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("params", [{"ar": -1}, {"diff": 3}, {"max_rows": 5}, {"p": 1}])
def test_an_impossible_parameter_is_refused_by_name(params):
    with pytest.raises(SiteError, match=rf"models\.sarimax: .*\b{next(iter(params))}\b"):
        load_meters.KIND.forecaster("sarimax", params)


def test_the_models_load_without_statsmodels():
    modules = (f"fahsai.forecasting.{kind}.sarimax" for kind in ("solar.models", "load", "peak"))
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "statsmodels" not in done.stdout.split()
