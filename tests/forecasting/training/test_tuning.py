"""Grid searches, with a forecaster whose error can be worked out by hand."""

import threading
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pydantic import Field
from solar_plants import plant_history, sunlight

from fahsai.forecasting.base.errors import DataError
from fahsai.forecasting.base.settings import Settings
from fahsai.forecasting.data.splits import Split
from fahsai.forecasting.models.forecaster import Forecaster, Prediction
from fahsai.forecasting.models.search import SearchSpace, Trial
from fahsai.forecasting.reports.tuning import c_gamma_surface
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.evaluation import edge_findings, search_findings
from fahsai.forecasting.training.folds import rolling_folds
from fahsai.forecasting.training.plan import Searches, plan_training
from fahsai.forecasting.training.trial_log import TrialLog
from fahsai.forecasting.training.tuning import Tuner

FITS = []


class Killed(BaseException):
    pass


class Level(Forecaster):
    """Forecasts `a` [kW] at the first step and `b` at the second."""

    kill_after = None

    class Params(Settings):
        a: float = Field(1, ge=0)
        b: float = 1

    def fit(self, history):
        if self.params.b < 0:
            raise ValueError("b is negative")
        if len(FITS) == Level.kill_after:
            raise Killed
        FITS.append((self.params.a, self.params.b, history.end, threading.get_ident()))

    def predict(self, history, issues):
        return Prediction(np.tile([self.params.a, self.params.b], (len(issues), 1)))

    def state(self):
        return {}

    def restore(self, state):
        pass


@pytest.fixture(scope="module")
def history():
    return plant_history(sunlight(50), horizon=2)


@pytest.fixture(autouse=True)
def no_earlier_fits():
    FITS.clear()


def searched(history, grid, **options):
    split, space = KIND.split(history, None), SearchSpace(quick=grid)
    tuner = Tuner("level", history, split, space, "quick", {"model": Level}, **options)
    tuner.run()
    return tuner


def test_the_whole_product_is_scored_over_all_steps(history):
    grid, said = {"b": [0.5, 2.5], "a": [0.5, 1.5, 2.5]}, []
    tuner = searched(history, grid, say=said.append)
    assert [tuple(t.params.values()) for t in tuner.trials] == [
        (b, a) for a, b in product(grid["a"], grid["b"])
    ]
    known = history.until(tuner.split.test_start)
    observed = known.observed(known.issues(tuner.split.validation_start, known.end))
    for trial in tuner.trials:  # these levels are below the ceiling whenever a row is scored
        error = np.array([trial.params["a"], trial.params["b"]]) - observed
        assert trial.score == pytest.approx(10 * np.sqrt(np.nanmean(error**2)))
    assert tuner.best == {"model": Level, "a": 2.5, "b": 2.5}
    assert said[0] == "  level: 6 trials (2 b x 3 a) on 1 fold"
    assert said[1].startswith("  level: 6 trials take about")


def test_a_sweep_tries_one_parameter_at_a_time(history):
    tuner = searched(history, {"a": [0.5, 2.5], "b": [0.5, 1, 2.5]}, method="sweep")
    assert [fit[:2] for fit in FITS[:1]] == [(1, 1)]
    assert {fit[:2] for fit in FITS} == {(1, 1), (0.5, 1), (2.5, 1), (2.5, 0.5), (2.5, 2.5)}
    assert tuner.best == {"model": Level, "a": 2.5, "b": 2.5}


def test_a_sweep_of_a_users_grid_stays_inside_it(history):
    searched(history, {"a": [5.0, 6.0], "b": [1.0, 7.0, 8.0]}, method="sweep", own_grid=True)
    assert {fit[:2] for fit in FITS} == {(6, 1), (5, 1), (5, 7), (5, 8)}


def test_each_fold_is_scored_by_a_fit_on_what_came_before_it(history):
    tuner = searched(history, {"a": [2.0]}, folds=2)
    days = [(fit[2] - history.start) / pd.Timedelta(days=1) for fit in FITS]
    assert days == pytest.approx([24, 32], abs=0.1)  # of 50 days, the last 10 are the test
    (trial,) = tuner.trials
    folds = [trial.metrics[f"validation_nrmse_fold{number}"] for number in (1, 2)]
    assert folds[0] != folds[1]
    assert trial.score == trial.metrics["validation_nrmse_mean"] == pytest.approx(np.mean(folds))


@pytest.mark.parametrize(("days", "count"), [(5, 3), (14, 2), (14, 20), (60, 5)])
def test_folds_follow_each_other_and_leave_half_of_the_days_to_learn_from(days, count):
    history = plant_history(sunlight(days))
    split = KIND.split(history, None)
    starts, ends = zip(*rolling_folds(history, split, count), strict=True)
    assert (starts[1:], ends[-1]) == (ends[:-1], split.test_start)
    assert len(starts) <= count and all(
        start < end for start, end in zip(starts, ends, strict=True)
    )
    assert starts[0] - history.start >= 0.45 * (split.test_start - history.start)


