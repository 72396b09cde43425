from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from solar_plants import plant_history, plant_readings, sunlight
from weather_plants import runs, with_forecasts

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.html.page import Table
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.models.table import QUANTILE_COLUMNS
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.fitting import fit_validated

DAY = pd.Timedelta(days=1)
SMALL = {"extra_trees": 8, "boosting_rounds": 30, "learning_rate": 0.2, "max_rows": 8000}


def fitted(history, days, name="blend"):
    forecaster = KIND.forecaster(name, SMALL if name == "blend" else {})
    forecaster.fit(history.until(history.start + days * DAY))
    return forecaster


def rmse_by_step(forecaster, history, days, stride=1):
    issues = history.issues(history.start + days * DAY, history.end)[::stride]
    errors = bounded_prediction(forecaster, history, issues).point - history.observed(issues)
    return np.sqrt(np.nanmean(errors**2, axis=0))


@pytest.fixture(scope="module")
def weather():
    return sunlight(50, tilt=30, azimuth=120)


@pytest.fixture(scope="module")
def rich(weather):
    """Power, a sensor, a column of noise and a perfect weather forecast; fitted on 35 days."""
    table = weather.assign(noise=np.random.default_rng(1).normal(size=len(weather)))
    history = with_forecasts(table, {"irradiance": runs(weather["irradiance"])})
    return history, fitted(history, 35)


@pytest.mark.parametrize("variable", ["power", "irradiance"])
def test_two_weeks_of_one_variable_beat_smart_persistence(weather, variable):
    history = plant_history(weather[[variable]])
    ours, theirs = (
        rmse_by_step(fitted(history, 14, name), history, 14)
        for name in ("blend", "smart_persistence")
    )
    assert ours.mean() < theirs.mean()


def test_a_weather_forecast_serves_every_step(weather, rich):
    history, blend = rich
    alone = plant_history(weather)
    assert (
        rmse_by_step(blend, history, 35) < 0.7 * rmse_by_step(fitted(alone, 35), alone, 35)
    ).all()


def test_the_report_ranks_the_forecast_above_the_noise(rich):
    history, blend = rich
    (losses,) = (b.frame for b in blend.describe(history)[0].blocks if isinstance(b, Table))
    rise = losses.set_index("Input")["All steps [%]"]
    assert rise["irradiance forecast"] > 50
    assert abs(rise["noise"]) < 3
    unseen = blend.describe(history.until(blend.fitted_until))[0].blocks
    assert not any(isinstance(block, Table) for block in unseen)


@pytest.mark.parametrize("lost", ["irradiance", "noise", "forecast"])
def test_an_input_that_was_never_missing_can_be_done_without(rich, lost):
    history, blend = rich
    measured = history.measured.copy()
    measured.loc[history.start + 40 * DAY :, measured.columns.str.startswith(lost)] = np.nan
    poor = replace(history, measured=measured, ahead={} if lost == "forecast" else history.ahead)
    baseline = rmse_by_step(fitted(history, 35, "smart_persistence"), history, 40)
    assert rmse_by_step(blend, poor, 40).mean() < baseline.mean()


def test_with_nothing_known_at_all_it_forecasts_a_usual_day(weather, rich):
    history, blend = rich
    empty = replace(history, measured=history.measured * np.nan, ahead={})
    morning = np.array([45 * 48 + 20])
    usual = weather["power"].to_numpy().reshape(-1, 48)[:, 20:28].mean()
    assert blend.predict(empty, morning).point.mean() == pytest.approx(usual, rel=0.3)


def test_a_run_is_used_only_once_it_was_issued(weather):
    """A perfect run comes 45 minutes before each interval, so it can serve steps 1 and 2."""
    truth, issue = weather["irradiance"], np.array([45 * 48 + 22])

    def history_with(late):
        both = pd.concat([runs(truth.shift(48), 2 * DAY), runs(late, pd.Timedelta("45min"))])
        return with_forecasts(weather, {"irradiance": both.sort_values("start")})

    blend = fitted(history_with(truth), 35)

    def forecast(spoilt_from_step):
        late = truth.copy()
        late.iloc[issue[0] + spoilt_from_step - 1 :] = 0
        return blend.predict(history_with(late), issue).point

    sound = blend.predict(history_with(truth), issue).point
    assert (forecast(3) == sound).all()
    assert forecast(2)[0, 1] < sound[0, 1]


