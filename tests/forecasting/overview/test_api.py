import os
import re
import shlex
import shutil
from pathlib import Path

import jinja2
import pandas as pd
import pytest
import yaml
from command import wait_for
from fastapi.testclient import TestClient
from shown_sites import (
    HOUR,
    ISSUE,
    NOW,
    energy_table,
    forecast_table,
    healthy,
    plant,
    store_champion,
    store_forecast,
    store_scores,
)

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.base.files import write_text
from fahsai.forecasting.live.recording import recording_failure
from fahsai.forecasting.models.energy import ENERGY_COLUMNS
from fahsai.forecasting.models.table import COLUMNS, to_csv
from fahsai.forecasting.overview.app import create_app
from fahsai.forecasting.overview.state import WATCHED
from fahsai.forecasting.overview.status import Status
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.alerts import AlertLog, failure
from fahsai.forecasting.storage.notes import DecisionNote, ForecastNote
from fahsai.forecasting.storage.workspace import Workspace

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs/overview.md").read_text("utf-8")
FORECAST = "/api/sites/roof/forecast"


@pytest.fixture
def workspace(tmp_path):
    return Workspace.open(tmp_path / "workspace")


def client_of(workspace, *sites, now=NOW, **options):
    return TestClient(create_app(workspace, sites, clock=now.to_pydatetime, **options))


def summary(client, name="roof"):
    return next(site for site in client.get("/api/sites").json() if site["site"] == name)


def test_a_forecast_has_the_stored_rows_with_offsets_and_nulls(workspace):
    site = healthy(workspace)
    table = forecast_table(site)
    table.loc[1, ["q05", "q95"]] = [float("nan"), float("inf")]
    write_text(workspace.folder(site).path / "latest.csv", to_csv(table))
    answer = client_of(workspace, site).get(FORECAST).json()
    assert [answer[key] for key in ("site", "issue_time", "status", "reason", "unit", "late")] == [
        *("roof", "2024-06-20T10:00:00+07:00", "ok", None, "kW", False)
    ]
    second = answer["forecast"][1]
    assert list(second) == COLUMNS
    assert (second["start"], second["forecast"]) == ("2024-06-20T11:00:00+07:00", 20)
    assert (second["q05"], second["q10"], second["q95"]) == (None, 18, None)
    assert list(answer["today"]) == ENERGY_COLUMNS
    days = [(row["day"], row["forecast"], row["complete"]) for row in answer["energy"]]
    assert days == [("2024-06-20", 412, True), ("2024-06-21", 380, False)]


def test_today_follows_the_sites_clock(workspace):
    after_midnight = pd.Timestamp("2024-06-20 17:30", tz="UTC")
    answer = client_of(workspace, healthy(workspace), now=after_midnight).get(FORECAST).json()
    assert (answer["today"]["day"], answer["tomorrow"], answer["late"]) == (
        "2024-06-21",
        None,
        True,
    )


def test_a_summary_changes_with_the_time_alone(workspace):
    times = iter([NOW, NOW + 2 * HOUR, NOW + 15 * HOUR])
    app = create_app(workspace, [healthy(workspace)], clock=lambda: next(times).to_pydatetime())
    answers = [summary(TestClient(app)) for _ in range(3)]
    assert [(answer["status"], answer["today"]["forecast"]) for answer in answers] == [
        *(("ok", 412), ("late", 412), ("late", 380))
    ]


def test_a_summary_keeps_replayed_scores_apart(workspace):
    site = healthy(workspace)
    client = client_of(workspace, site)
    found = summary(client)
    assert (found["champion"], found["newest_reading"]) == ("1-blend", "2024-06-20T10:00:00+07:00")
    assert [found["scores"][name] for name in ("issues", "nrmse", "skill")] == [168, 7.3, None]
    store_scores(workspace, site, period="replayed")
    assert (summary(client)["scores"], summary(client)["replayed_scores"]["nrmse"]) == (None, 7.3)
    assert "NRMSE, replayed" in client.get("/").text


def test_scores_of_an_earlier_champion_are_named_as_such(workspace):
    site = healthy(workspace)
    store_champion(workspace, site, training=2)
    refused = DecisionNote(model="forest", metric="nrmse", promoted=False, reason="it is worse")
    refused.write(workspace.folder(site).trainings / "0003")
    client = client_of(workspace, site)
    assert "NRMSE of 1-blend" in client.get("/").text
    page = client.get("/sites/roof").text
    assert "Live, recent<small>1-blend</small><small>13 Jun to 20 Jun" in page
    assert "Backtest<small>2-blend" in page
    assert "forest, did not replace it: it is worse." in page


