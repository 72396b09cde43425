"""The feature table: its values, that nothing later is in it, and that the models read it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from made_sites import write_site
from pandas.testing import assert_frame_equal
from pvlib import solarposition
from sklearn.base import BaseEstimator, RegressorMixin
from solar_plants import PLACE, plant_history, sunlight
from weather_plants import runs, with_forecasts

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.late_data import as_arrived
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.feature_tables import (
    feature_frames,
    permutation_importance,
    training_frame,
)
from fahsai.forecasting.training.fitting import fit_validated

KEYS = ["issue_time", "step", "start", "observed"]
TABLE = sunlight(30)
NOON = 48 * 25 + 24


def features(history, model=None):
    return pd.concat(feature_frames(history, model), ignore_index=True)


def row_of(table, issue, step):
    return table[(table["issue_time"] == TABLE.index[issue]) & (table["step"] == step)].iloc[0]


def test_the_columns_hold_what_their_names_say():
    row, power = row_of(features(plant_history(TABLE)), NOON, 3), TABLE["power"].to_numpy()
    assert (row["start"], row["observed"]) == (
        TABLE.index[NOON + 2],
        pytest.approx(power[NOON + 2]),
    )
    assert [row[f"power_lag{lag}"] for lag in (1, 8)] == pytest.approx(power[[NOON - 1, NOON - 8]])
    assert row["irradiance_lag2"] == pytest.approx(TABLE["irradiance"].iloc[NOON - 2])
    assert row["power_yesterday"] == pytest.approx(power[NOON + 2 - 48])
    middle = pd.DatetimeIndex([row["start"] + pd.Timedelta("15min")])
    zenith = solarposition.spa_python(middle, PLACE["latitude"], PLACE["longitude"])["zenith"]
    assert row["cos_zenith"] == pytest.approx(np.cos(np.radians(zenith.iloc[0])), abs=2e-3)
    assert row["lead"] == 2


@pytest.mark.parametrize(
    "weights", [{}, {"ema": 0.3, "daily_ema": 0.6}, {"ema": 1, "daily_ema": 1}]
)
def test_the_emas_give_their_weight_to_the_newest_value(weights):
    row = row_of(features(plant_history(TABLE, features=weights)), NOON, 1)
    recent, by_day = TABLE["power"].iloc[:NOON], TABLE["power"].iloc[NOON % 48 : NOON : 48]
    expected = [
        values.ewm(alpha=weights.get(name, default), adjust=False).mean().iloc[-1]
        for name, default, values in (("ema", 0.8, recent), ("daily_ema", 0.9, by_day))
    ]
    assert [row["power_ema"], row["power_daily_ema"]] == pytest.approx(expected, rel=1e-5)


def test_yesterday_is_the_latest_day_that_was_known():
    table, power = features(plant_history(TABLE, horizon=50)), TABLE["power"].to_numpy()
    found = [row_of(table, NOON, step)["power_yesterday"] for step in (1, 48, 49)]
    assert found == pytest.approx(power[[NOON - 48, NOON - 1, NOON - 48]])


def test_the_site_file_and_a_model_choose_the_lags_and_the_groups():
    history = plant_history(TABLE[["power"]], features={"lags": 3, "without": ["zenith", "ema"]})
    names = set(features(history))
    assert {name for name in names if "_lag" in name} == {"power_lag1", "power_lag2", "power_lag3"}
    assert not {"cos_zenith", "power_ema"} & names
    model = KIND.forecaster("svr", {"features": {"lags": 1}})
    assert names - set(features(history, model)) == {"power_lag2", "power_lag3"}


def test_a_table_without_columns_is_refused():
    without = [group for group in KIND.feature_set().all_groups if group != "weather"]
    with pytest.raises(SiteError, match="no feature left"):
        features(plant_history(TABLE, features={"without": without}))


@pytest.mark.parametrize(
    ("kind", "keys", "delay"),
    [
        ("solar", {}, None),
        ("solar", {"horizon": "30h"}, "3h"),
        ("load", {}, None),
        ("load", {}, "daily 06:00"),
        ("peak", {}, None),
    ],
)
def test_a_row_is_the_same_without_the_readings_that_came_after_its_issue_time(
    tmp_path, kind, keys, delay
):
    content = yaml.safe_load((path := write_site(kind, tmp_path)).read_text()) | keys
    content["sources"][0]["delay"] = delay
    path.write_text(yaml.safe_dump(content))
    readings = read_sources(site := load_site(path))
    whole = kind_of(site).prepare(site, readings)
    issue = np.array([3 * len(whole) // 5 + 13])
    time, arrived = whole.edges[issue[0]], whole.edges[whole.arrived(issue)[0]]
    known = replace(readings.between(None, arrived), forecasts=readings.forecasts)
    tables = features(whole), features(kind_of(site).prepare(site, known, None, time))
    later, then = (t[t["issue_time"] <= time].drop(columns="observed") for t in tables)
    assert len(then) > 500 and len(then.columns) > 12
    assert_frame_equal(
        later.tail(len(then) // 2).reset_index(drop=True),
        then.tail(len(then) // 2).reset_index(drop=True),
        rtol=1e-9,
    )


def test_weather_is_that_of_the_newest_run_by_the_issue_time():
    early, late = runs(TABLE["irradiance"], "12h"), runs(TABLE["irradiance"] + 7, "1h")
    history = with_forecasts(TABLE, {"irradiance": pd.concat([early, late]).sort_values("start")})
    table, light = features(history), TABLE["irradiance"].to_numpy()
    found = [row_of(table, NOON, step)["irradiance_forecast"] for step in (3, 4)]
    assert found == pytest.approx([light[NOON + 2] + 7, light[NOON + 3]])


class Spy(RegressorMixin, BaseEstimator):
    """Keeps what it is given, and forecasts yesterday's power."""

    def fit(self, X, y):
        self.learned_ = X.assign(observed=y)
        return self

    def predict(self, X):
        self.asked_ = X
        return X["power_yesterday"]


