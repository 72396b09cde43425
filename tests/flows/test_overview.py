"""What the flows store is what the overview shows."""

import pandas as pd
import pytest
from fastapi.testclient import TestClient
from made_sites import solar_readings, write_solar

from fahsai import flows
from fahsai.forecasting.base.errors import FahsaiError
from fahsai.forecasting.overview.app import create_app
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.workspace import Workspace


def test_a_site_from_no_data_to_scored_forecasts(prefect_server, tmp_path, workspace):
    readings = solar_readings(25)[: 96 * 24 + 48]  # until 2023-03-16 12:00 UTC
    site = write_solar(tmp_path, readings, power_only=True)
    now = pd.Timestamp("2023-03-16 12:05", tz="UTC").to_pydatetime
    client = TestClient(create_app(Workspace.open(workspace), [load_site(site)], clock=now))

    hidden = (tmp_path / "plant.csv").rename(tmp_path / "hidden")
    with pytest.raises(FahsaiError):
        flows.forecast(site, workspace)
    (found,) = client.get("/api/sites").json()
    assert (found["status"], "plant.csv" in found["reason"]) == ("no_model", True)

    hidden.rename(tmp_path / "plant.csv")
    flows.train(site, workspace, ["smart_persistence"], "none", test_from="2023-03-13")
    flows.forecast(site, workspace, at="2023-03-16T10:00Z")
    table = flows.forecast(site, workspace)
    monitored = flows.monitor(site, workspace, retrain=False)

    (found,) = client.get("/api/sites").json()
    assert (found["status"], found["champion"]) == ("ok", "1-smart_persistence")
    assert found["newest_reading"] == "2023-03-16T13:00:00+01:00"
    assert found["scores"] is None  # these forecasts were made years after their time
    assert found["replayed_scores"]["nrmse"] == pytest.approx(monitored.scores["nrmse"].iloc[0])
    today = readings["P"][-48:].sum() / 4
    assert found["today"]["measured"] == pytest.approx(today, rel=0.001)

    rows = client.get("/api/sites/roof/forecast").json()["forecast"]
    assert [row["q95"] for row in rows] == pytest.approx(table["q95"].tolist())
    past = client.get("/sites/roof/charts").json()["past"]["series"]
    half_hours = readings["P"].to_numpy()[-8:].reshape(4, 2).mean(axis=1)
    assert past["measured"] == pytest.approx(half_hours, rel=1e-6)

    page = client.get("/sites/roof").text
    assert "smart_persistence is best on validation" in page
    assert "because the site had no champion" in page
    assert "on how the data was read" in page
    assert "smart_persistence" in client.get("/sites/roof/files/training.html").text
