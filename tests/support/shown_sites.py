"""Hand-made stored results for the overview, with numbers that are easy to check."""

import socket
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import uvicorn

from fahsai.forecasting.base.files import write_text
from fahsai.forecasting.models.table import to_csv
from fahsai.forecasting.site import make_site
from fahsai.forecasting.storage import notes
from fahsai.forecasting.storage.alerts import AlertLog
from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.trainings import StoredModel, Trainings

ZONE = "Asia/Bangkok"
ISSUE = pd.Timestamp("2024-06-20 10:00", tz=ZONE)
NOW = ISSUE + pd.Timedelta(minutes=5)
HOUR = pd.Timedelta(hours=1)
SPREAD = {"q05": -3, "q10": -2, "q25": -1, "q50": 0, "q75": 1, "q90": 2, "q95": 3}
MARKUP = "<img src=x onerror=alert(1)></script>"


def plant(name="roof", **keys):
    source = {"path": "plant.csv", "label": "start", "columns": {"power": "P"}}
    content = {
        **{"name": name, "kind": "solar", "timezone": ZONE, "latitude": 13.7, "longitude": 100.5},
        **{"capacity": "100 kW", "resolution": "1h", "horizon": 4, "sources": [source], **keys},
    }
    return make_site(content, Path("site.yaml"))


def forecast_table(site, issue=ISSUE, status="ok"):
    """Step k forecasts 10 k, and its quantiles are `SPREAD` away from that."""
    steps = pd.Series(range(1, site.horizon + 1))
    starts = issue + (steps - 1) * site.grid.length
    return pd.DataFrame(
        {
            **{"site": site.name, "model": "blend", "issue_time": issue},
            **{"start": starts, "end": starts + site.grid.length, "step": steps},
            "forecast": 10.0 * steps,
            **{name: 10.0 * steps + offset for name, offset in SPREAD.items()},
            **{"unit": "kW", "status": status},
        }
    )


def energy_table(site, issue=ISSUE):
    totals = pd.Series([412.0, 380.0])
    return pd.DataFrame(
        {
            **{"site": site.name, "model": "blend", "issue_time": issue},
            "day": [f"{issue + pd.Timedelta(days=days):%Y-%m-%d}" for days in (0, 1)],
            **{"measured": [55.0, 0.0], "forecast": totals},
            **{name: totals + 10 * offset for name, offset in SPREAD.items()},
            **{"unit": "kWh", "complete": [True, False]},
        }
    )


def store_champion(workspace, site, training=1, reason="the site had no champion"):
    trainings = Trainings(workspace.folder(site))
    champion = StoredModel(
        **{"training": training, "name": "blend", "fitted_until": "2024-06-01T00:00:00+00:00"},
        scores={"nrmse": 6.1, "skill": 22.0, "coverage_90": 90.4},
        **{"mlflow_experiment": "7", "mlflow_run": "abc", "mlflow_model": "m-1"},
    )
    trainings.promote(champion)
    decision = notes.DecisionNote(model="blend", metric="nrmse", promoted=True, reason=reason)
    decision.write(trainings.folder(training))
    write_text(trainings.folder(training) / "report.html", "<h1>Training report</h1>")


def store_forecast(workspace, site, issue=ISSUE, status="ok", reason=""):
    """Store a forecast made a second after its issue time. Each reading is its local hour."""
    folder, table = workspace.folder(site), forecast_table(site, issue, status)
    made_at = issue + pd.Timedelta(seconds=1)
    ForecastStore(folder).add(table.assign(model_version="1-blend", reason=reason, made_at=made_at))
    starts = pd.date_range(issue - 24 * HOUR, issue, freq=site.grid.length, inclusive="left")
    notes.ForecastNote(
        **{"issue_time": issue, "model_version": "1-blend", "reason": reason},
        **{"newest_reading": issue, "unit": "kW", "resolution": site.resolution},
        starts=[int(start.timestamp()) for start in starts],
        measured=starts.hour.tolist(),
    ).write(folder.path)
    write_text(folder.path / "latest_energy.csv", to_csv(energy_table(site, issue)))
    write_text(folder.path / "latest.csv", to_csv(table))


def store_scores(workspace, site, alerts=(), period="recent", at=ISSUE):
    """`alerts` are pairs of a topic and a text."""
    scores = notes.LiveScores(
        **{"model_version": "1-blend", "period": period, "first": at - 168 * HOUR, "last": at},
        scores={"issues": 168, "nrmse": 7.3, "skill": None, "coverage_90": 88.0},
    )
    notes.MonitorNote(time=at, scores=[scores]).write(workspace.folder(site).path)
    AlertLog(workspace.folder(site)).update(dict(alerts))


def healthy(workspace, name="roof", **keys):
    site = plant(name, **keys)
    store_champion(workspace, site)
    store_forecast(workspace, site)
    store_scores(workspace, site)
    return site


@contextmanager
def running(app):
    """Serve an application on a free port, and give its address."""
    with socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            while not server.started:
                assert thread.is_alive()
                time.sleep(0.01)
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()
