"""Live forecasts and their monitoring."""

import json
import shutil

import httpx
import numpy as np
import pandas as pd
import pytest
import yaml
from command import run_cli, wait_for
from made_sites import solar_readings, write_solar
from stores import alert_events, champion_version, mlflow_client, site_folder, stored_forecasts

from fahsai import flows
from fahsai.forecasting.live.issuing import issue_forecast
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.table import QUANTILE_COLUMNS
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.alerts import AlertLog
from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.model_store import load_model
from fahsai.servers.worker import process

TRAINED_ROWS = 96 * 50
NOON = TRAINED_ROWS + 96 * 2 + 48
READINGS = solar_readings(75, start="2023-04-01")


@pytest.fixture(scope="module")
def trained(prefect_server, empty_workspace, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    workspace = shutil.copytree(empty_workspace, folder / "workspace")
    # These files' weather forecasts end with their readings, so the model must do without them.
    models = {"forest": {"features": {"without": ["weather", "other_readings"]}}}
    site = write_solar(folder, READINGS[:TRAINED_ROWS], models=models)
    flows.train(site, workspace, ["forest"], "none")
    return workspace


@pytest.fixture
def workspace(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "workspace")


def test_a_retried_forecast_is_stored_once_with_its_model_version(tmp_path, workspace):
    site = write_solar(tmp_path, READINGS[:NOON])
    of_an_earlier_forecast = site_folder(workspace).path / "latest_drivers.csv"
    of_an_earlier_forecast.touch()
    table, _ = flows.forecast(site, workspace), flows.forecast(site, workspace)
    assert not of_an_earlier_forecast.exists()
    assert set(table["issue_time"]) == {READINGS["time"][NOON]}
    assert set(table["status"]) == {"ok"}
    stored = stored_forecasts(workspace)
    assert stored["step"].tolist() == list(range(1, 9))
    assert set(stored["model_version"]) == {"1-forest-refit"}
    latest = site_folder(workspace).path / "latest.csv"
    assert pd.read_csv(latest)["forecast"].to_numpy() == pytest.approx(table["forecast"].to_numpy())
    assert "1-forest-refit" in latest.with_suffix(".html").read_text("utf-8")


def test_a_missing_input_degrades_the_forecast(tmp_path, workspace):
    readings = READINGS[:NOON].copy()
    readings.loc[NOON - 20 :, "GHI"] = np.nan
    table = flows.forecast(write_solar(tmp_path, readings), workspace)
    assert (set(table["status"]), set(table["model"])) == ({"degraded"}, {"forest"})
    assert set(stored_forecasts(workspace)["reason"]) == {"missing inputs: irradiance"}


def test_a_weather_file_that_vanished_degrades_the_forecast(tmp_path, workspace):
    site = write_solar(tmp_path, READINGS[:NOON], power_only=True)
    content = yaml.safe_load(site.read_text())
    content["sources"].append(
        {"path": "gone.csv", "label": "start", "columns": {"irradiance": "GHI"}}
    )
    site.write_text(yaml.safe_dump(content))
    assert set(flows.forecast(site, workspace)["status"]) == {"degraded"}


def stale(readings, workspace):
    return readings[: NOON - 96]


def long_dead(readings, workspace):
    return readings.assign(time=readings["time"] - pd.Timedelta(days=730))


def frozen(readings, workspace):
    return readings.assign(P=readings["P"].where(readings.index < NOON - 20, 1.234))


def damaged(readings, workspace):
    next(site_folder(workspace).trainings.rglob("*-refit/state.zip")).write_bytes(b"PK")
    return readings


def newer(readings, workspace):
    manifest = next(site_folder(workspace).trainings.rglob("*-refit/manifest.json"))
    manifest.write_text(json.dumps({"format_version": 99}))
    return readings


def test_a_champion_trained_for_another_capacity_does_not_answer(tmp_path, workspace):
    table = flows.forecast(write_solar(tmp_path, READINGS[:NOON], capacity="15 kW"), workspace)
    assert set(table["status"]) == {"fallback"}
    assert "capacity changed" in stored_forecasts(workspace)["reason"][0]


def test_corrected_files_that_end_before_the_champions_fit_can_replace_it(tmp_path, workspace):
    earlier = READINGS.assign(time=READINGS["time"] - pd.Timedelta(days=365))
    assert flows.train(write_solar(tmp_path, earlier), workspace, ["linear"]).promoted


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (long_dead, "stale"),
        (damaged, "damaged"),
        (newer, "version 99"),
    ],
)
def test_the_baseline_answers_when_the_champion_cannot(tmp_path, workspace, fault, reason):
    site = write_solar(tmp_path, fault(READINGS[:NOON], workspace))
    table = flows.forecast(site, workspace, READINGS["time"][NOON].isoformat())
    assert (set(table["status"]), set(table["model"])) == ({"fallback"}, {"smart_persistence"})
    assert table["forecast"].between(1, 10).all()
    assert (table["q95"] - table["q05"] > 0.3).all()
    assert reason in stored_forecasts(workspace)["reason"][0]