def test_trials_share_the_cores_and_give_the_same_scores(history, monkeypatch):
    grid = {"a": list(np.linspace(0, 3, 12))}
    alone = [trial.score for trial in searched(history, grid).trials]
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert [trial.score for trial in searched(history, grid).trials] == alone
    assert len({fit[3] for fit in FITS[13:]} - {threading.get_ident()}) == 2


def test_a_failing_trial_loses_no_other(history):
    tuner = searched(history, {"b": [-1.0, 1.0, 2.0]})
    assert [trial.failure for trial in tuner.trials] == ["ValueError: b is negative", "", ""]
    assert tuner.best["b"] == 2
    assert "1 of 3 trials of level failed" in search_findings(tuner)[0].text
    with pytest.raises(DataError, match=r"Every trial failed.*b is negative"):
        searched(history, {"b": [-1.0, -2.0]})


def test_a_spent_budget_ends_the_search_after_one_trial_and_says_so(history):
    tuner = searched(history, {"a": [1.0, 2.0, 3.0]}, budget_seconds=0)
    assert len(tuner.trials) == len(FITS) == 1
    assert [finding.topic for finding in search_findings(tuner)] == ["out_of_time"]


def test_a_users_grid_that_cannot_be_searched_is_not_passed_over_in_silence(history):
    unsplit, space = Split(*[history.end] * 3), SearchSpace(quick={"a": [2.0]})
    tuner = Tuner("level", history, unsplit, space, "quick", {"model": Level}, own_grid=True)
    assert tuner.run() == {"model": Level}
    assert "no validation period" in search_findings(tuner)[0].text


def test_a_killed_search_goes_on_where_it_was(history, tmp_path, monkeypatch):
    grid, path = {"a": [0.5, 1.0, 1.5], "b": [1.0, 2.0]}, tmp_path / "trials.jsonl"
    monkeypatch.setattr(Level, "kill_after", 4)
    with pytest.raises(Killed):
        searched(history, grid, log=TrialLog(path))
    monkeypatch.undo()
    path.write_bytes(path.read_bytes()[:-20])  # the fourth was being written
    resumed = searched(history, grid, log=TrialLog(path))
    assert len(FITS) == 4 + 3
    assert [(t.params, t.score) for t in resumed.trials] == [
        (t.params, t.score) for t in searched(history, grid).trials
    ]


def test_trials_are_reused_only_for_the_same_data_before_the_test_period(tmp_path):
    def fits(table, **keys):
        models = {"level": {"model": f"{__name__}:Level", "grid": {"a": [1, 2]}}}
        history = plant_history(table, horizon=2, models=models, **keys)
        plan, split = plan_training(history.site, None, None, None), KIND.split(history, None)
        FITS.clear()
        Searches(plan, ["level"], history, split, print, tmp_path).run("level")
        return len(FITS)

    table = sunlight(20)
    assert (fits(table), fits(table[:-5])) == (2, 0)
    assert fits(table * 0.9) == fits(table, features={"lags": 2}) == 2


def test_a_best_value_on_the_edge_is_named_and_the_surface_has_each_cells_best():
    trials = [
        Trial({"C": C, "gamma": gamma, "epsilon": e}, score=abs(C - 8) + gamma + e / 10)
        for C, gamma, e in product([32, 2, 8], [0.5, 0.25], [0, 1])
    ]
    (finding,) = edge_findings("svr", trials)
    assert "gamma = 0.25 is the lowest, epsilon = 0 is the lowest" in finding.text
    assert "C =" not in finding.text
    surface = c_gamma_surface(trials)
    assert (list(surface.index), list(surface)) == (["0.25", "0.5"], ["2", "8", "32"])
    assert surface.to_numpy().tolist() == [[6.25, 0.25, 24.25], [6.5, 0.5, 24.5]]
    assert edge_findings("svr", [Trial({"C": C}, score=abs(C - 8)) for C in (2, 8, 32)]) == []


def test_the_training_error_is_not_that_of_a_level_which_the_plant_has_left():
    table = sunlight(100)
    table["power"] *= np.where(np.arange(len(table)) < 48 * 35, 1, 0.4)
    history = plant_history(table, horizon=1)
    space = SearchSpace(quick={"max_depth": [3]})
    tuner = Tuner("xgboost", history, KIND.split(history, None), space, "quick", {})
    tuner.run()
    (trial,) = tuner.trials
    assert trial.train_score < 1.5 * trial.score
