"""What must hold for every way in which readings are labelled, logged and resampled."""

import io

import numpy as np
import pandas as pd
import pytest
import yaml
from made_sites import PLANT, solar_readings
from pandas.testing import assert_frame_equal

from fahsai.forecasting.live.issue_time import choose_issue_time
from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.live.requests import respond
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.models.table import QUANTILE_COLUMNS, iso_times, to_csv
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.sources.tidy import tidy_table
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.fitting import fit_validated, refit

VALUES = ["forecast", *QUANTILE_COLUMNS]
# The name of the target, a model that reads its latest values, and the site's other keys.
KINDS = {
    "solar": ("power", "smart_persistence", PLANT),
    "load": ("load", "persistence", {"name": "meter", "timezone": "UTC", "horizon": 4}),
    "peak": ("demand", "seasonal_naive", {"name": "grid", "timezone": "UTC", "horizon": 4}),
}
FORMS = ["start", "end", "instant", "counter", "counter at instants", "change"]


def prepared(folder, kind, table, form, resolution, **source):
    """A site with one export of `time` and `value` [kW], logged in one of the `FORMS`."""
    target, _, keys = KINDS[kind]
    source |= {
        "path": "log.csv",
        "label": form,
        "columns": {target: "value"},
        "units": {target: "kW"},
    }
    if form.startswith("counter"):  # whether it is a counter is left to the reader to find
        table = table.assign(value=1000 + table["value"].cumsum() / 4)
        source |= {"label": "end" if form == "counter" else "instant", "units": {target: "kWh"}}
    table.to_csv(folder / "log.csv", index=False)
    keys = keys | {"kind": kind, "sources": [source]}
    if resolution:
        keys["resolution"] = resolution
    (folder / "site.yaml").write_text(yaml.safe_dump(keys))
    site = load_site(folder / "site.yaml")
    readings = read_sources(site)
    return kind_of(site).prepare(site, readings), readings


def noise(rows, freq="15min"):
    times = pd.date_range("2020-01-01", periods=rows, freq=freq, tz="UTC")
    return pd.DataFrame({"time": times, "value": np.random.default_rng(0).normal(100, 10, rows)})


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize("form", FORMS)
def test_independent_noise_is_no_easier_at_step_1(tmp_path, form, resolution):
    history, _ = prepared(tmp_path, "load", noise(96 * 150), form, resolution)
    start = history.start + pd.Timedelta(days=2)
    model = refit("persistence", {}, history.until(start), PastForecasts.empty(4))
    issues = history.issues(start, history.end)
    errors = model.forecaster.predict(history, issues).point - history.observed(issues)
    rmse = np.sqrt(np.nanmean(errors**2, axis=0))
    assert rmse[0] >= 0.97 * rmse[1:].mean()


def assert_all_agree(history, readings, share=0.5, rtol=1e-6):
    """The backtest, a live forecast, and a request with what `fahsai read` prints."""
    site, kind = history.site, kind_of(history.site)
    split = kind.split(history, None)
    model = fit_validated(KINDS[site.kind][1], {}, history, split).model
    backtest = model.backtest(history, split.test_start)[0]
    first_steps = backtest["issue_time"][backtest["step"] == 1]
    request = pd.read_csv(io.StringIO(to_csv(tidy_table(readings, site.timezone, site))))
    for at in (None, first_steps.iloc[int(share * len(first_steps))].isoformat()):
        time = choose_issue_time(site, readings, at)
        live = answer(model, model.history_for(site, readings, time)).table
        served = respond(model, request, at)
        assert served["start"].tolist() == iso_times(live["start"]).tolist()
        assert_frame_equal(served[[*VALUES, "status"]], live[[*VALUES, "status"]], rtol=rtol)
    tested = backtest[backtest["issue_time"] == time].set_index("step")[VALUES]
    assert_frame_equal(live.set_index("step").loc[tested.index, VALUES], tested, rtol=1e-6)
    return request


def plant():
    return solar_readings(16)[["time", "P"]].rename(columns={"P": "value"})


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["solar", "load"])
def test_backtest_live_and_http_agree(tmp_path, kind, form, resolution):
    table = plant() if kind == "solar" else noise(96 * 23)
    assert_all_agree(*prepared(tmp_path, kind, table, form, resolution))


@pytest.mark.parametrize("freq", ["MS", "D"])
@pytest.mark.parametrize("form", ["start", "end", "instant"])
def test_they_agree_for_monthly_peaks(tmp_path, form, freq):
    table = noise(48 if freq == "MS" else 1461, freq)
    assert_all_agree(*prepared(tmp_path, "peak", table, form, None))


def test_they_agree_for_instants_at_uneven_times(tmp_path):
    table = noise(96 * 23)
    table["time"] += pd.to_timedelta(np.random.default_rng(1).integers(-20, 20, len(table)), "s")
    # The request's times are rounded to seconds, and an instant's interval can end between two.
    request = assert_all_agree(*prepared(tmp_path, "load", table, "instant", "1h"), rtol=1e-3)
    assert "known_at" in request


def test_they_agree_while_output_is_curtailed(tmp_path):
    table = plant().assign(held=lambda rows: (rows.index > 96 * 14) & (rows.index % 96 > 40))
    table.loc[table["held"], "value"] /= 3
    history, readings = prepared(tmp_path, "solar", table, "start", "30min", curtailed="held")
    assert assert_all_agree(history, readings, 0.99)["curtailed"].sum() == table["held"].sum()