@pytest.mark.parametrize(("fault", "reason"), [(stale, "missing since"), (frozen, "frozen")])
def test_the_champion_answers_from_stale_readings_as_degraded(tmp_path, workspace, fault, reason):
    site = write_solar(tmp_path, fault(READINGS[:NOON], workspace))
    table = flows.forecast(site, workspace, READINGS["time"][NOON].isoformat())
    assert (set(table["status"]), set(table["model"])) == ({"degraded"}, {"forest"})
    assert table["forecast"].between(1, 10).all()
    assert (table["q95"] - table["q05"] > 0.3).all()
    assert reason in stored_forecasts(workspace)["reason"][0]


def test_a_time_that_the_model_was_fitted_past_is_answered_by_a_fit_that_was_not(
    tmp_path, workspace
):
    cut = 96 * 25 + 40
    corrupted = READINGS.assign(P=READINGS["P"].where(READINGS.index < cut, 9.0))
    at = READINGS["time"][cut].isoformat()
    answers = [
        flows.forecast(write_solar(tmp_path, r), workspace, at) for r in (READINGS, corrupted)
    ]
    assert answers[0]["forecast"].to_numpy() == pytest.approx(answers[1]["forecast"].to_numpy())
    assert stored_forecasts(workspace).empty
    with pytest.raises(flows.FahsaiError, match="too early"):
        flows.forecast(tmp_path / "site.yaml", workspace, "2023-04-02")


def issue_every_four_hours(path, workspace, rows):
    site, folder = load_site(path), site_folder(workspace)
    readings = read_sources(site)
    for row in rows:
        if row % 96 in (28, 44, 60):
            issued = issue_forecast(site, readings, folder, READINGS["time"][row])
            stored = {"model_version": issued.version, "reason": "", "made_at": issued.issue_time}
            ForecastStore(folder).add(issued.table.assign(**stored))


def test_monitor_scores_what_was_issued_and_raises_no_false_alarm(tmp_path, workspace):
    end = TRAINED_ROWS + 96 * 4
    site = write_solar(tmp_path, READINGS[:end])
    issue_every_four_hours(site, workspace, range(TRAINED_ROWS, end))
    result = flows.monitor(site, workspace)
    assert (result.alerts, result.retraining) == ([], None)
    stored = stored_forecasts(workspace)
    stored = stored[
        stored["start"].dt.hour + stored["start"].dt.minute / 60 < 19
    ]  # the sun is above 5 degrees
    observed = READINGS.set_index("time")["P"].resample("30min").mean()[stored["start"]].to_numpy()
    scores = result.scores.set_index("period").loc["all"]
    assert scores["n"] == len(stored)
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean((stored["forecast"] - observed) ** 2)))
    client = mlflow_client(workspace)
    (live,) = client.search_runs(
        [client.get_experiment_by_name("roof").experiment_id], "tags.`fahsai.role` = 'live'"
    )
    assert live.data.metrics["live_all_rmse"] == pytest.approx(scores["rmse"])


@pytest.mark.parametrize(("reason", "topics"), [("", ["drift"]), ("missing inputs: power", [])])
def test_poor_forecasts_are_drift_unless_their_readings_were_late(
    tmp_path, workspace, reason, topics
):
    site = write_solar(tmp_path, READINGS[: TRAINED_ROWS + 96 * 4])
    loaded, folder = load_site(site), site_folder(workspace)
    history = kind_of(loaded).prepare(loaded, read_sources(loaded))
    model = load_model(folder.trainings / "0001" / "models" / "forest-refit")
    table = model.forecast(history, history.issues(model.clock, history.end)[::2])
    table[["forecast", *QUANTILE_COLUMNS]] *= 0.5
    for _, rows in table.groupby("issue_time"):
        ForecastStore(folder).add(
            rows.assign(model_version="1-forest-refit", reason=reason, made_at=rows["issue_time"])
        )
    assert [alert.topic for alert in flows.monitor(site, workspace, retrain=False).alerts] == topics


