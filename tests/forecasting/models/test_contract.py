"""What every registered forecaster must do, through the whole chain from raw files."""

import asyncio
import json
import shutil
import zipfile
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module

import httpx
import numpy as np
import pandas as pd
import pytest
import yaml
from made_sites import PLANT, write_site
from pandas.testing import assert_frame_equal
from pvlib.solarposition import get_solarposition
from threadpoolctl import threadpool_limits

from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.live.requests import respond
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.table import COLUMNS, QUANTILE_COLUMNS
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.sources.tidy import tidy_table
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.model_store import (
    load_model,
    load_progress,
    save_model,
    save_progress,
)
from fahsai.forecasting.training.fitting import fit_validated
from fahsai.tasks.tracking.registry import _package as package_for_mlflow

REGISTERED = [
    (kind, name, None)
    for kind in ("solar", "load", "peak")
    for name in import_module(f"fahsai.forecasting.{kind}.kind").KIND.models
]
# Delays are handled outside the models, so an offline and an online model stand for all.
DELAYED = [("solar", "xgboost", "daily 06:00"), ("load", "adaptive", "3h")]
OWN = [(kind, "sklearn.linear_model.Ridge", None) for kind in ("solar", "load", "peak")]
# MLflow treats all models alike, so one of each kind stands for all.
OVER_HTTP = [("solar", "blend", None), ("load", "oselm", None), ("peak", "gp", None)]
SMALL = {"forest": {"n_estimators": 5}, "forest_indirect": {"n_estimators": 5}}  # to save time
PUBLISHED_AFTER = "7h"
VALUES = ["forecast", *QUANTILE_COLUMNS]


def publish_weather_in_runs(path):
    """Replace a site's weather forecasts by runs that start every 6 hours."""
    content = yaml.safe_load(path.read_text("utf-8"))
    source = next(source for source in content["sources"] if "forecasts" in source)
    ((variable, column),) = source.pop("forecasts").items()
    table = pd.read_csv(path.parent / source["path"], index_col=0, parse_dates=True)
    runs = pd.concat(
        table[[column]].assign(run=table.index.floor("6h") - pd.Timedelta(hours=age))
        for age in range(0, 48, 6)
    )
    runs[column] *= np.random.default_rng(2).normal(1, 0.02, len(runs))
    runs.rename_axis("time").sort_values(["run", "time"]).round({column: 1}).to_csv(
        path.parent / "runs.csv"
    )
    content["sources"] = [source for source in content["sources"] if "columns" in source]
    content["sources"].append(
        {"path": "runs.csv", "label": "start", "time": "time", "issue_time": "run"}
        | {"delay": PUBLISHED_AFTER, "forecasts": {variable: column}}
    )
    path.write_text(yaml.safe_dump(content), "utf-8")


def delay_readings(path, delay):
    content = yaml.safe_load(path.read_text("utf-8"))
    content["sources"][0]["delay"] = delay
    path.write_text(yaml.safe_dump(content), "utf-8")


class Case:
    """A site, its split, and issue times in its test period."""

    def __init__(self, kind, delay, folder):
        self.folder, self.delay = folder, delay
        path = write_site(kind, folder / "sound")
        if kind != "peak":  # its scenario has no issue times
            publish_weather_in_runs(path)
        if delay:
            delay_readings(path, delay)
        self.site = load_site(path)
        self.kind = kind_of(self.site)
        self.readings = read_sources(self.site)
        self.request = tidy_table(self.readings, self.site.timezone, self.site)
        self.history = self.kind.prepare(self.site, self.readings)
        self.split = self.kind.split(self.history, None)
        rows = self.history.issues(self.split.test_start, self.split.end)
        rows = rows[np.isfinite(self.history.observed(rows)).any(axis=1)]
        self.times = [self.history.edges[rows[int(share * len(rows))]] for share in (0, 0.31, 0.77)]

    def arrived_until(self, time):
        """The end of the last reading that had arrived by a time."""
        if self.delay == "daily 06:00":
            return (time.tz_convert(self.site.timezone) - pd.Timedelta(hours=6)).normalize()
        return time - pd.Timedelta(self.delay or 0)

    @cache  # noqa: B019
    def corrupted_after(self, time):
        """The history from a copy of the files in which what arrives after a time is nonsense."""
        folder = shutil.copytree(self.site.folder, self.folder / f"corrupt{time.value}")
        random = np.random.default_rng(1)

        def corrupt(table, column, rows):
            factors = random.choice([0, 0, 0, 0.3, 3, 1e6], len(rows))
            table.loc[rows, column] = (factors * table[column].astype(float).max()).astype(str)

        for source in self.site.sources:
            table = pd.read_csv(folder / source.path, dtype=str)
            for variable, (column,) in source.columns.items():
                channel = self.readings.measured[variable]
                assert len(channel) == table[column].notna().sum()
                later = channel["known"] > self.arrived_until(time)
                corrupt(table, column, table[column].dropna().index[later])
            if source.issue_time:
                starts = pd.to_datetime(table["run"])
                if starts.dt.tz is None:
                    starts = starts.dt.tz_localize(self.site.timezone)
                unpublished = starts + pd.Timedelta(PUBLISHED_AFTER) > time
                assert (unpublished & (starts < time)).any()
                corrupt(table, source.value_columns[0], table.index[unpublished])
            table.to_csv(folder / source.path, index=False)
        return self.kind.prepare(self.site, read_sources(load_site(folder / "site.yaml")))


