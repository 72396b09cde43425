import numpy as np
import pandas as pd
import pytest
from sarima_plants import after, fitted, plant

from fahsai.forecasting.base.errors import DataError, SiteError
from fahsai.forecasting.base.grid import parse_time
from fahsai.forecasting.base.state import read_state, write_state
from fahsai.forecasting.models.model import bounded_prediction
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site, make_site
from fahsai.forecasting.solar.kind import KIND


def rmse(forecaster, history, start):
    issues = history.issues(start, history.end)
    errors = bounded_prediction(forecaster, history, issues).point - history.observed(issues)
    return np.sqrt(np.nanmean(errors**2))


@pytest.mark.parametrize(
    ("days", "keys"),
    [
        (14, {}),
        (14, {"resolution": "5min", "horizon": 48}),
        (14, {"resolution": "1h", "horizon": 60}),
        (14, {"missing": [(3, 5), (8.4, 8.5), (13.6, 16), (20.5, 20.55), (25, 45)], "days": 60}),
        (14, {"latitude": -36.8, "longitude": 174.8, "timezone": "Pacific/Auckland"}),
        (14, {"latitude": 28.6, "longitude": 77.2, "timezone": "Asia/Kolkata", "resolution": "1h"}),
        (30, {"latitude": 50.3, "start": "2022-12-01", "days": 200}),
        (30, {"latitude": 69.6, "start": "2022-09-01", "days": 300, "resolution": "1h"}),
        (200, {"latitude": 78.2, "start": "2022-06-01", "days": 400, "resolution": "1h"}),
    ],
    ids=[
        "clock change",
        "5 minutes",
        "beyond a day",
        "outages",
        "daylight over UTC midnight",
        "half-hour zone",
        "lengthening days",
        "polar night and day",
        "fit ends in polar night",
    ],
)
def test_it_beats_smart_persistence(days, keys):
    history = plant(**keys)
    ours, baseline = (
        rmse(fitted(history, days, name), history, after(history, days))
        for name in ("sarima", "smart_persistence")
    )
    assert ours < baseline


def test_a_forecast_ignores_the_clock_change():
    histories = plant(), plant(timezone="UTC")
    issues = histories[0].issues(after(histories[0], 14), histories[0].end)
    np.testing.assert_array_equal(*(fitted(h, 14).predict(h, issues).point for h in histories))


def test_the_dark_is_forecast_as_zero():
    history = plant(horizon=48)
    issues = history.issues(after(history, 14), after(history, 15))
    point = fitted(history, 14).predict(history, issues).point
    dark = history.upcoming("cos_zenith", issues) == 0
    assert not point[dark].any() and (point[~dark] > 0).mean() > 0.99


def test_live_runs_with_save_and_load_equal_the_backtest(tmp_path):
    history = plant(17, missing=[(14.5, 14.55), (15, 16.3)], resolution="1h")
    issues = history.issues(after(history, 14), history.end)
    live, whole = fitted(history, 14), fitted(history, 14)
    backtest = whole.predict(history, issues).point
    for issue, expected in zip(issues, backtest, strict=True):
        time = history.edges[issue]
        recent = KIND.prepare(
            history.site, history.readings, time - live.lookback(history.site) * 2, time
        )
        assert np.array_equal(live.predict(recent, np.array([len(recent)])).point[0], expected)
        live.update(recent)
        write_state(tmp_path / "state.zip", live.state())
        live = KIND.forecaster("sarima")
        live.restore(read_state(tmp_path / "state.zip"))
    whole.update(history.until(history.edges[issues[-1]]))
    np.testing.assert_equal(live.state(), whole.state())


