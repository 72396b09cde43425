"""`fahsai.features` and `fahsai.compare`, on DataFrames."""

import io

import numpy as np
import pandas as pd
import pytest
import yaml
from command import run_cli
from lightgbm import LGBMRegressor
from made_sites import PLANT, solar_readings, write_site, write_solar
from pandas.testing import assert_frame_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

import fahsai
from fahsai import flows
from fahsai.forecasting.forecaster import Forecaster, Prediction
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.sources.tidy import tidy_table
from fahsai.forecasting.settings import Settings
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.arguments import site_from

SITE = PLANT | {"horizon": 2, "label": "start", "units": {"power": "kW"}, "progress": False}
NAMES = {"P": "power", "GHI": "irradiance", "air": "temperature"}
NAMES["GHI ahead"] = "irradiance_forecast"
TIMES = ["seconds", "fit_seconds", "forecast_ms", "size_kb"]


@pytest.fixture(scope="module")
def export():
    return solar_readings(20, start="2023-03-15")  # the clocks change on 26 March


@pytest.fixture
def data(export):
    return export.rename(columns=NAMES).set_index("time")


@pytest.fixture(scope="module")
def written(export, tmp_path_factory):
    """A site file, and what `fahsai features` writes for it."""
    folder = tmp_path_factory.mktemp("features")
    site = write_solar(folder, export, horizon=2)
    run_cli("features", site, "--out", "features.parquet", cwd=folder)
    return site, pd.read_parquet(folder / "features.parquet")


def local(data):
    return data.tz_convert(PLANT["timezone"])


