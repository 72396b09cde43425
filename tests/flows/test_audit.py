"""The audit, from files or the workspace to its tables, report and MLflow run."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from audit_cases import demand, issued, write_site
from command import run_cli
from made_sites import solar_readings, write_solar
from stores import mlflow_client

from fahsai import flows
from fahsai.forecasting.base.errors import DataError, SiteError

pytestmark = pytest.mark.usefixtures("prefect_server")


def write_forecasts(path, values):
    issued(values, leads=[2]).drop(columns="end").to_csv(path, index=False)
    return path


def test_the_command_compares_two_vendors_in_a_workspace_never_trained(tmp_path, workspace):
    load = demand(4)
    site, out = write_site(tmp_path, load), tmp_path / "out"
    noise = np.random.default_rng(0).normal(size=len(load))
    good = write_forecasts(tmp_path / "good.csv", load + noise)
    low = write_forecasts(tmp_path / "low.csv", load - 5)
    (tmp_path / "new").mkdir()
    new = write_forecasts(tmp_path / "new" / "low.csv", demand(1, start="2024-06-01"))
    done = run_cli(
        *("audit", site, "--forecasts", low, "--forecasts", good, "--apply", new),
        *("--coverage", 80, "--out", out, "--workspace", workspace),
    )
    assert "good has the lowest RMSE" in done.stdout
    assert "from only 4 days" in done.stderr
    overall = pd.read_csv(out / "scores.csv").query("by == 'all'").set_index("model")
    assert overall.loc["low", "nmbe"] == pytest.approx(-500 / load.mean())
    applied = pd.read_csv(out / "applied.csv")
    assert (applied["upper"] - applied["forecast"]).to_numpy() == pytest.approx(5)
    assert "Forecast audit: site" in (out / "report.html").read_text("utf-8")

    client = mlflow_client(workspace)
    experiment = client.get_experiment_by_name("site").experiment_id
    runs = {run.info.run_name: run for run in client.search_runs([experiment])}
    assert runs["low"].data.metrics["max_reserve_up"] == pytest.approx(5)
    assert runs["audit"].data.metrics["nrmse"] == pytest.approx(overall.loc["good", "nrmse"])
    logged = {file.path for file in client.list_artifacts(runs["audit"].info.run_id)}
    assert {"report.html", "scores.csv", "distributions.csv", "intervals.csv"} <= logged


def test_the_backtest_scores_as_on_the_leaderboard_and_live_forecasts_are_found(
    tmp_path, workspace
):
    site = write_solar(tmp_path, solar_readings(30))
    with pytest.raises(DataError, match="fahsai train"):
        flows.audit(site, workspace)
    with pytest.raises(DataError, match="no stored forecasts"):
        flows.audit(site, workspace, live=True)
    trained = flows.train(site, workspace, ["smart_persistence"], "none", "2023-03-18")
    result = flows.audit(site, workspace, models=["smart_persistence"])
    row = trained.leaderboard.set_index("model").loc["smart_persistence"]
    scores = result.tables["scores"].iloc[0]
    assert (scores["n"], scores["nrmse"]) == pytest.approx((row["n"], row["nrmse"]))
    assert result.report.with_name("reserve.csv").exists()

    flows.forecast(site, workspace, "2023-03-20T10:00")
    live = flows.audit(site, workspace, live=True)
    assert live.tables["scores"]["n"].iloc[0] == 8
    assert not live.report.with_name("reserve.csv").exists()


def test_sites_are_compared_and_inputs_are_never_overwritten(tmp_path, workspace):
    load = demand(2)
    east, west = (write_site(tmp_path, load, name) for name in ("east", "west"))
    files = [
        write_forecasts(tmp_path / f"{name}.csv", load[:3] + error)
        for name, error in (("days", 2), ("other", 1))
    ]
    with pytest.raises(SiteError, match="write over"):
        flows.audit(east, workspace, files, other_sites=[west], out=tmp_path)
    result = flows.audit(east, workspace, files, other_sites=[west])
    overall = result.tables["scores"].query("by == 'all'")
    assert dict(zip(overall["site"], overall["mbe"], strict=True)) == pytest.approx(
        {"east": 2, "west": 1}
    )
    assert "lowest first: west" in result.findings[0].text


def test_a_training_that_held_nothing_out_has_no_backtest_to_audit(tmp_path, workspace):
    site = write_site(tmp_path, demand(3))
    flows.train(site, workspace, ["seasonal_naive"], "none")
    with pytest.raises(DataError, match="too little data for a backtest"):
        flows.audit(site, workspace)


def test_a_database_site_can_replace_an_earlier_audit_in_its_own_folder(
    tmp_path, workspace, monkeypatch
):
    load = demand(2)
    source = {"database": "PLANT_DB", "table": "readings", "time": "time", "label": "start"}
    site = write_site(tmp_path, load, sources=[source | {"columns": {"load": "kw"}}])
    with closing(sqlite3.connect(tmp_path / "plant.db")) as connection:
        pd.read_csv(tmp_path / "site.csv").to_sql("readings", connection, index=False)
    monkeypatch.setenv("PLANT_DB", "sqlite:///plant.db")
    (tmp_path / "scores.csv").write_text("from an earlier audit")
    flows.audit(site, workspace, [write_forecasts(tmp_path / "low.csv", load - 5)], out=tmp_path)
    assert pd.read_csv(tmp_path / "scores.csv")["mbe"].iloc[0] == pytest.approx(-5)
