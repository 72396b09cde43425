import numpy as np
from load_meters import demand, history_of, trained
from numpy.testing import assert_array_equal


def forecast(name, load, issue, horizon=24, **params):
    history = history_of(load, horizon=horizon)
    return trained(name, history, **params).forecaster.predict(history, np.array([issue])).point[0]


def test_persistence_repeats_the_last_value_across_a_gap():
    load = demand(4)
    load.iloc[60:70] = np.nan
    assert_array_equal(forecast("persistence", load, 65), np.full(24, load.iloc[59]))


def test_seasonal_naive_repeats_the_last_day_or_week():
    load = demand(10)
    assert_array_equal(forecast("seasonal_naive", load, 200, 48), np.tile(load.iloc[176:200], 2))
    assert_array_equal(forecast("seasonal_naive", load, 200, days=7), load.iloc[32:56])


def test_seasonal_naive_takes_a_missing_hour_from_the_day_before():
    load = demand(10)
    load.iloc[180] = np.nan
    assert forecast("seasonal_naive", load, 200)[4] == load.iloc[156]


def test_without_recent_data_the_baselines_answer_with_the_level_they_were_fitted_on():
    load = demand(30)
    load.iloc[25:-1] = np.nan
    for name in ("persistence", "seasonal_naive"):
        assert np.allclose(forecast(name, load, 600), load.iloc[1:25].mean())