FORMS = {
    "index in UTC": lambda data: (data, {}),
    "naive index": lambda data: (local(data).tz_localize(None).rename_axis(None), {}),
    "zone from the index": lambda data: (local(data), {"timezone": ...}),
    "time column": lambda data: (data.reset_index(), {}),
    "index and column": lambda data: (data.reset_index().set_index("time", drop=False), {}),
    "times as text": lambda data: (local(data).set_axis(local(data).index.astype(str)), {}),
    "Unix times": lambda data: (
        data.assign(time=data.index.as_unit("s").asi8).reset_index(drop=True),
        {},
    ),
    "intervals": lambda data: (
        data.set_axis(pd.IntervalIndex.from_arrays(data.index, data.index.shift(1, "15min"))),
        {"label": ...},
    ),
    "devices": lambda data: (
        pd.concat({"a": data / 2, "b": data / 2}, names=["id"]),
        {"sum_over": "id"},
    ),
    "newest first": lambda data: (data[::-1], {}),
    "other types": lambda data: (data.astype({"power": object, "irradiance": "Float64"}), {}),
    "labelled by the end": lambda data: (data.shift(freq="15min"), {"label": "end"}),
    "in W": lambda data: (data.assign(power=1000 * data["power"]), {"units": {"power": "W"}}),
    "periods": lambda data: (local(data).tz_localize(None).to_period("15min"), {"label": ...}),
    "mapped": lambda data: (
        data.set_axis(range(4), axis=1),
        {
            "columns": {"power": 0, "irradiance": 1, "temperature": 2},
            "forecasts": {"irradiance": 3},
        },
    ),
    "two frames": lambda data: (
        data["power"],
        {"sources": [{"data": data.drop(columns="power").shift(freq="15min"), "label": "end"}]},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_features_are_those_of_the_command(data, written, form):
    given, changes = FORMS[form](data)
    keys = {key: value for key, value in (SITE | changes).items() if value is not ...}
    before = given.copy()
    assert_frame_equal(fahsai.features(given, **keys), written[1])
    assert given.equals(before) and given.index.names == before.index.names


def test_a_site_file_works_too_and_arguments_replace_its_keys(written):
    site, table = written
    assert_frame_equal(fahsai.features(site), table)
    assert fahsai.features(str(site), horizon="2h")["step"].max() == 4
    short = fahsai.features(
        site, model="a", models={"a": {"model": Ridge, "features": {"lags": 1}}}
    )
    assert set(short) < set(table)


def test_the_table_that_the_read_command_prints_works(written):
    site, table = written
    printed = pd.read_csv(io.StringIO(run_cli("read", site).stdout))
    assert_frame_equal(fahsai.features(printed, **PLANT, horizon=2), table)


def write_mixed(folder):
    """Variables with their own intervals and labels, curtailment, and a weather model's runs."""
    export = solar_readings(3).assign(held=lambda rows: (rows.index // 8 == 6).astype(int))
    site = write_solar(folder, export, power_only=True)
    runs = [export[::4].assign(run=export["time"][0] - pd.Timedelta(hours=h)) for h in (6, 12)]
    pd.concat(runs).to_csv(folder / "runs.csv", index=False)
    export[::2].to_csv(folder / "sensor.csv", index=False)
    keys = yaml.safe_load(site.read_text())
    keys["sources"][0] |= {"curtailed": "held", "forecasts": {"temperature": "air"}}
    keys["sources"] += [
        {"path": "sensor.csv", "label": "instant", "columns": {"irradiance": "GHI"}},
        {"path": "runs.csv", "label": "end", "issue_time": "run"},
    ]
    keys["sources"][-1]["forecasts"] = {"irradiance": "GHI ahead"}
    site.write_text(yaml.safe_dump(keys))
    return site


@pytest.mark.parametrize("kind", ["mixed", "load", "peak"])
@pytest.mark.parametrize("label", [None, "instant"])
def test_readings_come_back_from_their_table_with_the_times_they_were_known(tmp_path, kind, label):
    site = load_site(write_mixed(tmp_path) if kind == "mixed" else write_site(kind, tmp_path))
    readings = read_sources(site)
    keys = site.model_dump(exclude_unset=True, exclude={"sources"}) | {"label": label}
    # The table has `known_at` wherever this label would give another time.
    sources = [source.model_copy(update={"label": label or "start"}) for source in site.sources]
    table = tidy_table(readings, site.timezone, site.model_copy(update={"sources": sources}))
    again = read_sources(site_from(table, keys)[0])
    for part in ("measured", "forecasts"):
        assert set(getattr(again, part)) == set(getattr(readings, part))
        for name, channel in getattr(readings, part).items():
            assert_frame_equal(getattr(again, part)[name], channel)
    if kind == "mixed":
        assert_frame_equal(again.curtailed, readings.curtailed)


def test_a_column_of_issue_times_keeps_a_later_run_out(data):
    late = data.assign(issue_time=data.index + pd.Timedelta(hours=1))
    changed = late.assign(irradiance_forecast=500.0)
    assert_frame_equal(fahsai.features(late, **SITE), fahsai.features(changed, **SITE))
    assert not fahsai.features(data, **SITE).equals(fahsai.features(late, **SITE))


def test_what_was_assumed_is_said(data, capsys):
    data = data.assign(soiling=1.0, **{"wind (m/s)": 2.0})
    fahsai.features(data, **SITE | {"units": {}})
    out, err = capsys.readouterr()
    assert out == "" and "soiling" not in err
    for text in ("taken to be kW", "left out 'wind (m/s)'", "assumed to have been known"):
        assert text in err
    fahsai.features(data, **SITE | {"progress": True})
    assert "read 'soiling' as extra inputs" in capsys.readouterr().err
    fahsai.features(data.rename(columns={"power": "ac"}), **SITE | {"units": {}})
    assert "no power, so irradiance is forecast" in capsys.readouterr().err


def test_a_delay_hides_the_readings_that_had_not_arrived(data):
    noon = pd.Timestamp("2023-04-03 11:00", tz="UTC")
    changed = data.assign(power=data["power"].mask(data.index >= noon - pd.Timedelta("1h"), 1.234))

    def at_noon(frame, **keys):
        table = fahsai.features(frame, **SITE, **keys)
        return table[table["issue_time"] == noon].drop(columns="observed")

    assert_frame_equal(at_noon(data, delay="1h"), at_noon(changed, delay="1h"))
    assert not at_noon(data).equals(at_noon(changed))


def test_compare_gives_what_the_flow_gives(prefect_server, export, data, tmp_path, workspace):
    models = {
        "smart_persistence": {},
        "svr": {"grid": {"C": [8, 64]}},
        "ridge": {"model": "sklearn.linear_model.Ridge", "grid": {"alpha": [1, 100]}},
    }
    site, out = write_solar(tmp_path, export, horizon=2, models=models), tmp_path / "out"
    trained = flows.train(site, workspace, test_from="2023-03-31", out=out)
    models["ridge"] = {"model": Ridge(), "grid": {"alpha": np.array([1, 100])}}
    result = fahsai.compare(data, models, test_from=pd.Timestamp("2023-03-31"), **SITE)

    def untimed(table):
        return table.drop(columns=[*TIMES, "failure"], errors="ignore")

    assert_frame_equal(untimed(result.leaderboard), untimed(trained.leaderboard))
    assert_frame_equal(result.backtest, pd.read_parquet(out / "backtest.parquet"))
    assert_frame_equal(untimed(result.trials), untimed(pd.read_csv(out / "trials.csv")))
    assert len(result.trials) == 4 and set(result.importance) == {"svr", "ridge"}
    assert result.metric == trained.metric and trained.summary.startswith(result.summary)
    assert "roof: models compared" in result.report()


class Level(Forecaster):
    class Params(Settings):
        level: float = 1.0

    def fit(self, history):
        pass

    def predict(self, history, issues):
        return Prediction(np.full((len(issues), history.horizon), self.params.level))

    def state(self):
        return {}

    def restore(self, state):
        pass


class Broken(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        raise ValueError("<b>no fit</b>")


def test_a_list_holds_objects_and_classes_and_leaves_them_unchanged(data, capsys):
    pipeline, boosted = make_pipeline(StandardScaler(), Ridge()), LGBMRegressor(n_estimators=5)
    models = ["persistence", pipeline, Ridge, boosted, Level, Broken()]
    result = fahsai.compare(data, models, tune="none", **SITE)
    names = {"persistence", "Ridge", "Ridge_2", "LGBMRegressor", "Level"}
    assert set(result.leaderboard["model"]) == names
    assert result.failures == {"Broken": "ValueError: <b>no fit</b>"}
    assert not hasattr(pipeline[-1], "coef_") and boosted.get_params()["n_jobs"] is None
    assert capsys.readouterr() == ("", "")
    assert "Broken has no scores" in repr(result) and result.best in repr(result)
    assert "<b>no" not in result._repr_html_() + result.report()


def test_a_model_that_cannot_serve_the_site_is_named(data):
    result = fahsai.compare(data["power"], ["persistence", "svr_indirect"], **SITE)
    assert list(result.failures) == ["svr_indirect"] and result.importance.empty
    assert "svr_indirect was left out" in result.report()


def test_a_grid_holds_objects_and_tunes_a_forecaster(data, capsys):
    scalers = [StandardScaler(), MinMaxScaler(), "passthrough"]
    models = {
        "scaled": {
            "model": make_pipeline(StandardScaler(), Ridge()),
            "grid": {"standardscaler": scalers, "ridge__alpha": list(np.arange(1, 3))},
        },
        "fixed": {"model": RidgeCV, "alphas": np.array([1.0, 10.0])},
        "level": {"model": Level, "grid": {"level": np.linspace(-20, 3, 2)}},
    }
    result = fahsai.compare(data, models, **SITE | {"progress": True})
    assert result.trials.groupby("model").size().to_dict() == {"level": 2, "scaled": 6}
    assert result.trials.query("model == 'level' and best")["level"].item() == 3
    assert not hasattr(scalers[0], "mean_") and "MinMaxScaler" in result.report()
    assert {"grid_edge", "forecasts_assumed"} <= {finding.topic for finding in result.findings}
    out, err = capsys.readouterr()
    assert out == "" and "[3/3] level" in err and result.failures == {}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"label": None}, "^label: say what the times of data mark"),
        ({"label": "middle"}, "^label: "),
        ({"lattitude": 1}, "unknown argument 'lattitude'. Did you mean 'latitude'"),
        ({"path": "a.csv"}, "unknown argument 'path'"),
        ({"timezone": ...}, "^timezone: this key is required"),
        ({"capacity": None}, "^capacity: a solar site needs a value"),
        ({"capacity": "10 W"}, "`capacity` in the call"),  # Great Expectations' blocker
        ({"units": {"power": "C"}}, "^units: 'C' is not a unit for power"),
        ({"columns": {"power": "powr"}}, "data has no column 'powr'. Did you mean 'power'"),
        ({"test_from": "soon"}, "^`test_from`: 'soon' is not a time"),
        ({"test_from": "2030-01-01"}, "^`test_from` lies outside the data"),
        ({"sources": [{"path": "a.csv"}]}, r"^sources\[0\]: label: this key is required"),
        ({"tune": "fast"}, "^tune: 'fast' is unknown"),
        ({"models": []}, "^models is empty"),
        ({"models": [LogisticRegression()]}, "is not a scikit-learn regressor"),
        ({"models": {"r": {"model": Ridge(), "grid": {"alfa": [1]}}}}, "Did you mean 'alpha'"),
        ({"data": np.zeros(3)}, "^data: give a pandas DataFrame, not ndarray"),
        ({"data": pd.DataFrame()}, "^data is empty"),
        ({"data": pd.DataFrame({"power": [1.5, 2.5]})}, "no column of dates"),
        ({"data": "site.yaml"}, "^label describes a DataFrame"),
    ],
)
def test_an_error_names_the_argument(data, changes, message):
    keys = {"data": data, "models": ["persistence"]} | SITE | changes
    with pytest.raises(fahsai.FahsaiError, match=message) as raised:
        fahsai.compare(**{key: value for key, value in keys.items() if value is not ...})
    assert not any(word in str(raised.value) for word in ("--", "site file", "`fahsai "))