def test_every_status_is_reached_and_trouble_comes_first(workspace):
    sites = {status.value: plant(status.value) for status in reversed(Status)}
    for name, site in sites.items():
        if name != "no_model":
            store_champion(workspace, site)
    for name in ("ok", "alert", "failed", "damaged"):
        store_forecast(workspace, sites[name])
    store_forecast(workspace, sites["late"], ISSUE - 2 * HOUR)
    store_forecast(workspace, sites["fallback"], status="fallback", reason="the data is stale")
    store_forecast(workspace, sites["degraded"], status="degraded", reason="missing inputs: wind")
    store_scores(workspace, sites["alert"], [("drift", "It has drifted.")])
    failed = failure("forecast", "No file matches plant.csv.")
    AlertLog(workspace.folder(sites["failed"])).update(failed)
    (workspace.folder(sites["damaged"]).path / "latest.csv").write_text("")
    client = client_of(workspace, *sites.values())
    answer = client.get("/api/sites").json()
    documented = re.findall(r"^\| `(\w+)` \|.*\|.*\|$", MANUAL, re.M)
    assert [site["site"] for site in answer] == [site["status"] for site in answer] == documented
    reasons = {site["site"]: site["reason"] for site in answer}
    assert "latest.csv is damaged" in reasons["damaged"]
    assert "`fahsai train site.yaml`" in reasons["no_model"]
    assert "due on 2024-06-20 09:00" in reasons["late"]
    assert [reasons[name] for name in ("failed", "fallback", "alert", "ok")] == [
        *("No file matches plant.csv.", "The data is stale.", "It has drifted.", None)
    ]
    for name in sites:
        assert client.get(f"/sites/{name}").status_code == 200
    empty = client.get("/api/sites/no_model/forecast").json()
    assert (empty["status"], empty["issue_time"], empty["forecast"]) == ("no_model", None, [])


@pytest.mark.parametrize(
    ("keys", "due"),
    [
        ({}, "2024-06-20 11:00"),
        ({"issue_times": ["10:00"]}, "2024-06-21 10:00"),
        ({"issue_times": ["16:00", "06:00", "10:00"]}, "2024-06-20 16:00"),
        ({"schedules": {"forecast": "0 */2 * * *"}}, "2024-06-20 14:00"),
    ],
)
def test_a_forecast_is_late_ten_minutes_after_the_next_was_due(workspace, keys, due):
    site, due = healthy(workspace, **keys), pd.Timestamp(due, tz=ISSUE.tz)
    for minutes, status in ((9, "ok"), (11, "late")):
        client = client_of(workspace, site, now=due + pd.Timedelta(minutes=minutes))
        assert summary(client)["status"] == status


def test_open_alerts_are_in_the_summary_and_cleared_ones_stay_on_the_page(workspace):
    site = healthy(workspace)
    folder, client = workspace.folder(site), client_of(workspace, site)
    store_scores(workspace, site, [("drift", "Look.")])
    with pytest.raises(ReadError), recording_failure("train", folder):
        raise ReadError("No file matches.")
    assert [alert["topic"] for alert in summary(client)["alerts"]] == ["drift", "train_failed"]
    with recording_failure("train", folder):
        pass
    (alert,) = summary(client)["alerts"]
    assert pd.Timestamp(alert["began"]) == AlertLog(folder).read()[0].began
    assert "The last training failed. No file matches." in client.get("/sites/roof").text


def test_a_running_overview_logs_a_late_forecast_until_the_next_one_comes(workspace):
    site = healthy(workspace)
    log, now = AlertLog(workspace.folder(site)), (ISSUE + 2 * HOUR).to_pydatetime()
    with TestClient(create_app(workspace, [site], clock=lambda: now)):
        (alert,) = wait_for(log.read)
        assert (alert.topic, alert.cleared) == ("late", None)
        assert "due on 2024-06-20 11:00" in alert.text
        store_forecast(workspace, site, ISSUE + 2 * HOUR)
        assert wait_for(lambda: log.read()[0].cleared) > alert.began
    assert len(log.read()) == 1