@dataclass(eq=False)
class Trained:
    case: Case
    name: str
    model: object
    backtest: pd.DataFrame

    def live(self, time, model=None, readings=None):
        model = model or self.model
        history = model.history_for(self.case.site, readings or self.case.readings, time)
        return answer(model.advanced(history), history).table

    @cache  # noqa: B019
    def issued(self, time):
        """The live forecast that the others are compared with."""
        return self.live(time)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return cache(lambda kind, delay: Case(kind, delay, tmp_path_factory.mktemp(kind)))


@pytest.fixture(scope="module")
def train(cases):
    @cache
    def trained(kind, name, delay):
        case = cases(kind, delay)
        model = fit_validated(name, SMALL.get(name, {}), case.history, case.split).model
        return Trained(case, name, model, model.backtest(case.history, case.split.test_start)[0])

    return trained


def case_id(case):
    return "-".join(filter(None, case))


@pytest.fixture(scope="module", params=REGISTERED + DELAYED + OWN, ids=case_id)
def trained(request, train):
    return train(*request.param)


@pytest.fixture(scope="module")
def fitted_on_corrupt_files(trained):
    """The same model, fitted anew on files in which the whole test period is nonsense."""
    case = trained.case
    history = case.corrupted_after(case.split.test_start)
    with threadpool_limits(2, "blas"):  # a machine with more cores must give the same model
        return fit_validated(trained.name, SMALL.get(trained.name, {}), history, case.split).model


def assert_same(one, other):
    assert len(one)
    one, other = (table[COLUMNS].reset_index(drop=True) for table in (one, other))
    assert_frame_equal(one, other, rtol=1e-6, atol=1e-9)


def test_corrupting_everything_after_an_issue_time_changes_nothing(
    trained, fitted_on_corrupt_files
):
    """That includes readings that had not arrived, and weather runs that were not published.

    It fits anew, so this also shows that the same seed gives the same model.
    """
    case, time = trained.case, trained.case.times[1]
    history = case.corrupted_after(time)
    assert not history.measured.equals(case.history.measured)
    issues = history.issues(case.split.test_start, history.end)
    sound = trained.model.forecast(case.history, issues)
    corrupt = fitted_on_corrupt_files.forecast(history, issues)
    assert_same(corrupt[corrupt["issue_time"] <= time], sound[sound["issue_time"] <= time])


@pytest.mark.parametrize("kind", ["solar", "load"])
def test_the_corruption_reaches_weather_runs_as_soon_as_they_are_published(cases, kind):
    case = cases(kind, None)
    time, (variable,) = case.times[1], case.history.ahead
    corrupt = case.corrupted_after(time)
    issues = case.history.issues(time, time + pd.Timedelta("6.5h"))[[0, -1]]
    same = case.history.known_ahead(variable, issues) == corrupt.known_ahead(variable, issues)
    assert same.all(axis=1).tolist() == [True, False]


def test_the_fit_sees_nothing_of_the_test_period(trained, fitted_on_corrupt_files):
    case = trained.case
    backtest = fitted_on_corrupt_files.backtest(case.history, case.split.test_start)[0]
    assert_same(backtest, trained.backtest)


def test_a_live_forecast_equals_the_backtest(trained):
    for time in trained.case.times:
        tested, live = (
            trained.backtest[trained.backtest["issue_time"] == time],
            trained.issued(time),
        )
        assert_same(live[live["step"].isin(tested["step"])], tested)


def test_the_answer_to_a_table_of_readings_equals_the_live_forecast(trained):
    case, time = trained.case, trained.case.times[1]
    served = respond(trained.model, case.request, time.isoformat())
    assert_frame_equal(
        served[[*VALUES, "status"]], trained.issued(time)[[*VALUES, "status"]], rtol=1e-6
    )


@pytest.mark.parametrize("which", OVER_HTTP, ids=case_id)
def test_the_answer_of_mlflows_scoring_app_equals_the_live_forecast(
    train, which, tmp_path, monkeypatch
):
    """This is the web app that `mlflow models serve` runs, with JSON in both directions."""
    from mlflow import pyfunc
    from mlflow.pyfunc import scoring_server

    trained = train(*which)
    case, time = trained.case, trained.case.times[1]
    save_model(trained.model, tmp_path / "model")
    package_for_mlflow(tmp_path / "model", tmp_path / "packaged", {})
    monkeypatch.setenv("_MLFLOW_IS_IN_SERVING_ENVIRONMENT", "true")  # the app would leave it set
    app = scoring_server.init(pyfunc.load_model(str(tmp_path / "packaged")))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")

    rows = json.loads(case.request.to_json(orient="split", index=False, date_format="iso"))
    body = {"dataframe_split": rows, "params": {"at": time.isoformat()}}
    response = asyncio.run(client.post("/invocations", json=body))
    assert response.status_code == 200, response.text
    served, live = pd.DataFrame(response.json()["predictions"]), trained.issued(time)
    for column in ("issue_time", "start", "end"):
        served[column] = pd.to_datetime(served[column], utc=True).astype(live[column].dtype)
    assert_same(served, live)