def logged(workspace, name="roof"):
    """Each alert's topic, and whether it is open."""
    return [(a.topic, not a.cleared) for a in AlertLog(site_folder(workspace, name)).read()]


@pytest.mark.parametrize("way", ["command", "flow", "served"])
def test_every_way_to_forecast_opens_and_clears_the_same_alerts(tmp_path, workspace, way):
    site_folder(workspace).path.rename(site_folder(workspace, way).path)

    def forecast(at=None, rows=NOON, **keys):
        site = write_solar(tmp_path, READINGS[:rows], name=way, **keys)
        if way == "command":
            options = ["--at", at] if at else []
            run_cli("forecast", site, "--workspace", workspace, *options, expect=0 if rows else 2)
        elif way == "flow":
            flows.forecast(site, workspace, at, return_state=True)
        else:
            process.answer(process.Request(site=site, workspace=workspace, at=at))
        return logged(workspace, way)

    assert forecast(capacity="15 kW") == [("fallback", True)]
    assert forecast(READINGS["time"][NOON - 8].isoformat()) == [("fallback", True)]
    assert forecast(rows=0) == [("fallback", True), ("forecast_failed", True)]
    assert forecast() == [("fallback", False), ("forecast_failed", False)]

    flows.forecast(tmp_path / "site.yaml", workspace)  # a run sends what others have logged
    events = wait_for(lambda: len(found := alert_events(way)) >= 4 and found)
    assert [event["event"].removeprefix("fahsai.") for event in events] == [
        *("alert.fallback", "alert.forecast_failed", "cleared.fallback", "cleared.forecast_failed")
    ]
    assert "capacity changed" in events[0]["payload"]["message"]


def test_a_mistyped_or_past_time_or_another_models_failure_is_no_alert(tmp_path, workspace):
    site = write_solar(tmp_path, READINGS[:NOON])
    flows.forecast(site, workspace)
    for options in ({"at": "noon"}, {"at": "2020-01-01T00:00"}, {"model": "svr"}):
        with pytest.raises(flows.FahsaiError):
            flows.forecast(site, workspace, **options)
    assert logged(workspace) == []


def test_new_readings_clear_stale_data_and_a_new_champion_clears_drift(tmp_path, workspace):
    site = write_solar(tmp_path, READINGS[: NOON - 96])
    flows.monitor(site, workspace, READINGS["time"][NOON].isoformat())
    AlertLog(site_folder(workspace)).update({"drift": "It has drifted."})
    flows.forecast(site, workspace)
    assert logged(workspace) == [("stale_data", True), ("drift", True)]
    flows.forecast(write_solar(tmp_path, READINGS[: NOON + 4]), workspace)
    assert logged(workspace) == [("stale_data", False), ("drift", True)]
    site = write_solar(tmp_path, READINGS[: NOON + 4], capacity="11 kW")
    assert flows.train(site, workspace, ["smart_persistence"], "none").promoted
    assert logged(workspace) == [("stale_data", False), ("drift", False)]


def test_monitor_reports_stale_data(tmp_path, workspace):
    result = flows.monitor(write_solar(tmp_path, READINGS[:NOON]), workspace, "now")
    assert [alert.topic for alert in result.alerts] == ["stale_data"]


def test_lost_output_is_an_event_and_retrains_once_per_cool_down(
    tmp_path, workspace, prefect_server
):
    loss, end = TRAINED_ROWS + 96 * 2, TRAINED_ROWS + 96 * 9
    halved = READINGS.assign(P=READINGS["P"].where(READINGS.index < loss, READINGS["P"] / 2))
    site = write_solar(tmp_path, halved[:end])
    issue_every_four_hours(site, workspace, range(end - 96 * 3, end))
    started = pd.Timestamp.now("UTC").isoformat()
    result = flows.monitor(site, workspace)
    assert {alert.topic for alert in result.alerts} == {"output_shift", "drift"}
    assert result.retraining.leaderboard["model"].tolist() == ["forest"]
    assert champion_version(workspace) == (
        "2-forest-refit" if result.retraining.promoted else "1-forest-refit"
    )
    assert flows.monitor(site, workspace).retraining is None

    def events():
        query = {"filter": {"event": {"name": ["fahsai.alert.drift"]}}}
        query["filter"]["occurred"] = {"since": started}
        answer = httpx.post(f"{prefect_server}/events/filter", json=query, timeout=120)
        return answer.json()["events"]

    assert wait_for(events)[0]["resource"]["prefect.resource.id"] == "fahsai.site.roof"
