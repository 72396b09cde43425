"""Experiments, promotion by hand, and models that lose to the reference."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from command import run_cli, wait_for
from fastapi.testclient import TestClient
from made_sites import solar_readings, write_solar
from prefect import get_client
from prefect.client.schemas import filters
from prefect.exceptions import ParameterTypeError
from stores import champion_version, mlflow_client, site_folder

from fahsai import flows
from fahsai.forecasting.overview.app import create_app
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.alerts import AlertLog
from fahsai.forecasting.storage.model_store import load_model
from fahsai.forecasting.storage.trainings import Trainings
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.forecasting.training.promotion import Decision, heeding_loss

pytestmark = pytest.mark.usefixtures("prefect_server")

KEYS = {"power_only": True, "horizon": 2, "retention": {"trainings": 1}}


def write(folder, **keys):
    return write_solar(folder, solar_readings(30), **KEYS | keys)


@pytest.fixture(scope="module")
def trained(prefect_server, empty_workspace, tmp_path_factory):
    """Training 1 makes a poor champion, and training 2 is an experiment with a better model."""
    folder = tmp_path_factory.mktemp("experiments")
    site, workspace = write(folder), shutil.copytree(empty_workspace, folder / "workspace")
    first = flows.train(site, workspace, ["persistence"], "quick", return_state=True)
    tried = flows.train(
        *(site, workspace, ["linear", "persistence"], "none"),
        promote=False,
        label="<b>fewer</b> lags",
        return_state=True,
    )
    return site, workspace, first, tried


@pytest.fixture
def copy(trained, tmp_path):
    return write(tmp_path), shutil.copytree(trained[1], tmp_path / "copy")


def log_of(state):
    query = filters.LogFilter(flow_run_id={"any_": [state.state_details.flow_run_id]})
    with get_client(sync_client=True) as client:
        return [(line.level, line.message) for line in client.read_logs(query)]


def site_page(site, workspace):
    app = create_app(Workspace.open(workspace), [load_site(site)])
    return TestClient(app, base_url="http://127.0.0.1").get("/sites/roof").text


def open_alerts(workspace):
    return {alert.topic for alert in AlertLog(site_folder(workspace)).read() if not alert.cleared}


def test_a_first_champion_that_loses_to_the_reference_comes_with_a_warning(trained):
    site, workspace, state, _ = trained
    result = state.result()
    worst = result.leaderboard[["skill", "reference_skill"]].min(axis=None)
    assert result.promoted and worst < -5
    words = f"on the test period its error is {-worst:.1f} % larger"
    for text in (result.summary, result.report.read_text("utf-8"), site_page(site, workspace)):
        assert words in text and "fahsai promote" in text
    wait_for(lambda: any(level == 30 and words in line for level, line in log_of(state)))


@pytest.mark.parametrize(
    ("skill", "figures", "promoted", "warned"),
    [
        (-16, {"challenger": 1.0, "champion": 1.1}, True, True),
        (-16, {"challenger": 1.0, "champion": 1.0}, False, False),
        (-16, {}, False, False),  # the two could not be compared
        (-1, {"challenger": 1.0, "champion": 1.0}, True, False),
    ],
)
def test_a_clear_loser_replaces_only_a_worse_champion(trained, skill, figures, promoted, warned):
    best = SimpleNamespace(name="svr", metrics={"reference_skill": skill, "skill": 3})
    history = SimpleNamespace(site=load_site(trained[0]))
    comparison = SimpleNamespace(best=best, entries=[best], history=history)
    decision = heeding_loss(Decision(True, "it is no worse", figures), comparison, can_stay=True)
    assert (decision.promote, bool(decision.warning)) == (promoted, warned)
    assert ("16.0 % larger" in decision.reason) == (skill == -16)


def test_an_experiment_says_who_won_under_its_label_and_promotes_nothing(trained):
    site, workspace, _, state = trained
    result = state.result()
    assert not result.promoted and champion_version(workspace) == "1-persistence-refit"
    assert result.summary.startswith("Training 2: <b>fewer</b> lags\n")
    assert "this is an experiment. Otherwise it would" in result.summary
    (chosen,) = result.leaderboard.query("chosen")["model"]
    assert f"`fahsai promote site.yaml 2-{chosen}`" in result.summary
    wait_for(lambda: any("linear is best" in line for _, line in log_of(state)))
    with get_client(sync_client=True) as client:
        name = client.read_flow_run(state.state_details.flow_run_id).name
    assert name.startswith("roof train 20") and name.endswith("(_b_fewer__b_ lags)")
    assert "did not replace it" not in site_page(site, workspace)


def test_schedules_retention_and_alerts_take_no_notice_of_experiments(copy):
    site, workspace = copy
    trainings = Trainings(site_folder(workspace))
    for tune in ("quick", "none"):  # a narrower search of the same data adds nothing either
        assert flows.train(site, workspace, ["persistence"], tune, only_if_changed=True) is None
    assert trainings.models_named("persistence")[0].version == "1-persistence-refit"
    assert set(flows.forecast(site, workspace, model="2-linear")["model"]) == {"linear"}
    with pytest.raises(flows.FahsaiError, match="`test_from` lies outside the data"):
        flows.train(site, workspace, ["linear"], test_from="2030-01-01", promote=False)
    assert "train_failed" not in open_alerts(workspace)

    wider = flows.train(site, workspace, ["persistence"], "full", only_if_changed=True)
    assert not wider.promoted
    first, experiment, rejected = trainings.numbers()
    assert (first, experiment) == (1, 2)
    warnings = [f.text for f in flows.audit(site, workspace).findings if f.topic == "not_in_use"]
    assert len(warnings) == 1 and f"{rejected}-persistence, which is not in use" in warnings[0]

    flows.train(site, workspace, ["persistence"], "none", promote=False)
    assert trainings.numbers() == [1, rejected, rejected + 1]


def test_a_model_chosen_by_hand_is_refitted_served_mirrored_and_can_be_rolled_back(copy):
    site, workspace = copy
    write(site.parent, features={"lags": 2})  # the refit must keep the 8 that were scored
    AlertLog(site_folder(workspace)).update({"drift": "It has drifted."})
    printed = run_cli("promote", site, "linear", "--workspace", workspace).stdout
    trainings = Trainings(site_folder(workspace))
    champion = trainings.champion()
    assert champion.version == "2-linear-refit" and "in place of 1-persistence-refit" in printed
    assert f"NRMSE {champion.scores['nrmse']:.2f} %" in printed and "Warning" not in printed
    model = load_model(trainings.model_folder(champion))
    assert (model.fitted_until, model.site.features.lags) == (pd.Timestamp("2023-03-22T00Z"), 8)
    table = flows.forecast(site, workspace)
    assert (set(table["model"]), set(table["status"])) == ({"linear"}, {"ok"})
    version = mlflow_client(workspace).get_model_version_by_alias("roof", "champion")
    assert version.tags["fahsai.model_version"] == "2-linear-refit"
    assert "drift" not in open_alerts(workspace)
    assert "linear was chosen by hand" in site_page(site, workspace)

    again = flows.promote(site, "2-linear", workspace)
    assert again.version == again.previous == "2-linear-refit"
    loser = flows.promote(site, "persistence", workspace, refit=False)
    assert (
        loser.version == "2-persistence" and "Warning: persistence clearly loses" in loser.summary
    )
    assert [trainings.roll_back()[1].version for _ in range(2)] == [
        "2-linear-refit",
        "1-persistence-refit",
    ]


def test_a_model_that_is_absent_unsuited_or_damaged_is_not_promoted(copy):
    site, workspace = copy
    with pytest.raises(flows.FahsaiError, match="Did you mean 'linear'"):
        flows.promote(site, "lineer", workspace)
    with pytest.raises(flows.FahsaiError, match=r"2-linear cannot be .* horizon changed"):
        flows.promote(write(site.parent, horizon=4), "linear", workspace)
    (site_folder(workspace).trainings / "0002/models/linear/state.zip").write_text("damaged")
    with pytest.raises(flows.FahsaiError, match="does not load"):
        flows.promote(write(site.parent), "linear", workspace)
    assert champion_version(workspace) == "1-persistence-refit"


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ("svr: {C: [1, 2}", "grid: this is not YAML or JSON"),
        ("C: [1, 2]", "grid: name each model"),
        ("svr: {C: [1], C: [2]}", "twice"),
        ('{"svr": {"gama": [1]}}', "Did you mean 'gamma'"),
        ({"svr": {"C": 4}}, r"svr\.grid\.C: give a list"),
    ],
)
def test_a_bad_grid_is_refused_by_name(tmp_path, workspace, grid, words):
    with pytest.raises(flows.FahsaiError, match=words):
        flows.train(write(tmp_path), workspace, grid=grid)


def test_a_table_as_the_site_is_refused_before_a_run_is_made():
    table = solar_readings(1)
    for call in (
        lambda: flows.train(table, return_state=True),  # a run would give its failed state
        lambda: flows.check(site=table),
        lambda: flows.train_fleet([table]),
    ):
        with pytest.raises(ParameterTypeError, match=r"fahsai\.compare\(df") as raised:
            call()
        assert isinstance(raised.value, flows.FahsaiError)


def test_a_command_still_names_its_option(tmp_path):
    arguments = "train", write(tmp_path), "--models", "linear", "--test-from", "2030-01-01"
    assert "--test-from lies outside" in run_cli(*arguments, expect=2, cwd=tmp_path).stderr
