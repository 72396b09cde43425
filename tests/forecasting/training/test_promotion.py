from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.base.findings import Finding
from fahsai.forecasting.models.forecaster import Forecaster, Prediction
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.fitting import refit
from fahsai.forecasting.training.promotion import judge

START = pd.Timestamp("2023-05-01", tz="UTC")


def day(number):
    return START + pd.Timedelta(days=number)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """60 days, with output halved from day 40."""
    readings = solar_readings(60, start="2023-05-01")
    readings.loc[96 * 40 :, "P"] /= 2
    site = load_site(write_solar(tmp_path_factory.mktemp("halved"), readings))
    return kind_of(site).prepare(site, read_sources(site))


def fitted(name, history, until):
    return refit(name, {}, history.until(day(until)), PastForecasts.empty(8))


class TooLow(Forecaster):
    """It looks up what happened and takes a share off, so its errors are known beforehand.

    Its parameter is that share, or one share for the rows before day 55 and one for the rest.
    """

    def fit(self, history):
        pass

    def predict(self, history, issues):
        early, late = np.broadcast_to(self.params, 2)
        share = np.where(history.steps(issues) < history.row_at(day(55)), early, late)
        return Prediction(np.nan_to_num(history.observed(issues)) * (1 - share))

    def state(self):
        return {}

    def restore(self, state):
        pass


def too_low(share, history, until=48, name="too_low"):
    return replace(fitted("persistence", history, until), name=name, forecaster=TooLow(share))


UNEVEN = (0.01, 0.07)  # a little better than 5 % over the trial, but worse on its last five days
NO_WORSE, CLEAR_GAIN = "no worse than the champion", "better than the champion beyond noise"


@pytest.mark.parametrize(
    ("ours", "theirs", "test_skill", "clear_gain", "promote", "reason"),
    [
        # The baseline's errors lie between those of 10 % and of 60 %.
        (0.10, 0.80, -5, False, True, CLEAR_GAIN),
        (0.60, 0.80, -5, False, False, "does not beat the baseline"),
        (0.60, 0.80, 0, False, False, "does not beat the baseline"),
        (0.60, 0.80, 5, False, True, CLEAR_GAIN),
        (0.049, 0.05, 50, False, True, CLEAR_GAIN),
        (0.051, 0.05, 50, False, False, "it is worse than the champion"),
        (0.05, 0.05, 50, False, True, NO_WORSE),
        (UNEVEN, 0.05, 50, False, True, NO_WORSE),
        (UNEVEN, 0.05, 50, True, False, "within noise"),
        (0.04, 0.05, 50, True, True, CLEAR_GAIN),
    ],
)
def test_the_errors_of_the_trial_decide(
    history, ours, theirs, test_skill, clear_gain, promote, reason
):
    challenger, champion = too_low(ours, history), too_low(theirs, history)
    decision = judge(challenger, [champion], history, [], False, test_skill, clear_gain)
    assert decision.promote == promote and reason in decision.reason
    if ours != UNEVEN:
        ratio = decision.figures["challenger"] / decision.figures["champion"]
        assert ratio == pytest.approx(ours / theirs)


@pytest.mark.parametrize(("name", "promote"), [("too_low", True), ("blend", False)])
def test_of_champions_that_lose_to_the_baseline_only_the_default_asks_for_a_clear_gain(
    history, name, promote
):
    challenger, champion = too_low((0.12, 0.84), history), too_low(0.6, history, name=name)
    decision = judge(challenger, [champion], history, [], False, test_skill=5, clear_gain=True)
    assert decision.figures["baseline"] < decision.figures["challenger"]
    assert decision.promote == promote
    assert (NO_WORSE if promote else "within noise") in decision.reason


@pytest.mark.parametrize(("until", "promote"), [(48, True), (55, False)])
@pytest.mark.parametrize("later_fit", ["challenger", "champion"])
def test_the_trial_has_no_rows_that_either_model_was_fitted_on(history, later_fit, until, promote):
    fitted_until = {"challenger": 48, "champion": 48, later_fit: until}
    challenger = too_low(UNEVEN, history, fitted_until["challenger"])
    champion = too_low(0.05, history, fitted_until["champion"])
    assert judge(challenger, [champion], history, [], False, test_skill=50).promote == promote


@pytest.mark.parametrize(("backtested", "promote"), [(0.06, True), (0.04, False), (None, False)])
def test_a_champion_that_saw_every_row_is_tried_by_its_backtested_fit(history, backtested, promote):
    champions = [too_low(0.9, history, 60)] + ([too_low(backtested, history)] if backtested else [])
    decision = judge(too_low(0.05, history), champions, history, [], False, test_skill=50)
    assert decision.promote == promote
    assert ("too few rows" in decision.reason) == (backtested is None)


@pytest.mark.parametrize(
    ("ours", "theirs", "reason"),
    [("linear", "persistence", CLEAR_GAIN), ("persistence", "linear", "it is worse than")],
)
def test_of_two_real_models_the_better_wins_from_either_side(history, ours, theirs, reason):
    challenger, champion = fitted(ours, history, 48), fitted(theirs, history, 48)
    decision = judge(challenger, [champion], history, [], False, test_skill=50, clear_gain=True)
    assert decision.promote == (ours == "linear") and reason in decision.reason


@pytest.mark.parametrize(("champion_until", "trial_from"), [(30, "2023-06-20"), (42, "2023-06-21")])
def test_after_a_shift_the_challenger_may_learn_from_half_of_the_new_days(
    history, champion_until, trial_from
):
    """As it was backtested, the challenger has seen fewer days than the champion, and loses."""
    champion, challenger = fitted("linear", history, champion_until), fitted("linear", history, 20)
    shift = Finding("warning", "output_shift", "", day(40))
    decision = judge(challenger, [champion], history, [shift], will_refit=True, test_skill=-5)
    assert f"since {trial_from}" in decision.reason
    assert decision.figures["challenger"] < 0.8 * decision.figures["champion"]
    assert decision.promote
    assert not judge(challenger, [champion], history, [shift], False, test_skill=-5).promote


@pytest.mark.parametrize(("champion_until", "promote"), [(60, False), (44, True)])
def test_the_challenger_gets_a_later_fit_only_if_there_is_new_data(
    history, champion_until, promote
):
    """It beats this champion only once it has seen days with the halved output."""
    champions = [too_low(0.35, history, until) for until in (champion_until, 35)]
    decision = judge(fitted("linear", history, 35), champions, history, [], True, test_skill=50)
    assert decision.promote == promote, decision.reason