def test_it_forecasts_the_same_after_save_and_load(trained, tmp_path):
    save_model(trained.model, tmp_path / "model")
    time = trained.case.times[1]
    assert_same(trained.live(time, load_model(tmp_path / "model")), trained.issued(time))
    with zipfile.ZipFile(tmp_path / "model" / "state.zip") as archive:
        endings = {name.rpartition(".")[2] for name in archive.namelist()}
    assert endings <= {"json", "npy", "ubj", "treelite", *["skops"] * ("." in trained.name)}


def test_advancing_through_stored_progress_equals_one_pass(trained, tmp_path):
    case, model = trained.case, trained.model
    for time in (case.times[1], case.times[1], case.times[2]):
        save_progress(
            model.advanced(model.history_for(case.site, case.readings, time)), tmp_path / "p"
        )
        model = load_progress(trained.model, tmp_path / "p")
    assert model.clock > trained.model.clock
    assert_same(trained.live(case.times[2], model), trained.issued(case.times[2]))


def test_forecasting_changes_neither_the_model_nor_its_inputs(trained, tmp_path):
    case = trained.case

    def stored(name):
        save_model(trained.model, tmp_path / name)
        with zipfile.ZipFile(tmp_path / name / "state.zip") as archive:
            return [archive.read(member) for member in archive.namelist()]

    before = stored("before")
    trained.live(case.times[2])
    assert stored("after") == before
    fresh = case.kind.prepare(case.site, read_sources(case.site))
    for table in ("measured", "retracted", "calendar"):
        assert_frame_equal(getattr(case.history, table), getattr(fresh, table))


def documented_bounds(kind, table):
    """Each row's least and greatest value, by the manual. Load has none: it may be net of PV."""
    if kind != "solar":
        return {"load": -np.inf, "peak": 0}[kind], np.inf
    middles = pd.DatetimeIndex(table["start"] + (table["end"] - table["start"]) / 2)
    sun = get_solarposition(middles.unique(), PLANT["latitude"], PLANT["longitude"])
    night = sun["apparent_elevation"][middles].to_numpy() < 0
    assert 0.4 < night.mean() < 0.6  # the test period is near the equinox
    return 0, np.where(night, 0, float(PLANT["capacity"].removesuffix(" kW")))[:, None]


@pytest.mark.parametrize(("kind", "error"), [("solar", 1e6), ("solar", -1e6), ("peak", -1e6)])
def test_a_forecast_that_is_far_off_stops_at_the_bounds(train, kind, error, monkeypatch):
    """Sound models stay clear of most bounds, so they cannot show that these hold."""
    trained = train(kind, {"solar": "persistence", "peak": "seasonal_naive"}[kind], None)
    history, predict = trained.case.history, trained.model.forecaster.predict

    def far_off(history, issues):
        prediction = predict(history, issues)
        return replace(prediction, point=prediction.point + error)

    monkeypatch.setattr(trained.model.forecaster, "predict", far_off)
    model = replace(trained.model, highest_output=None)  # that cap is below the capacity
    table = model.forecast(history, history.issues(trained.case.split.test_start, history.end))
    lower, upper = documented_bounds(kind, table)
    values = table[VALUES].to_numpy()
    assert (values >= lower).all() and (values <= upper).all()
    assert table["forecast"].max() == (upper.max() if error > 0 else lower)


def test_every_scorable_row_is_finite_bounded_and_ordered(trained):
    history, table = trained.case.history, trained.backtest
    issues = history.issues(trained.case.split.test_start, history.end)
    assert len(table) == np.isfinite(history.observed(issues)).sum()
    whole = trained.model.forecast(history, issues)
    values = whole[VALUES].to_numpy()
    assert np.isfinite(values).all()
    lower, upper = documented_bounds(history.site.kind, whole)
    assert (values >= lower).all() and (values <= upper).all()
    assert (np.diff(values[:, 1:], axis=1) >= 0).all()
    assert (table["q95"] > table["q05"]).mean() > 0.95


def test_it_answers_with_recent_inputs_missing(trained):
    case, time = trained.case, trained.case.times[1]
    history = case.history
    daylight = np.flatnonzero(history.calendar["scored"] & (history.edges[:-1] >= time))
    time = history.edges[daylight[0] + 1]
    gap_from = case.arrived_until(time) - 3 * history.horizon * case.site.grid.length
    table = trained.live(time, readings=case.readings.between(None, gap_from))
    assert np.isfinite(table[VALUES].to_numpy()).all()
    assert set(table["status"]) == {"degraded"}