@pytest.mark.parametrize("delay", [None, "2h"])
def test_a_model_learns_and_forecasts_from_exactly_these_tables(delay):
    history = plant_history(TABLE, horizon=30)
    source = history.site.sources[0].model_copy(update={"delay": delay})
    history = replace(history, site=history.site.model_copy(update={"sources": [source]}))
    split = KIND.split(history, None)
    learned = training_frame(history, split)
    model = fit_validated("spy", {"model": Spy}, history, split).model
    spy = model.forecaster.regressors[0].estimator
    assert_frame_equal(spy.learned_, learned[list(spy.learned_)])
    assert set(learned) - set(spy.learned_) == set(KEYS[:3])
    assert learned["start"].max() < as_arrived(history.until(split.test_start)).end

    table = features(history).query("issue_time == @TABLE.index[@NOON] and clear_sky > 0")
    model.forecaster.predict(as_arrived(history), history.arrived(np.array([NOON])))
    asked = spy.asked_[spy.asked_["lead"].isin(table["lead"])]
    assert len(table) > 10
    assert_frame_equal(asked.reset_index(drop=True), table[list(asked)].reset_index(drop=True))


def test_only_a_feature_that_the_model_uses_has_importance():
    history = plant_history(TABLE)
    split = KIND.split(history, None)
    spy, baseline = (
        fit_validated("model", {"model": model}, history, split) for model in (Spy, "persistence")
    )
    importance = permutation_importance(spy.validated, history, split)
    assert importance.index[0] == "power_yesterday" and importance.iloc[0] > 20
    assert len(importance) > 30 and (importance.iloc[1:] == 0).all()
    assert permutation_importance(baseline.validated, history, split).empty


@pytest.mark.parametrize(("horizon", "count"), [(8, 24), (100, 1), (336, 1)])
def test_beyond_a_few_hours_one_regressor_serves_all_steps(horizon, count):
    history = plant_history(sunlight(60), horizon=horizon)
    forecaster = KIND.forecaster("xgboost", {"n_estimators": 2})
    forecaster.fit(history)
    assert len(forecaster.regressors) == count
    assert ("lead" in forecaster.members[0].columns) == (count == 1)
    assert forecaster.most_rows <= 40_000
