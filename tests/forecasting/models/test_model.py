import numpy as np
import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.comparison import reference_forecasts, size_findings
from fahsai.forecasting.training.fitting import fit_validated


def backtest(folder, name, limits):
    """Of a 10 kW plant whose inverter limit changes for the last three of 50 days."""
    readings = solar_readings(50, start="2023-05-01")
    limit = np.where(readings.index < 96 * 47, *limits)
    site = load_site(write_solar(folder, readings.assign(P=np.minimum(readings["P"], limit))))
    history = kind_of(site).prepare(site, read_sources(site))
    split = kind_of(site).split(history, None)
    return fit_validated(name, {}, history, split).model.backtest(history, split.test_start)[0]


@pytest.mark.parametrize("name", ["smart_persistence", "linear"])
def test_a_clipped_plant_is_not_forecast_above_its_limit(tmp_path, name):
    table = backtest(tmp_path, name, (4, 4))
    assert table["forecast"].max() <= 4
    assert table["q95"].max() == pytest.approx(4)


def test_the_limit_lapses_once_the_plant_exceeds_it(tmp_path):
    assert backtest(tmp_path, "smart_persistence", (4, 10))["forecast"].max() > 7


def test_skill_is_measured_against_the_baselines_own_backtest(tmp_path):
    table = backtest(tmp_path, "smart_persistence", (4, 10))
    site = load_site(tmp_path / "site.yaml")
    history = kind_of(site).prepare(site, read_sources(site))
    reference = reference_forecasts(history, kind_of(site).split(history, None))
    assert reference.tolist() == table["forecast"].tolist()


def test_only_a_very_large_backtest_is_warned_of(tmp_path):
    def warnings(horizon):
        site = load_site(write_solar(tmp_path, solar_readings(100), horizon=horizon))
        history = kind_of(site).prepare(site, read_sources(site))
        everything = Split(history.start, history.start, history.end)
        return [finding.text for finding in size_findings(history, everything, 32)]

    assert warnings(8) == []
    (text,) = warnings(960)
    millions = float(text.partition(" million")[0].split()[-1])
    # Lit for half of each day, and issued at every third row. The last 20 days count half,
    # because their forecasts run past the end of the data.
    assert millions == pytest.approx(90 * 24 * 960 / 3 / 1e6, rel=0.05)
