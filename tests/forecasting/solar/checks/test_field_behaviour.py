"""Export limits, curtailment and batteries."""

import numpy as np
import pandas as pd
import pytest
from solar_plants import plant_history, sunlight, utc

from fahsai.forecasting.solar.checks.output_limits import found_limit
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.fitting import fit_validated

FREE = sunlight(60, "2023-04-01")[["power"]]
BEGINS, ENDS = utc("2023-04-25"), utc("2023-05-20")


def limited(until=ENDS):
    noise = np.random.default_rng(0).uniform(0.995, 1, len(FREE))
    cap = np.where((FREE.index >= BEGINS) & (FREE.index < until), 4.5 * noise, np.inf)
    return FREE.clip(upper=cap, axis=0)


def findings(table, topic, **keys):
    return [f for f in KIND.diagnose(plant_history(table, **keys)) if f.topic == topic]


@pytest.mark.parametrize("cloudy", [True, False])
@pytest.mark.parametrize("freq", ["15min", "1h"])
def test_sunlight_alone_shows_no_limit_plateau_or_battery(cloudy, freq):
    table = sunlight(40, "2023-06-01", freq, cloudy)[["power"]]
    history = plant_history(table, resolution=freq)
    assert np.isinf(found_limit(history, np.arange(len(history) + 1))).all()
    assert not {f.topic for f in KIND.diagnose(history)} & {"output_limit", "plateaus", "battery"}


def test_an_undeclared_limit_is_found_within_a_week_and_let_go_when_exceeded():
    history = plant_history(limited())
    limits = pd.Series(found_limit(history, np.arange(len(history))), history.measured.index)
    assert np.isinf(limits[:BEGINS]).all()
    assert limits[BEGINS + pd.Timedelta(days=7) : ENDS].to_numpy() == pytest.approx(4.5, abs=0.02)
    exceeded = FREE[ENDS:].query("power > 4.6").index[0]
    assert np.isinf(limits[exceeded + pd.Timedelta("30min") :]).all()


def test_an_undeclared_limit_is_reported_until_it_is_declared():
    table = limited()[:ENDS]
    (finding,) = findings(table, "output_limit")
    assert finding.level == "warning"
    assert "4.5 kW" in finding.text
    assert BEGINS - pd.Timedelta(days=3) < finding.since <= BEGINS
    assert not findings(table, "output_limit", limit=[{"from": "2023-04-25", "power": "4.5 kW"}])
    assert findings(table, "limit_exceeded", limit="4.5 kW")


def test_a_declared_limit_caps_forecasts_and_quantiles_between_its_dates():
    limit = [{"from": "2023-05-24", "power": "none"}, {"from": "2023-05-22", "power": "2000 W"}]
    history = plant_history(FREE, limit=limit)
    split = KIND.split(history, ENDS)
    model = fit_validated("smart_persistence", {}, history, split).model
    table = model.backtest(history, split.test_start)[0]
    highest = table.groupby(table["start"].dt.day)[["forecast", "q95"]].max()
    assert (highest.loc[[22, 23]] == 2).all(axis=None)
    assert (highest.loc[[21, 24]] > 3).all(axis=None)


def test_a_declared_limit_that_ends_is_not_found_again():
    limit = [{"from": "2023-04-25", "power": "4.5 kW"}, {"from": "2023-05-20", "power": "none"}]
    history = plant_history(limited(), limit=limit, horizon="48h")
    caps = KIND.output_limit(history, np.array([history.row_at(utc("2023-05-19 10:00"))]))
    assert (caps[0, 0], caps[0, -1]) == (4.5, np.inf)


def test_unmarked_plateaus_are_pointed_out_and_excluded_ones_are_not():
    held = (FREE.index.day % 10 == 5) & (FREE.index.hour >= 10) & (FREE.index.hour < 14)
    table = FREE.clip(upper=np.where(held, 1.2, np.inf), axis=0)
    (finding,) = findings(table, "plateaus")
    assert "On 6 days, last on 2023-05-25" in finding.text
    periods = [{"from": str(day), "to": str(day)} for day in set(FREE.index[held].date)]
    assert not findings(table, "plateaus", exclude=periods)


def test_a_battery_is_told_from_a_wrong_clock():
    evening = (FREE.index.hour >= 17) & (FREE.index.hour < 23)
    discharge = evening * np.random.default_rng(0).uniform(0.4, 0.9, len(FREE))
    (finding,) = findings(FREE.add(discharge, axis=0), "battery")
    assert "PV power" in finding.text
    assert not findings(FREE.shift(freq="7h"), "battery")