@pytest.mark.parametrize("content", [b"", b"\xff\x00{", b'{"format_version": 9}', None], ids=repr)
def test_any_damaged_file_breaks_neither_its_site_nor_another(workspace, content):
    other = healthy(workspace, "other")
    files = [*WATCHED, "trainings/0001/decision.json", "forecasts/2024-06-20.parquet"]
    sites = [plant(f"site {number}") for number in range(len(files))]
    for site, file in zip(sites, files, strict=True):
        path = shutil.copytree(workspace.folder(other).path, workspace.folder(site).path) / file
        path.unlink(missing_ok=True)
        path.mkdir() if content is None else path.write_bytes(content)
    client = client_of(workspace, other, *sites)
    assert summary(client, "other")["status"] == "ok"
    assert client.get("/").status_code == 200
    for site, file in zip(sites, files, strict=True):
        page, charts, forecast = (
            client.get(route.format(site.name))
            for route in ("/sites/{}", "/sites/{}/charts", "/api/sites/{}/forecast")
        )
        assert page.status_code == charts.status_code == forecast.status_code == 200
        assert Path(file).name in (charts.text if file.endswith("parquet") else page.text)
        assert len(forecast.json()["forecast"]) == (0 if file == "latest.csv" else 4)


def test_an_answer_never_mixes_two_forecasts(workspace):
    site = healthy(workspace)
    client, folder = client_of(workspace, site), workspace.folder(site).path
    before = client.get(FORECAST).json()
    write_text(folder / "latest_energy.csv", to_csv(energy_table(site, ISSUE + HOUR)))
    assert client.get(FORECAST).json() == before
    for path in folder.rglob("*"):  # the run was killed long ago, before it wrote latest.csv
        os.utime(path, (0, 0))
    assert client.get(FORECAST).json() == before | {"energy": [], "today": None, "tomorrow": None}
    store_forecast(workspace, site, ISSUE + HOUR)
    assert client.get(FORECAST).json()["today"]["issue_time"] == "2024-06-20T11:00:00+07:00"


def test_the_reason_is_found_without_a_note(workspace):
    site = plant()
    store_forecast(workspace, site, status="fallback", reason="the data is stale")
    shutil.rmtree(workspace.folder(site).path / "notes")
    assert client_of(workspace, site).get(FORECAST).json()["reason"] == "The data is stale."


@pytest.mark.parametrize("kind", ["solar", "load", "peak"])
def test_a_workspace_of_the_first_format_is_shown_and_not_changed(tmp_path, kind):
    folder = shutil.copytree(ROOT / "tests/stored/format-1" / kind, tmp_path / kind)
    site, workspace = load_site(folder / "site.yaml"), Workspace.open(folder / "workspace")
    files = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    client = client_of(workspace, site)
    stored = pd.read_csv(workspace.folder(site).path / "latest.csv")
    answer = pd.DataFrame(client.get(f"/api/sites/{site.name}/forecast").json()["forecast"])
    pd.testing.assert_frame_equal(answer, stored, check_dtype=False)
    assert "Backtest" in client.get(f"/sites/{site.name}").text
    chart = client.get(f"/sites/{site.name}/charts").json()["forecast"]
    assert chart["series"]["q95"] == pytest.approx(stored["q95"].tolist())
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == files


def test_past_forecasts_are_those_of_the_chosen_lead_time(workspace):
    site = plant()
    for hours in range(6, -1, -1):  # from 04:00, so in two UTC days' files
        store_forecast(workspace, site, ISSUE - hours * HOUR)
    client = client_of(workspace, site)
    newest, earliest = (client.get(f"/sites/roof/charts?lead={lead}").json() for lead in (0, 3))
    assert newest["past"]["series"]["forecast"] == [10] * 6
    assert "6 of these 6 forecasts count as replayed" in newest["past_note"]
    assert earliest["past"]["series"]["forecast"] == [40] * 3
    assert earliest["past"]["series"]["measured"] == [7, 8, 9]
    assert earliest["past_note"] == ""


def test_nothing_counts_as_measured_after_the_newest_reading(workspace):
    site = healthy(workspace)
    folder = workspace.folder(site).path
    stale = {"newest_reading": (ISSUE - 2 * HOUR).to_pydatetime()}
    ForecastNote.read(folder).model_copy(update=stale).write(folder)
    chart = client_of(workspace, site).get("/sites/roof/charts").json()["forecast"]
    assert chart["series"]["measured"][20:24] == [6, 7, None, None]