def test_a_repeated_or_older_run_learns_nothing():
    history = plant()
    forecaster = fitted(history, 14)
    start = forecaster.estimator.coefficients
    forecaster.update(history)
    once = forecaster.state()
    for again in (history, history.until(after(history, 20))):
        forecaster.update(again)
        np.testing.assert_equal(forecaster.state(), once)
    assert not np.array_equal(forecaster.estimator.coefficients, start)
    with pytest.raises(DataError, match="already learned"):
        forecaster.predict(history, np.array([len(history) - 1]))


def test_files_that_start_after_the_last_run_count_as_a_gap():
    history = plant(missing=[(14, 20.49)])
    rotated = KIND.prepare(history.site, history.readings, after(history, 20.5))
    forecaster = fitted(history, 14)
    points = [forecaster.predict(h, np.array([len(h)])).point for h in (history, rotated)]
    np.testing.assert_array_equal(*points)


def test_fixed_coefficients_stay_but_the_forecast_follows_the_readings():
    history = plant()
    forecaster = fitted(history, 14, recursive=False)
    before = forecaster.estimator
    forecaster.update(history)
    assert np.array_equal(forecaster.estimator.coefficients, before.coefficients)
    assert not np.allclose(forecaster.estimator.forecast(20), before.forecast(20))


def test_a_seasonal_difference_alone_repeats_yesterday():
    history = plant()
    forecaster = fitted(history, 14, ar=0, ma=0, seasonal_ma=0, sun_scaled=False)
    issues = history.issues(after(history, 14), after(history, 16))
    expected = history.values("power")[history.steps(issues) - 48]
    assert forecaster.predict(history, issues).point == pytest.approx(expected)


def test_hours_are_local_standard_time_and_clipped_daylight_is_noticed():
    history = plant(start="2023-06-01")
    forecaster = fitted(history, 14, hours=[9, 15])
    assert np.flatnonzero(forecaster.window.inside).tolist() == list(range(16, 28))  # 08 to 14 UTC
    assert [notice.topic for notice in forecaster.notices()] == ["sarima_hours"]
    assert not fitted(history, 14).notices()


def test_what_cannot_be_fitted_is_explained():
    with pytest.raises(DataError, match="too few daylight readings of power"):
        fitted(plant(), 1)
    with pytest.raises(DataError, match="no interval of the day"):
        fitted(plant(), 14, hours=[6.1, 6.2])
    with pytest.raises(SiteError, match="first hour and then a later one"):
        KIND.forecaster("sarima", {"hours": [19, 6]})


@pytest.mark.parametrize(
    ("resolution", "expected"),
    [
        ("60min", [0.583, -0.935, -0.052, -0.940]),
        ("15min", [0.874, -1.219, 0.097, 0.108, 0.016, -0.952]),
    ],
)
def test_bangkok_2023_gives_the_reference_coefficients(real_data, resolution, expected):
    site = load_site(real_data / "solar" / "bangkok" / "site.yaml")
    sources = [source for source in site.sources if "irradiance" in source.columns]
    content = site.model_dump(exclude_unset=True) | {"resolution": resolution, "sources": sources}
    site = make_site(content, site.path)
    history = KIND.prepare(
        site, read_sources(site), end=parse_time("2024-01-01", site.timezone, "")
    )
    study = {"ar": 1, "diff": 1, "ma": len(expected) - 2, "hours": [6, 19], "sun_scaled": False}
    coefficients = fitted(history, 365, **study).estimator.coefficients
    assert coefficients == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("name", "test_from"),
    [("bangkok", "2024-03-01"), ("hebei-07", "2019-04-01"), ("devon", "2019-07-01")],
)
def test_it_beats_smart_persistence_on_real_plants(real_data, name, test_from):
    site = load_site(real_data / "solar" / name / "site.yaml")
    history = KIND.prepare(site, read_sources(site))
    start = parse_time(test_from, site.timezone, "")
    days = (start - history.start) / pd.Timedelta(days=1)
    ours, baseline = (
        rmse(fitted(history, days, model), history, start)
        for model in ("sarima", "smart_persistence")
    )
    assert ours < baseline
