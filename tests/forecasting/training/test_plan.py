"""What a site file asks of a training is checked before any work starts."""

import math

import pytest
from solar_plants import plant_history, plant_site, sunlight

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.base.settings import Settings
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.models.forecaster import settings_of
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.baselines import Persistence
from fahsai.forecasting.training.candidates import built_in_space
from fahsai.forecasting.training.plan import plan_training

BOOSTED = "sklearn.ensemble.HistGradientBoostingRegressor"
NAMED = ["linear", "svr", "forest", "xgboost"]


def planned(models=None, **keys):
    return plan_training(plant_site(models=models, **keys), None, None, None)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"grid": {"Cc": [1]}}, "models.svr: unknown key 'Cc'. Did you mean 'C'"),
        ({"grid": {"C": []}}, r"models.svr.grid.C: give a list with at least one value"),
        ({"grid": {"C": 8}}, r"models.svr.grid.C: give a list"),
        ({"grid": {"C": [1, -1]}}, "models.svr: C: .*greater than 0, not -1"),
        ({"grid": {"C": [1, "big"]}}, "models.svr: C: .*'big'"),
        ({"grid": {"C": [math.nan]}}, "models.svr: C: .*finite"),
        ({"grid": {}}, "models.svr.grid: give each parameter a list"),
        ({"grid": None}, "models.svr.grid: give each parameter a list"),
        ({"C": 8, "grid": {"C": [1]}}, "C also has a fixed value"),
        ({"grid": {"model": ["forest"]}}, "'model' is not a parameter"),
        ({"grid": {"C": range(1, 102), "gamma": range(1, 102)}}, "10,201 combinations"),
        ({"method": "swep"}, "Did you mean 'sweep'"),
        ({"model": "forest"}, "the name of one of Fahsai's models"),
        ({"features": {"lag": 2}}, "Did you mean 'lags'"),
        ({"features": {"without": ["zenit"]}}, "models.svr: .*Did you mean 'zenith'"),
        ({"grid": {"features.ema": [0.5, 2]}}, "models.svr: features.ema: "),
    ],
)
def test_a_wrong_entry_is_refused_by_name(entry, message):
    with pytest.raises(SiteError, match=message):
        planned({"svr": entry})


@pytest.mark.parametrize("name", ["../up", "a/b", ".hidden", "x-refit", "a b", ""])
def test_a_name_that_cannot_be_a_folder_is_refused(name):
    with pytest.raises(SiteError, match="cannot name a model"):
        planned({name: {"model": "svr"}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tuning": {"budget": 10}}, "tuning.budget: 10 is not a length of time"),
        ({"tuning": {"folds": 0}}, "tuning.folds"),
        ({"features": {"lags": 0}}, "features.lags"),
        ({"features": {"without": "wether"}}, "Did you mean 'weather'"),
        ({"models": {"a": {"model": "svr"}, "A": {"model": "svr"}}}, "upper and lower case"),
        ({"models": {"mine": {"model": "svrr"}}}, "models.mine: .*Did you mean 'svr'"),
        ({"models": {"blend": {"features": {"lags": 2}}}}, "unknown key 'features'"),
    ],
)
def test_a_wrong_key_is_refused_by_name(keys, message):
    with pytest.raises(SiteError, match=message):
        planned(**keys)


def test_the_same_number_written_twice_is_one_trial():
    grids = {"svr": {"C": [128, 128.0, "128"]}, BOOSTED: {"l2_regularization": [128, 128.0, 2]}}
    plan = planned({name: {"grid": grid} for name, grid in grids.items()})
    assert [candidate.space.quick for candidate in plan.candidates.values()] == [
        *({"C": [128]}, {"l2_regularization": [128, 2]})
    ]


def test_a_grid_from_the_form_replaces_the_site_files_and_adds_its_model():
    site = plant_site(models={"svr": {"C": 8, "epsilon": 2}}, tuning={"effort": "full"})
    plan = plan_training(
        site, None, None, None, {"svr": {"C": [1, 2]}, "forest": {"max_depth": [3]}}
    )
    assert (plan.models, plan.tune) == (["svr", "forest"], "full")
    assert plan.candidates["svr"].pinned == {"epsilon": 2}
    assert plan.candidates["svr"].space.full == {"C": [1, 2]}
    assert plan_training(site, None, "none", None).tune == "none"


@pytest.mark.parametrize(
    "keys", [{}, {"horizon": "50h"}, {"horizon": "7 days", "resolution": "1h"}]
)
def test_from_14_days_every_solar_site_gets_the_named_models(keys):
    for days, expected in ((13, False), (14, True)):
        history = plant_history(sunlight(days), **keys)
        names = plan_training(history.site, None, None, None).models_for(history)[0]
        assert ({*NAMED, "sarimax"} <= set(names), "blend" in names) == (expected, True)


@pytest.mark.parametrize("kind", ["solar", "load"])
def test_the_named_models_have_a_quick_grid(kind):
    assert all(built_in_space(kind, name).quick for name in NAMED)
    assert list(built_in_space(kind, "svr").quick) == ["C", "gamma", "epsilon"]


def test_a_thai_name_is_a_name():
    assert planned({"ฟ้าใส": {"model": "svr"}}).models == ["ฟ้าใส"]


class Clashing(Persistence):
    """As a user may have written it before these words had a meaning of ours."""

    class Params(Settings):
        model: str = "additive"
        method: str = "mean"
        features: list[str] = []

    def __init__(self, params, seed=0):
        super().__init__(params, seed)
        self.settings = self.check = self.libraries = params


def test_a_registered_models_own_parameters_win_over_the_site_files_keys(monkeypatch):
    found = KIND.forecaster_class
    monkeypatch.setitem(KIND.models, "mine", "")
    monkeypatch.setattr(KIND, "forecaster_class", lambda m: Clashing if m == "mine" else found(m))
    given = {"model": "product", "method": "median", "features": ["a"]}
    forecaster = planned({"mine": given}).candidates["mine"].forecaster
    assert KIND.forecaster("mine", settings_of(forecaster)).params.model_dump() == given


def test_an_edit_of_a_users_own_model_is_a_change(tmp_path, monkeypatch):
    code = "from sklearn.svm import SVR\nclass Mine(SVR): pass\n"
    (module := tmp_path / "edited_model.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    plan = planned(["edited_model.Mine"])
    before = plan.fingerprint(Readings({}))
    assert plan.fingerprint(Readings({})) == before
    module.write_text(f"{code}# edited")
    assert plan.fingerprint(Readings({})) != before
