"""A site file with grids, renamed models and a user's own regressor, through the commands."""

import shutil

import pandas as pd
import pytest
from command import read_forecast, run_cli
from made_sites import solar_readings, write_solar
from stores import site_folder

BOOSTED = "sklearn.ensemble.HistGradientBoostingRegressor"
MODELS = {
    "svr": {"grid": {"C": [32, 128, 128.0], "gamma": [0.003, 0.03], "epsilon": [16]}},
    "svr_short": {"model": "svr", "C": 128, "grid": {"features.lags": [1, 2]}},
    "boosted": {"model": BOOSTED, "max_iter": 20, "grid": {"max_depth": [2, 4]}},
}
READINGS = solar_readings(25)[: 96 * 24 + 40]


@pytest.fixture(scope="module")
def folder(prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbench")
    shutil.copytree(empty_workspace, folder / "fahsai-workspace")
    keys = {"features": {"lags": 3}, "tuning": {"folds": 2}}
    write_solar(folder, READINGS, horizon="8h", models=MODELS, **keys)
    (folder / "log").write_text(run_cli("train", "site.yaml", "--out", "out", cwd=folder).stderr)
    return folder


def test_every_trial_is_written_with_its_parameters_folds_and_seconds(folder):
    trials = pd.read_csv(folder / "out" / "trials.csv")
    assert trials["model"].value_counts().to_dict() == {"svr": 4, "svr_short": 2, "boosted": 2}
    svr = trials[trials["model"] == "svr"]
    assert set(zip(svr["C"], svr["gamma"], strict=True)) == {
        *((32, 0.003), (32, 0.03), (128, 0.003), (128, 0.03))
    }
    folds = trials[["validation_nrmse_fold1", "validation_nrmse_fold2"]]
    assert trials["validation_nrmse_mean"].tolist() == pytest.approx(folds.mean(axis=1).tolist())
    best = trials.groupby("model")["validation_nrmse_mean"].idxmin()
    assert set(trials.index[trials["best"]]) == set(best)
    assert trials["validation_nrmse_mean"].is_unique and (trials["seconds"] > 0).all()
    assert "svr: 4 trials (2 C x 1 epsilon x 2 gamma) on 2 folds" in (folder / "log").read_text()
    assert list(site_folder(folder / "fahsai-workspace").trials.iterdir()) == []


def test_the_report_has_the_surface_the_edge_and_the_importance(folder):
    report = (folder / "out" / "report.html").read_text("utf-8")
    assert "svr: the best trial at each C and gamma" in report
    assert "The best trial of boosted lies on the edge of its grid" in report
    assert "Feature importance" in report


@pytest.mark.parametrize("name", ["svr_short", "boosted"])
def test_a_model_forecasts_under_its_own_name_as_in_its_backtest(folder, name):
    backtest = pd.read_parquet(folder / "out" / "backtest.parquet").query("model == @name")
    tested = backtest[backtest["issue_time"] == backtest["issue_time"].iloc[len(backtest) // 2]]
    at = tested["issue_time"].iloc[0].isoformat()
    done = run_cli("forecast", "site.yaml", "--model", name, "--at", at, cwd=folder)
    live = read_forecast(done.stdout).set_index("step").loc[tested["step"]]
    assert set(live["model"]) == {name}
    assert live["q95"].tolist() == pytest.approx(tested["q95"].tolist())


def test_the_features_are_the_same_as_parquet_and_as_csv(folder):
    for name in ("features.parquet", "features.csv"):
        run_cli("features", "site.yaml", "--out", name, cwd=folder)
    table, text = pd.read_parquet(folder / "features.parquet"), pd.read_csv(folder / "features.csv")
    assert list(table)[:7] == [
        *("issue_time", "step", "start", "observed", "power_lag1", "power_lag2", "power_lag3")
    ]
    assert not table.duplicated(["issue_time", "step"]).any() and table["step"].max() == 16
    pd.testing.assert_frame_equal(table.iloc[:, 3:], text.iloc[:, 3:], check_dtype=False)
    means = READINGS.set_index("time")["P"].resample("30min").mean()
    newest = means[table["issue_time"] - pd.Timedelta("30min")]
    assert table["power_lag1"].tolist() == pytest.approx(newest.tolist())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "features.xlsx"], "ends in .parquet or .csv"),
        (["--out", "plant.csv"], "is one of the site's sources"),
        (["--out", "other.csv", "--model", "blend"], "blend does not read the feature table"),
    ],
)
def test_features_refuses_and_writes_nothing(folder, arguments, message):
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir() if path.is_file()}
    assert message in run_cli("features", "site.yaml", *arguments, expect=2, cwd=folder).stderr
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir() if path.is_file()} == before
