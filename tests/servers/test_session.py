"""A command's own Prefect server, in a folder full of the user's own Prefect settings."""

import json
import os
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.request import proxy_bypass_environment

import pytest
from command import environment
from made_sites import solar_readings, write_solar

from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.prefect_stores import file_with_api_url
from fahsai.servers.session import use_own_prefect
from fahsai.tasks.runs.run_log_days import longest_run_log_days, remember_run_log_days

SESSION = """
import json, os, sqlite3, sys
from pathlib import Path
from fahsai.servers.session import flow_session

with flow_session(Path("work space")) as workspace:
    import httpx
    from prefect import flow
    from prefect.blocks.webhook import Webhook
    from fahsai.forecasting.storage.alerts import AlertLog
    from fahsai.tasks.runs.site_run import site_run

    api = httpx.Client(base_url=os.environ["PREFECT_API_URL"], auth=("ann", "sesame"), timeout=60)
    print(json.dumps({
        "own": api.post("/flows/filter").status_code,
        "no password": api.post("/flows/filter", auth=None).status_code,
        "origin": api.post("/flows/filter", headers={"origin": "http://example.com"}).status_code,
        "host": api.post("/flows/filter", headers={"host": "example.com"}).status_code,
    }))
    earlier = api.post("/flows/", json={"name": "earlier"}).json()["id"]
    for days in (1, 3):
        run = {"flow_id": earlier, "name": f"{days} days old", "state": {"type": "COMPLETED"}}
        api.post("/flow_runs/", json=run).raise_for_status()
        with sqlite3.connect(workspace.prefect / "prefect.db", 60) as database:
            ended = "UPDATE flow_run SET end_time = datetime('now', ?) WHERE name = ?"
            database.execute(ended, [f"-{days} days", run["name"]])
    hook = str(Webhook(url=sys.argv[1]).save("hook"))
    trigger = {"type": "event", "expect": ["fahsai.alert.*"], "posture": "Reactive"}
    actions = [{"type": "call-webhook", "block_document_id": hook, "payload": "alert"}] * 3
    automation = {"name": "send", "trigger": trigger, "actions": actions}
    api.post("/automations/", json=automation).raise_for_status()

    @flow
    def alerting():
        with site_run("site.yaml", workspace.root) as run:
            AlertLog(run.folder).update({"stale": "No readings."})

    alerting()
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder, calls = tmp_path_factory.mktemp("session"), []

    class SlowHook(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append(self.rfile.read(int(self.headers["content-length"])))
            time.sleep(1)
            self.send_response(204)
            self.end_headers()

    write_solar(folder, solar_readings(2), retention={"run_log_days": 2})
    users = f"sqlite+aiosqlite:///{folder.as_posix()}/users.db"
    (folder / ".env").write_text(
        f"PREFECT_SERVER_DATABASE_CONNECTION_URL={users}\n"
        "PREFECT_SERVER_DOCKET_URL=redis://127.0.0.1:1\n"
    )
    (folder / "prefect.toml").write_text(
        f"[server]\nmemo_store_path = 'users.toml'\ndatabase.connection_url = '{users}'\n"
    )
    (folder / "profiles.toml").write_text(
        f"active = 'own'\n[profiles.own]\nPREFECT_API_DATABASE_CONNECTION_URL = '{users}'\n"
        "PREFECT_API_URL = 'http://127.0.0.1:1/api'\n"
    )
    variables = environment(
        PREFECT_API_URL=None,
        PREFECT_API_DATABASE_CONNECTION_URL=users,
        PREFECT_MESSAGING_BROKER="prefect_redis.messaging",
        PREFECT_PROFILES_PATH=folder / "profiles.toml",
        PREFECT_SERVER_API_AUTH_STRING="ann:sesame",
    )
    with HTTPServer(("127.0.0.1", 0), SlowHook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        command = [sys.executable, "-P", "-c", SESSION, f"http://127.0.0.1:{hook.server_port}"]
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        hook.shutdown()
    assert done.returncode == 0, done.stderr
    with closing(sqlite3.connect(folder / "work space/prefect/prefect.db")) as database:
        runs = [name for (name,) in database.execute("SELECT name FROM flow_run")]
    return SimpleNamespace(folder=folder, done=done, calls=calls, runs=runs)


def test_it_refuses_other_pages_and_takes_a_password(session):
    statuses = json.loads(session.done.stdout)
    assert statuses == {"own": 200, "no password": 401, "origin": 403, "host": 403}


def test_it_opens_none_of_the_users_own_stores(session):
    assert session.runs
    assert not list(session.folder.glob("users*"))


def test_alert_automations_finish_before_it_stops(session):
    assert session.calls == [b"alert"] * 3


def test_it_deletes_the_runs_older_than_run_log_days(session):
    assert [name for name in session.runs if name.endswith("days old")] == ["1 days old"]


def test_it_warns_of_a_server_in_the_profile(session):
    assert "profiles.toml names a Prefect server" in session.done.stderr


def test_runs_are_kept_as_long_as_any_site_may_want_them(tmp_path):
    for name, days in [("a", 2), ("b", 400)]:
        remember_run_log_days(tmp_path / "sites" / name, days)
    assert longest_run_log_days(tmp_path) == 400
    (tmp_path / "sites" / "unknown").mkdir()
    assert longest_run_log_days(tmp_path) is None


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (".env", "PREFECT_API_URL=http://host/api"),
        ("prefect.toml", "api.url = 'http://host/api'"),
        ("pyproject.toml", "[tool.prefect]\napi.url = 'http://host/api'"),
    ],
)
def test_a_server_in_a_settings_file_is_noticed(tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("[something else")
    assert file_with_api_url() is None
    (tmp_path / name).write_text(text)
    assert file_with_api_url().name == name


@pytest.mark.parametrize(("before", "other_host"), [("*", True), ("a.example", False)])
def test_the_users_proxy_exceptions_keep_their_meaning(tmp_path, monkeypatch, before, other_host):
    monkeypatch.setattr(os, "environ", {"no_proxy": before})
    use_own_prefect(Workspace(tmp_path), "http://127.0.0.1:1/api")
    direct = [proxy_bypass_environment(host) for host in ("127.0.0.1", "a.example", "b.example")]
    assert direct == [True, True, other_host]