def test_an_input_with_nothing_to_teach_is_not_asked_for(weather):
    history = plant_history(weather[["power"]].assign(stuck=3.0, uv_index=weather["power"]))
    blend = fitted(history, 20)
    assert blend.inputs(history.site).measured == ("power", "uv_index")
    assert blend.design.sources[1].follows_sun


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_an_extra_forecast_helps_in_any_unit(weather, unit):
    cloud = (
        1 - weather["power"] / sunlight(50, cloudy=False, tilt=30, azimuth=120)["power"]
    ).fillna(0)
    told = with_forecasts(weather[["power"]], {"cloud": runs(unit * cloud)})
    alone = plant_history(weather[["power"]])
    with_it, without = (rmse_by_step(fitted(h, 35), h, 35)[-1] for h in (told, alone))
    assert with_it < 0.7 * without


def test_it_follows_a_loss_that_training_never_saw(weather, rich):
    history, blend = rich
    measured = history.measured.copy()
    measured.loc[history.start + 38 * DAY :, measured.columns.str.startswith("power")] *= 0.5
    halved = rmse_by_step(blend, replace(history, measured=measured), 41)
    # A model that missed the loss would be off by about 2 kW, ten times as much.
    assert halved.mean() < 1.5 * rmse_by_step(blend, history, 41).mean()


@pytest.mark.parametrize(("resolution", "horizon"), [("5min", 576), ("1h", 48), ("1h", 1)])
def test_other_resolutions_reach_two_days_ahead(resolution, horizon):
    table = sunlight(24, freq=resolution)
    forecasts = {"irradiance": runs(table["irradiance"])}
    history = with_forecasts(table, forecasts, resolution=resolution, horizon=horizon)
    errors = rmse_by_step(fitted(history, 16), history, 16, stride=1 + horizon // 8)
    assert errors.max() < 0.7  # of 10 kW


@pytest.mark.parametrize(
    ("latitude", "longitude", "start"),
    [(78.2, 15.6, "2023-06-01"), (69.6, 18.9, "2023-10-05"), (-36.8, 174.8, "2023-06-01")],
    ids=["midnight sun", "into polar night", "date line"],
)
def test_it_works_anywhere(latitude, longitude, start):
    place = {"latitude": latitude, "longitude": longitude}
    table = sunlight(60, start, **place)
    history = plant_history(table, **place)
    assert rmse_by_step(fitted(history, 16), history, 16).max() < 0.2 * table["power"].max()


def test_a_short_live_history_gives_the_backtests_forecast():
    """The data is longer than the model looks back, and the plant loses output within that."""
    table = sunlight(130, start="2023-07-01")
    table.iloc[110 * 48 :, 0] *= 0.5
    table.iloc[60 * 48 : 64 * 48] = np.nan
    history = plant_history(table)
    model = fit_validated(
        "blend", SMALL, history, KIND.split(history, history.start + 25 * DAY)
    ).model
    backtest = model.backtest(history, model.clock)[0]
    time = history.edges[125 * 48 + 20]
    recent = model.history_for(history.site, plant_readings(table), time)
    assert recent.start > model.clock
    columns = ["forecast", *QUANTILE_COLUMNS]
    live = model.forecast(recent, np.array([len(recent)]))[columns].to_numpy()
    assert live == pytest.approx(backtest[backtest["issue_time"] == time][columns].to_numpy())


@pytest.mark.parametrize("days", [1, 2, 3])
def test_a_few_days_are_enough_to_beat_smart_persistence(weather, days):
    history = plant_history(weather[["power"]].iloc[: 14 * 48])
    ours, theirs = (
        rmse_by_step(fitted(history, days, name), history, days)
        for name in ("blend", "smart_persistence")
    )
    assert ours.mean() < theirs.mean()


def test_weight_moves_to_the_plants_own_members_as_history_grows(rich):
    history, blend = rich
    early = fitted(history, 3)
    assert blend.member_names[3:] == early.member_names[3:] == ("pretrained", "physical")
    assert early.weights[:, :3].sum(axis=1).max() < 0.1
    assert blend.weights[:, :3].sum(axis=1).min() > 0.3


@pytest.mark.parametrize("days", [1, 5, 25])
def test_with_stale_readings_it_answers_from_the_weather(rich, days):
    history, _ = rich
    measured = history.measured.copy()
    measured.loc[history.start + 20 * DAY :] = np.nan
    issues = np.arange((19 + days) * 48, (24 + days) * 48)
    point = fitted(history, 20).predict(replace(history, measured=measured), issues).point
    observed = history.observed(issues)
    usual_day = np.tile(observed.reshape(5, 48, -1).mean(axis=0), (5, 1))
    assert np.nanmean((point - observed) ** 2) < 0.5 * np.nanmean((usual_day - observed) ** 2)


def test_a_history_without_daylight_is_refused_with_a_remedy(weather):
    with pytest.raises(DataError, match="some hours of power in daylight"):
        fitted(plant_history(weather), 0.2)