def test_the_repeated_autumn_hour_is_shown_twice(workspace):
    site = plant(timezone="Europe/London")
    store_forecast(workspace, site, pd.Timestamp("2023-10-29 00:00", tz=site.timezone))
    client = client_of(workspace, site)
    starts = [row["start"][11:] for row in client.get(FORECAST).json()["forecast"]]
    assert starts == ["00:00:00+01:00", "01:00:00+01:00", "01:00:00+00:00", "02:00:00+00:00"]
    assert client.get("/sites/roof/charts").json()["forecast"]["labels"][-3:-1] == [
        *("Sun 29 Oct, 01:00 BST to 01:00 GMT", "Sun 29 Oct, 01:00 to 02:00 GMT")
    ]


def test_health_follows_the_schedules(workspace):
    running = [True]
    client = client_of(workspace, plant(), schedules_running=lambda: running[0])
    assert client.get("/api/health").status_code == client.head("/api/health").status_code == 200
    assert "schedules are not running" not in client.get("/").text
    running[0] = False
    assert client.get("/api/health").status_code == 503
    assert "schedules are not running" in client.get("/").text


def test_only_served_sites_and_listed_files_are_given_and_nothing_is_written(workspace):
    healthy(workspace, "unserved")
    client = client_of(workspace, healthy(workspace))
    missing = client.get("/api/sites/unserved/forecast")
    assert (missing.status_code, "unserved" in missing.json()["detail"]) == (404, True)
    for route in ("/sites/unserved", "/sites/roof/files/champions.json", "/docs", "/redoc"):
        assert client.get(route).status_code == 404
    assert "<b>" not in client.get("/sites/<b>").text
    assert client.post("/api/sites").status_code == 405
    report = client.get("/sites/roof/files/training.html")
    assert "Training report" in report.text
    for answer in (report, missing, client.get("/")):
        policy = answer.headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert "frame-ancestors 'none'" in policy
        assert ("unsafe" in policy) == (answer is report)


def test_the_weather_service_is_credited_where_it_is_used(workspace):
    client = client_of(workspace, healthy(workspace, weather="open-meteo"), healthy(workspace, "b"))
    for route in ("/", "/sites/roof", FORECAST):
        assert "Open-Meteo" in client.get(route).text
    assert "Open-Meteo" not in client.get("/sites/b").text


def test_the_manual_names_the_routes_and_fields_that_exist(workspace):
    client = client_of(workspace, healthy(workspace))
    description = client.get("/openapi.json").json()
    routes = re.findall(r"`GET (/api/\S+)`", MANUAL.replace("NAME", "{name}"))
    assert list(description["paths"]) == routes
    (line,) = re.findall(r"^curl .*", MANUAL, re.M)
    answer = client.get(shlex.split(line)[-1]).json()
    table = MANUAL.partition("| Field |")[2].partition("\n\n")[0]
    fields = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|(.*?)\|", table, re.M)))
    assert set(fields) == set(answer)
    assert set(fields) == set(description["components"]["schemas"]["SiteForecast"]["properties"])


@pytest.mark.parametrize(
    ("now", "stored", "expected"),
    [
        (NOW, True, [("True", "412.0"), ("False", "380.0"), ("True", "10.0")]),
        (NOW + 2 * HOUR, True, [("False", "412.0"), ("False", "380.0"), ("False", "10.0")]),
        (NOW, False, [("False", "None")] * 3),
    ],
)
def test_the_home_assistant_sensors(workspace, now, stored, expected):
    (rest,) = yaml.safe_load(re.search(r"```yml\n(.*?)```", MANUAL, re.S)[1])["rest"]
    client = client_of(workspace, healthy(workspace) if stored else plant(), now=now)
    answer = client.get(rest["resource"]).json()

    def fill(template):
        return jinja2.Template(template, undefined=jinja2.StrictUndefined).render(value_json=answer)

    sensors = rest["sensor"]
    assert [(fill(s["availability"]), fill(s["value_template"])) for s in sensors] == expected
    assert set(sensors[0]["json_attributes"]) <= set(answer)
    if stored:
        units = [answer["today"]["unit"], answer["tomorrow"]["unit"], answer["unit"]]
        assert [sensor["unit_of_measurement"] for sensor in sensors] == units
