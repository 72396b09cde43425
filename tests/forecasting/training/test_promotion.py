import pandas as pd
import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.base.findings import Finding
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


@pytest.mark.parametrize(("champion_until", "trial_from"), [(30, "2023-06-20"), (42, "2023-06-21")])
def test_after_a_shift_the_challenger_may_learn_from_half_of_the_new_days(
    history, champion_until, trial_from
):
    champion = fitted("linear", history, champion_until)
    shift = Finding("warning", "output_shift", "", day(40))
    decision = judge(champion, [champion], history, [shift], will_refit=True, test_skill=-5)
    assert f"since {trial_from}" in decision.reason
    assert decision.figures["challenger"] < 0.8 * decision.figures["champion"]
    assert decision.promote


def test_a_worse_model_is_refused_whatever_its_test_skill(history):
    champion, challenger = fitted("linear", history, 52), fitted("persistence", history, 52)
    decision = judge(challenger, [champion], history, [], will_refit=False, test_skill=50)
    assert not decision.promote and "worse than the champion" in decision.reason


def test_rows_that_the_champion_was_fitted_on_decide_nothing(history):
    champion, challenger = fitted("persistence", history, 60), fitted("linear", history, 52)
    decision = judge(challenger, [champion], history, [], will_refit=False, test_skill=50)
    assert not decision.promote and "too few rows" in decision.reason


def test_without_new_data_the_challenger_gets_no_later_fit_than_the_champion(history):
    champion, twin = fitted("linear", history, 60), fitted("linear", history, 35)
    decision = judge(twin, [champion, twin], history, [], will_refit=True, test_skill=50)
    assert decision.figures["challenger"] == decision.figures["champion"]


@pytest.mark.parametrize(("champion", "promote"), [("linear", False), ("persistence", True)])
def test_a_change_of_model_can_require_a_gain_beyond_noise(history, champion, promote):
    champion, challenger = fitted(champion, history, 48), fitted("linear", history, 48)
    decision = judge(challenger, [champion], history, [], False, test_skill=50, clear_gain=True)
    assert decision.promote == promote
    assert ("beyond noise" if promote else "within noise") in decision.reason
