"""The example notebook runs in a real kernel."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

EXAMPLE = Path(__file__).parents[2] / "examples" / "compare-models.ipynb"
AFTERWARDS = """
import os, sys
assert result.failures == {} and set(result.leaderboard["model"]) == set(models)
assert result.trials.groupby("model").size()[["neighbours", "xgboost"]].tolist() == [3, 3]
assert result.leaderboard.set_index("model")["skill"][result.best] > 0
assert "great_expectations" in sys.modules and not {"prefect", "mlflow"} & set(sys.modules)
assert os.environ["GX_ANALYTICS_ENABLED"] == "false"

from sklearn.base import BaseEstimator, RegressorMixin

class Constant(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        return self
    def predict(self, X):
        return np.full(len(X), 0.5)

own = fahsai.compare(data[:96 * 20], [Constant], progress=False, **site)
assert own.best == "Constant" and own.backtest["forecast"].median() == 0.5
"""


def test_the_example_runs_draws_and_writes_no_file(tmp_path, monkeypatch):
    notebook = nbformat.read(EXAMPLE, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(AFTERWARDS))
    (folder := tmp_path / "empty").mkdir()
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    for name in ("GX_ANALYTICS_ENABLED", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    NotebookClient(notebook, startup_timeout=300).execute(cwd=folder)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 1
    assert any("Validation NRMSE" in data.get("text/html", "") for data in shown)
    assert list(folder.iterdir()) == []
