"""A user's own regressors and forecasters."""

import json
import sys
import zipfile

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from solar_plants import plant_history, sunlight

from fahsai.forecasting.base.errors import SiteError, StorageError
from fahsai.forecasting.base.state import Blob, read_state, write_state
from fahsai.forecasting.models import kinds
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.storage.model_store import load_model, save_model
from fahsai.forecasting.training.fitting import fit_validated

PIPELINE = {
    "model": "sklearn.pipeline.Pipeline",
    "steps": ["sklearn.preprocessing.StandardScaler", {"model": "sklearn.linear_model.Ridge"}],
}
NESTED = """
- model: sklearn.pipeline.Pipeline
  steps:
    - {model: sklearn.preprocessing.MinMaxScaler, feature_range: [-1, 1]}
    - model: sklearn.feature_selection.SelectKBest
      score_func: sklearn.feature_selection.f_regression
    - [last, {model: sklearn.linear_model.Ridge, alpha: 1e-3}]
- model: sklearn.compose.TransformedTargetRegressor
  regressor: sklearn.ensemble.HistGradientBoostingRegressor
  func: numpy.sqrt
  inverse_func: numpy.square
- model: sklearn.ensemble.VotingRegressor
  estimators: [sklearn.linear_model.Ridge, {model: lightgbm.LGBMRegressor, n_estimators: 5}]
- model: sklearn.pipeline.Pipeline
  max_rows: 300
  steps:
    - model: sklearn.compose.ColumnTransformer
      transformers: [[few, sklearn.preprocessing.StandardScaler, [power_lag1, clear_sky]]]
    - model: sklearn.gaussian_process.GaussianProcessRegressor
      kernel: {model: sklearn.gaussian_process.kernels.RBF, length_scale: 2}
      alpha: 1
      optimizer: null
"""
PACKAGE = """
import threading
from sklearn.base import BaseEstimator, RegressorMixin
from fahsai.forecasting.forecaster import Forecaster, Prediction

class Tripwire:
    def __init__(self):
        raise SystemExit("called")

def factory():
    raise SystemExit("called")

class Unstorable(RegressorMixin, BaseEstimator):
    def fit(self, X, y):
        self.lock_ = threading.Lock()
        return self
    def predict(self, X): return X["power_lag1"]

class MixinLast(BaseEstimator, RegressorMixin):
    pass

class Three(Forecaster):
    def fit(self, history): pass
    def predict(self, history, issues): return Prediction(3.0 + 0 * history.steps(issues))
    def state(self): return {}
    def restore(self, state): pass
"""


@pytest.fixture(scope="module")
def history():
    return plant_history(sunlight(20), horizon=4)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """An installed package, `theirs`, that registers the model `three`."""
    (tmp_path / "theirs.py").write_text(PACKAGE)
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fahsai.models]\nthree = theirs:Three\n")
    monkeypatch.syspath_prepend(tmp_path)
    kinds._entry_points.cache_clear()
    yield
    kinds._entry_points.cache_clear()
    sys.modules.pop("theirs", None)


def stored(history, folder, params):
    model = fit_validated("mine", params, history, KIND.split(history, None)).model
    save_model(model, folder)
    return model


def at_noon(model, history):
    return model.forecast(history, np.array([len(history) - 24]))


@pytest.mark.parametrize(
    ("params", "library"),
    [
        (
            {"model": "sklearn.ensemble.HistGradientBoostingRegressor", "max_iter": 30},
            "scikit-learn",
        ),
        ({"model": "lightgbm.LGBMRegressor", "n_estimators": 30}, "lightgbm"),
        ({"model": "xgboost.XGBRegressor", "n_estimators": 10}, "scikit-learn"),
        ({"model": "sklearn.neighbors.KNeighborsRegressor"}, "scikit-learn"),
        (PIPELINE | {"ridge__alpha": "3e1"}, "scikit-learn"),
        *((params, "scikit-learn") for params in yaml.safe_load(NESTED)),
    ],
)
def test_a_regressor_learns_and_is_stored_without_pickle(history, tmp_path, params, library, capfd):
    model = stored(history, tmp_path / "model", params)
    loaded, table = load_model(tmp_path / "model"), at_noon(model, history)
    assert (loaded.name, set(table["model"])) == ("mine", {"mine"})
    assert_allclose(at_noon(loaded, history)[["forecast", "q95"]], table[["forecast", "q95"]])
    tested = model.backtest(history, model.fitted_until)[0]
    assert np.std(tested["forecast"] - tested["observed"]) < 0.7 * np.std(tested["observed"])
    assert (
        library
        in read_state(tmp_path / "model" / "state.zip")["forecaster"]["regressors"][0]["versions"]
    )
    with zipfile.ZipFile(tmp_path / "model" / "state.zip") as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "npy", "skops"}
    assert capfd.readouterr().out == ""


