import numpy as np
import pandas as pd
import pytest
from peak_sites import demand, fitted, history_of, local, months, years

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.peak.drivers import extend_trend, known_drivers
from fahsai.forecasting.peak.kind import KIND

TAKERS = ["gp", "gp_se", "ann", "sarimax"]
GDP = years(100 * np.exp(np.cumsum([0, 0.06, -0.03, 0.07, 0.0, 0.06, -0.04, 0.05, 0.01, 0.06])))


def economy():
    """Ten years of demand with an elasticity of 0.8 to GDP."""
    logs = np.interp(np.arange(120), 12 * np.arange(10) + 5.5, np.log(GDP / 100))
    return demand(120, growth=0, noise=0.005) * np.exp(0.8 * logs)


def growing(rate, start=2020):
    return years(GDP.iloc[-1] * (1 + rate) ** np.arange(1, 3), start)


def gdp_at(history, time):
    return known_drivers(history, history.row_at(local(time)))["gdp"]


def test_a_year_describes_its_own_months_once_it_has_ended(tmp_path):
    history = history_of(tmp_path, demand(60), years([100, 110, 121, 500, 600]))
    december, january = gdp_at(history, "2013-12"), gdp_at(history, "2014-01")
    assert december.measured[:36].tolist() == [100] * 12 + [110] * 12 + [121] * 12
    assert set(december.basis[36:]) == {"trend"}
    assert january.measured[36:48].tolist() == [500] * 12
    steady = 100 * 1.1 ** ((np.arange(len(december.months)) - 5.5) / 12)
    np.testing.assert_allclose(december.at(december.months), steady)


def test_a_quarter_is_unknown_until_it_ends(tmp_path):
    quarters = pd.Series(100.0 + np.arange(20), pd.date_range("2010", periods=20, freq="QS"))
    history = history_of(tmp_path, demand(60), quarters)
    assert np.nanmax(gdp_at(history, "2013-03").measured) == 111
    assert gdp_at(history, "2013-04").measured[35:39].tolist() == [111, 112, 112, 112]


def test_a_monthly_driver_keeps_its_season_and_sign(tmp_path):
    season = np.arange(12.0) - 4
    history = history_of(tmp_path, demand(36), months(np.tile(season, 3)))
    driver = gdp_at(history, "2013-01")
    np.testing.assert_allclose(driver.at(driver.months), np.tile(season, 5))


def test_the_trend_bridges_gaps_and_extends_both_ways():
    line = 2.0 * np.arange(70)
    gappy = line.copy()
    gappy[:15] = gappy[25:28] = gappy[45:] = np.nan
    np.testing.assert_allclose(extend_trend(gappy), line)


@pytest.mark.parametrize("name", TAKERS)
def test_a_stronger_scenario_raises_the_forecast(tmp_path, name):
    low, high = (history_of(tmp_path, economy(), GDP, growing(rate)) for rate in (-0.03, 0.05))
    forecaster = fitted(name, low)
    ratio = forecaster.distribution(high, 120).median / forecaster.distribution(low, 120).median
    assert ratio[12:].mean() > 1.02
    if name == "gp":
        assert ratio[17] == pytest.approx((1.05 / 0.97) ** (2 * 0.8), abs=0.02)
    assert [notice.topic for notice in forecaster.notices()] == ["driver_scenario"]
    assert set(forecaster.supplements(high, 120)["drivers"]["basis"]) == {"scenario"}


@pytest.mark.parametrize("name", TAKERS)
def test_a_scenario_for_the_future_cannot_change_a_backtest(tmp_path, name):
    issues, scored = np.arange(102, 120, 4), []
    for scenario in (None, growing(0.2)):
        history = history_of(tmp_path, economy(), GDP, scenario)
        forecaster = fitted(name, history.until(history.edges[102]))
        prediction = forecaster.predict(history, issues)
        scored.append(prediction.quantiles[np.isfinite(history.observed(issues))])
        assert not KIND.diagnose(history)
    np.testing.assert_allclose(*scored)


def test_each_origin_gets_the_scenario_issued_by_then(tmp_path):
    runs = pd.DataFrame(
        {"value": [120, 125, 140, 150], "issued": ["2017-06-15"] * 2 + ["2018-03-15"] * 2},
        index=[2018, 2019] * 2,
    )
    history = history_of(tmp_path, economy(), GDP, runs)
    assert not len(gdp_at(history, "2017-06").planned)
    assert np.nanmax(gdp_at(history, "2018-03").scenario) == 125
    assert np.nanmax(gdp_at(history, "2018-04").scenario) == 150
    assert not KIND.diagnose(history)


def test_an_undated_scenario_over_measured_months_is_warned_of(tmp_path):
    [finding] = KIND.diagnose(history_of(tmp_path, economy(), GDP, GDP.iloc[-2:]))
    assert (finding.level, finding.topic) == ("warning", "scenario_hindsight")
    assert "2018-01 to 2019-12" in finding.text


def test_growth_rates_given_as_a_scenario_are_refused(tmp_path):
    with pytest.raises(DataError, match=r"starts at 3.1, .* not as growth rates"):
        fitted("gp", history_of(tmp_path, economy(), GDP, years([3.1, 2.9], 2020)))


@pytest.mark.parametrize("name", TAKERS)
def test_without_a_scenario_the_fit_says_that_a_trend_is_extended(tmp_path, name):
    [notice] = fitted(name, history_of(tmp_path, economy(), GDP)).notices()
    assert notice.topic == "driver_trend"
    assert "trend" in notice.text


def test_a_scenario_without_past_figures_is_reported_as_unused(tmp_path):
    [notice] = fitted("gp", history_of(tmp_path, economy(), scenario=growing(0.03))).notices()
    assert (notice.level, notice.topic) == ("warning", "driver_unused")


@pytest.mark.parametrize("name", ["gp_se", "ann"])
def test_a_driver_that_goes_missing_still_leaves_a_forecast(tmp_path, name):
    forecaster = fitted(name, history_of(tmp_path, economy(), GDP))
    median = forecaster.distribution(history_of(tmp_path, economy()), 120).median
    assert median[:12].mean() == pytest.approx(economy().iloc[-12:].mean(), rel=0.1)


def test_a_model_that_cannot_follow_a_scenario_says_so(tmp_path):
    history = history_of(tmp_path, economy(), GDP, growing(0.03))
    [notice] = fitted("seasonal_naive", history).notices()
    assert notice.text.startswith("Seasonal naive: the scenario for gdp is not used.")
