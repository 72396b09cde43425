import subprocess

import httpx
import pandas as pd
from command import FAHSAI, environment, run_cli
from stores import site_folder, stored_forecasts

from fahsai.forecasting.storage.forecasts import timing
from fahsai.forecasting.storage.notes import MonitorNote
from fahsai.forecasting.storage.trainings import Trainings
from fahsai.servers.ports import claim_port


def test_the_served_demo_has_a_live_forecast_and_replayed_scores(prefect_server, workspace):
    started = pd.Timestamp.now("UTC")
    command = [*FAHSAI, "demo", "--serve", "--models", "smart_persistence"]
    command += ["--workspace", str(workspace), "--mlflow-port", str(claim_port())]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as process:
        try:
            link = next(line for line in process.stdout if "http://" in line).split()[-1]
            answer = httpx.get(f"{link}/api/sites/demo-live/forecast", timeout=60).json()
        finally:
            process.terminate()
    assert pd.Timestamp(answer["issue_time"]) > started - pd.Timedelta(minutes=30)
    assert len(answer["forecast"]) == 96 and len(answer["energy"]) >= 2

    stored, folder = stored_forecasts(workspace, "demo-live"), site_folder(workspace, "demo-live")
    assert stored["issue_time"].min() >= pd.Timestamp(Trainings(folder).champion().fitted_until)
    assert stored["issue_time"].nunique() > 20
    assert set(timing(stored[stored["start"] < started])) == {"replayed"}
    assert set(timing(stored[stored["start"] > pd.Timestamp.now("UTC")])) == {"live"}
    assert {scores.period for scores in MonitorNote.read(folder.path).scores} == {"replayed"}


def test_only_the_solar_demo_is_served(tmp_path):
    assert "--kind" in run_cli("demo", "--serve", "--kind", "load", expect=2, cwd=tmp_path).stderr