def test_a_pipelines_step_gets_its_parameter(history, tmp_path):
    model = stored(history, tmp_path / "model", PIPELINE | {"ridge__alpha": 30})
    assert model.forecaster.regressors[0].estimator[-1].alpha == 30


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"model": "theirs.Tripwire"}, "theirs.Tripwire is not a scikit-learn regressor"),
        ({"model": "theirs.factory"}, "is not a scikit-learn regressor"),
        ({"model": "sklearn.svm.SVC"}, "is not a scikit-learn regressor"),
        ({"model": "sklearn.svm.SVRR"}, "cannot be imported"),
        ({"model": "absent.Model"}, "No module named 'absent'.*PYTHONPATH"),
        ({"model": "sklearn.svm.SVR", "gama": 1}, "unknown parameter 'gama'. Did you mean 'gamma'"),
        ({"model": "sklearn.svm.SVR", "C": -1}, "'C' parameter of SVR must be"),
        ({"model": "lightgbm.LGBMRegressor", "num_leafs": 4}, "Did you mean 'num_leaves'"),
        (PIPELINE | {"steps": ["theirs.Tripwire", "sklearn.svm.SVR"]}, "Tripwire is not"),
        (PIPELINE | {"steps": ["sklearn.svm.SVC"]}, "is not a scikit-learn regressor"),
        (PIPELINE | {"steps": []}, "steps: give a list"),
        (PIPELINE | {"steps": "sklearn.svm.SVR"}, "steps"),
        (PIPELINE | {"steps": [3]}, "steps"),
        (PIPELINE | {"ridge__alpha": -1}, "'alpha' parameter of Ridge"),
        ({"model": "sklearn.pipeline.Pipeline"}, "steps"),
        ({"model": "theirs.MixinLast"}, "must list RegressorMixin before BaseEstimator"),
        ({"model": "sklearn.svm.SVR", "kernel": "theirs.factory"}, "factory is not"),
        ({"model": 3}, "is not a scikit-learn regressor"),
        ({"model": None}, "is not a scikit-learn regressor"),
    ],
)
def test_what_is_not_a_regressor_is_refused_and_never_called(package, params, message):
    with pytest.raises(SiteError, match=f"models.mine: .*{message}"):
        KIND.forecaster("mine", params)


def test_a_regressor_that_cannot_be_stored_is_found_out_by_a_small_fit(package, history):
    with pytest.raises(StorageError, match="Unstorable cannot be"):
        KIND.forecaster("theirs.Unstorable").check_regressor_storage(history)


@pytest.mark.parametrize(("params", "rows"), [({}, 2500), ({"max_rows": 100}, 100)])
def test_a_kernel_method_gets_a_sample_of_the_rows_and_says_so(params, rows):
    forecaster = KIND.forecaster("sklearn.kernel_ridge.KernelRidge", params)
    forecaster.fit(plant_history(sunlight(20)))
    assert len(forecaster.regressors[0].estimator.X_fit_) == rows
    assert f"a random {rows:,} of" in forecaster.notices()[0].text


def test_a_regressor_that_answers_differently_in_another_version_is_refused(history, tmp_path):
    stored(history, folder := tmp_path / "model", {"model": "sklearn.linear_model.Ridge"})
    state = read_state(folder / "state.zip")
    (regressor,) = state["forecaster"]["regressors"]
    regressor["versions"]["scikit-learn"] = "0.9"
    write_state(folder / "state.zip", state)
    load_model(folder)
    regressor["answers"] += 0.1
    write_state(folder / "state.zip", state)
    with pytest.raises(StorageError, match=r"trained with scikit-learn 0\.9 .*Train again"):
        load_model(folder)


def test_a_stored_object_of_another_package_is_not_loaded(history, tmp_path):
    import skops.io

    stored(history, folder := tmp_path / "model", {"model": "sklearn.linear_model.Ridge"})
    state = read_state(folder / "state.zip")
    state["forecaster"]["regressors"][0]["estimator"] = Blob("skops", skops.io.dumps(json.loads))
    write_state(folder / "state.zip", state)
    with pytest.raises(StorageError, match=r"it holds json\.loads"):
        load_model(folder)


@pytest.mark.parametrize("model", ["three", "theirs.Three"])
def test_another_packages_forecaster_is_found_by_entry_point_or_path(
    package, history, tmp_path, model
):
    stored(history, tmp_path / "model", {"model": model})
    assert at_noon(load_model(tmp_path / "model"), history)["forecast"].tolist() == [3] * 4
    assert "three" in KIND.model_names
