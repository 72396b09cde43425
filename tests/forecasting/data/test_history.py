from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_sites import solar_readings, write_solar
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.data.history import lagged
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site


def prepared(folder, table, **keys):
    site = load_site(write_solar(folder, table, **keys))
    readings = read_sources(site)
    return site, readings, kind_of(site).prepare(site, readings)


def test_lag_zero_is_the_row_that_just_ended():
    assert_allclose(
        lagged(np.array([10.0, 11, 12]), np.array([1, 3]), [0, 1]), [[10, np.nan], [12, 11]]
    )


def test_an_earlier_view_equals_preparing_only_the_earlier_readings(tmp_path):
    table = solar_readings(6)
    table.loc[96 * 2 + 36 : 96 * 2 + 60, "P"] = 2.5  # frozen from 09:00
    table.loc[96 * 4 : 96 * 5, "P"] = 0.0  # a dead day
    site, readings, history = prepared(tmp_path, table)
    assert history.retracted["power"].notna().any()
    for row in range(48 * 2 + 17, 48 * 5, 3):
        time = history.edges[row]
        alone = kind_of(site).prepare(site, readings, None, time)
        assert_frame_equal(history.until(time).measured, alone.measured)
        assert_allclose(history.until(time).truth(), alone.truth())


def test_a_forecast_input_comes_from_the_newest_run_issued_by_then(tmp_path):
    _, _, history = prepared(tmp_path, solar_readings(1), horizon=2)
    issued = history.edges.asi8
    runs = pd.DataFrame(
        [(5, issued[2], 1.0), (5, issued[5], 2.0), (6, issued[2], 3.0), (6, issued[6], 4.0)],
        columns=["row", "known", "value"],
    )
    ahead = replace(history, ahead={"x": runs}).known_ahead("x", np.array([1, 4, 5, 6]))
    assert_allclose(ahead, [[np.nan, np.nan], [np.nan, 1], [2, 3], [4, np.nan]])


def test_a_target_coarser_than_the_resolution_is_refused_with_the_key_to_set(tmp_path):
    with pytest.raises(DataError, match="resolution: 60min"):
        prepared(tmp_path, solar_readings(3).iloc[::4])


def test_the_periods_are_whole_local_days_in_order(tmp_path):
    site, _, history = prepared(tmp_path, solar_readings(25, start="2023-05-01"))
    split = kind_of(site).split(history, None)
    assert split.test_start == pd.Timestamp("2023-05-21", tz=site.timezone)
    assert split.validation_start == pd.Timestamp("2023-05-17", tz=site.timezone)
    for day, message in (("2023-05-03", "Only 2 days"), ("2024-01-01", "outside the data")):
        with pytest.raises(DataError, match=message):
            kind_of(site).split(history, pd.Timestamp(day, tz=site.timezone))
