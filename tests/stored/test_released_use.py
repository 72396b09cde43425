"""What users did with the first release still works: its programs, workspaces and MLflow models.

The snapshot `format-1/instants` was written by that release. Only paths were taken out of it.
"""

import io
import shutil
from pathlib import Path

import pandas as pd
import pytest
from command import read_forecast, run_cli
from released import VALUES
from stores import champion_version, stored_forecasts

SNAPSHOT = Path(__file__).parent / "format-1" / "instants"
EXPECTED = read_forecast((SNAPSHOT / "expected.csv").read_text()).query("model == 'blend'")


def test_a_program_forecasts_from_a_released_workspace_and_retrains_it(
    prefect_server, workspace, tmp_path
):
    from fahsai.flows import FahsaiError, check, forecast, monitor, train
    from fahsai.forecasting.forecaster import Forecaster, Prediction
    from fahsai.forecasting.history import History, take
    from fahsai.forecasting.settings import Settings

    assert all(map(callable, (Forecaster, Prediction, History, take, Settings)))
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


def test_a_released_mlflow_model_loads_and_answers(tmp_path):
    import mlflow.pyfunc

    copy = shutil.copytree(SNAPSHOT, tmp_path / "plant")
    readings = pd.read_csv(io.StringIO(run_cli("read", "site.yaml", cwd=copy).stdout))
    answer = mlflow.pyfunc.load_model(str(copy / "mlflow_model")).predict(readings)
    assert answer[VALUES].to_numpy() == pytest.approx(EXPECTED[VALUES].to_numpy(), rel=1e-4)
