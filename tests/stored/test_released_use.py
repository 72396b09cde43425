"""What users did with the first release still works: its programs, workspaces and MLflow models.

The snapshot `format-1/instants` was written by that release. Only paths were taken out of it.
"""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import read_forecast, run_cli
from made_sites import solar_readings, write_solar
from pydantic import Field
from released import VALUES
from stores import champion_version, stored_forecasts

from fahsai.forecasting.forecaster import Forecaster, Prediction
from fahsai.forecasting.history import History, take
from fahsai.forecasting.settings import Settings
from fahsai.forecasting.solar.kind import KIND

SNAPSHOT = Path(__file__).parent / "format-1" / "instants"
EXPECTED = read_forecast((SNAPSHOT / "expected.csv").read_text()).query("model == 'blend'")


def test_a_program_forecasts_from_a_released_workspace_and_retrains_it(
    prefect_server, workspace, tmp_path
):
    from fahsai.flows import FahsaiError, check, forecast, monitor, train

    site = shutil.copytree(SNAPSHOT, tmp_path / "plant") / "site.yaml"
    shutil.copytree(SNAPSHOT / "workspace", workspace, dirs_exist_ok=True)

    table = forecast(site, workspace)
    assert table[VALUES].to_numpy() == pytest.approx(EXPECTED[VALUES].to_numpy(), rel=1e-4)
    assert check(site, workspace).blocker is None
    assert monitor(site, workspace, None, False).alerts == []
    result = train(site, workspace, ["linear"], "none")
    assert {"model", "nrmse", "skill", "coverage_90"} <= set(result.leaderboard)
    assert champion_version(workspace) == ("2-linear-refit" if result.promoted else "1-blend-refit")
    assert set(forecast(site, workspace)["status"]) == {"ok"}
    assert len(stored_forecasts(workspace)) == 3
    with pytest.raises(FahsaiError):
        forecast(site, workspace, model="forest")


class BetweenLastAndMean(Forecaster):
    """A user's own model, written for the released classes. Never adapt it to a later change."""

    class Params(Settings):
        trust: float = Field(0.5, ge=0, le=1)

    def fit(self, history: History):
        self.mean = float(np.nanmean(history.truth()))

    def predict(self, history: History, issues):
        last = np.nan_to_num(take(history.values(history.site.target), issues - 1), nan=self.mean)
        point = self.mean + self.params.trust * (last - self.mean)
        return Prediction(np.repeat(point[:, None], history.horizon, axis=1))

    def state(self):
        return {"mean": self.mean}

    def restore(self, state):
        self.mean = state["mean"]


def test_a_users_own_model_is_trained_stored_and_forecasts(
    prefect_server, workspace, tmp_path, monkeypatch
):
    from fahsai.flows import FahsaiError, forecast, train

    registered = KIND.forecaster_class
    monkeypatch.setattr(
        KIND, "forecaster_class", lambda n: BetweenLastAndMean if n == "own" else registered(n)
    )
    readings = solar_readings(20)[: 96 * 19 + 44]  # the last rows end at noon
    site = write_solar(tmp_path, readings, models={"own": {"trust": 2}})
    with pytest.raises(FahsaiError, match="trust"):
        train(site, workspace)

    site = write_solar(tmp_path, readings, models={"own": {"trust": 0.75}}, horizon=3)
    assert list(train(site, workspace, None, "none", "2023-03-08").leaderboard["model"]) == ["own"]
    table = forecast(site, workspace, model="own")
    mean = readings["P"][readings["time"] < "2023-03-08 00:00+01:00"].mean()
    last_half_hour = readings["P"].tail(2).mean()
    assert list(table["forecast"]) == pytest.approx([(mean + 3 * last_half_hour) / 4] * 3, rel=1e-3)
    assert (table["q05"] < table["q95"]).all()


def test_a_released_mlflow_model_loads_and_answers(tmp_path):
    import mlflow.pyfunc

    copy = shutil.copytree(SNAPSHOT, tmp_path / "plant")
    readings = pd.read_csv(io.StringIO(run_cli("read", "site.yaml", cwd=copy).stdout))
    answer = mlflow.pyfunc.load_model(str(copy / "mlflow_model")).predict(readings)
    assert answer[VALUES].to_numpy() == pytest.approx(EXPECTED[VALUES].to_numpy(), rel=1e-4)
