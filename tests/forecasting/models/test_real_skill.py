"""`blend` keeps its accuracy on real data. The errors are computed here, from the raw files."""

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site
from fahsai.forecasting.training.fitting import fit_validated


def blend_backtest(path, test_from, end=None, **keys):
    site = make_site(yaml.safe_load(path.read_text("utf-8")) | keys, path)
    kind, start = kind_of(site), pd.Timestamp(test_from, tz=site.timezone)
    end = end and pd.Timestamp(end, tz=site.timezone)
    history = kind.prepare(site, read_sources(site), None, end)
    model = fit_validated("blend", {}, history, kind.split(history, start)).model
    return model.backtest(history, start)[0]


def coverage_90(table, observed):
    return 100 * np.mean((table["q05"] <= observed) & (observed <= table["q95"]))


def test_solar_blend_on_a_20_mw_farm(real_data):
    """docs/benchmarks-solar.md: 8.93 % of capacity; 5.92 at step 1 and 10.23 at step 8.

    The limits allow 2 % more error. The next best model has 6 % more over all steps.
    """
    folder = real_data / "solar" / "hebei-07"
    table = blend_backtest(folder / "site.yaml", "2019-04-01")
    power = pd.read_csv(folder / "station07.csv", index_col=0, parse_dates=True)["power"]
    observed = power.tz_localize("UTC").resample("30min").mean()[table["start"]].to_numpy()
    squares = (100 * (table["forecast"] - observed) / 20) ** 2
    by_step = np.sqrt(squares.groupby(table["step"]).mean())
    assert table["start"].dt.date.nunique() == 74  # every day from 1 April to 13 June
    assert np.sqrt(squares.mean()) < 1.02 * 8.93
    assert by_step[1] < 1.02 * 5.92 and by_step[8] < 1.02 * 10.23
    assert 87 < coverage_90(table, observed) < 93


def test_load_blend_on_new_england_a_day_ahead(real_data):
    """docs/load.md: a MAPE of 1.17 % in 2006, and a 90 % band that covers 89.8 %."""
    folder = real_data / "load" / "isone"
    table = blend_backtest(folder / "site.yaml", "2006-01-01", "2007-01-01", issue_times=["00:00"])
    load = pd.read_csv(folder / "isone.csv", index_col=0, parse_dates=True)["demand (MW)"]
    observed = load.tz_localize("Etc/GMT+5").tz_convert("UTC")[table["end"]].to_numpy()
    assert len(table) > 0.99 * 8760
    assert 100 * np.mean(np.abs(table["forecast"] / observed - 1)) < 1.03 * 1.17
    assert 87 < coverage_90(table, observed) < 93
