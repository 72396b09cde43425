import numpy as np
import pandas as pd
import pytest
from made_sites import solar_readings, write_solar

from fahsai.forecasting.live.monitoring import assess
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reports.summary import choice, headline, score_notes, short_scores
from fahsai.forecasting.scoring.metrics import point_scores
from fahsai.forecasting.site import load_site
from fahsai.forecasting.training.comparison import (
    Comparison,
    Entry,
    reference_forecasts,
    run_backtest,
    score,
    skill_models,
)
from fahsai.forecasting.training.fitting import fit_validated

DEAD_DAYS, MISSING_DAY = ["2023-06-21", "2023-06-22"], "2023-06-25"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """60 days. The test period has two days of outage, and one without readings."""
    readings = solar_readings(60, start="2023-05-01")
    day = readings["time"].dt.strftime("%Y-%m-%d")
    readings.loc[day.isin(DEAD_DAYS), "P"] = 0.0
    readings.loc[day == MISSING_DAY, "P"] = np.nan
    site = load_site(write_solar(tmp_path_factory.mktemp("outage"), readings))
    return kind_of(site).prepare(site, read_sources(site))


@pytest.fixture(scope="module")
def split(history):
    return kind_of(history.site).split(history, pd.Timestamp("2023-06-19", tz="Europe/Madrid"))


@pytest.fixture(scope="module")
def fitted(history, split):
    return fit_validated("climatology_persistence", {}, history, split)


@pytest.fixture(scope="module")
def comparison(history, split, fitted):
    backtest, models = run_backtest(fitted.model, history, split), skill_models(history.site)
    references = {key: reference_forecasts(history, split, name) for key, name in models.items()}
    scores = score(backtest, references, history.site, "rmse")
    entry = Entry(
        fitted.model.name, {}, fitted.validation, fitted.past_forecasts, backtest, scores, {}
    )
    return Comparison.ranked(history, split, [entry], {})


@pytest.fixture(scope="module")
def daylight(history, split, fitted):
    """Every test forecast of a measured daylight row, with `observed` from the raw readings."""
    table = fitted.model.forecast(history, history.issues(split.test_start, history.end))
    raw = pd.read_csv(history.site.folder / "plant.csv", index_col=0, parse_dates=True)["P"]
    table["observed"] = raw.resample("30min").mean().reindex(table["start"]).to_numpy()
    return table[history.calendar["scored"][table["start"]].to_numpy()].dropna()


def rmse(table):
    return np.sqrt(np.mean((table["forecast"] - table["observed"]) ** 2))


def test_the_reference_has_no_skill_over_itself_and_some_over_the_baseline(comparison):
    assert comparison.best.metrics["reference_skill"] == pytest.approx(0, abs=1e-9)
    assert comparison.best.metrics["skill"] > 0


def test_outages_are_left_out_of_the_main_scores_and_counted_beside_them(comparison, daylight):
    scores = comparison.best.metrics
    covered = daylight["observed"].between(daylight["q05"], daylight["q95"])
    assert scores["outage_days"] == 2
    assert scores["rmse"] == pytest.approx(rmse(daylight[daylight["observed"] > 0]))
    assert scores["rmse_with_outages"] == pytest.approx(rmse(daylight))
    assert scores["coverage_90_with_outages"] == pytest.approx(100 * covered.mean())


def test_the_headline_says_what_limits_the_scores(comparison, daylight):
    topics = [note.topic for note in score_notes(comparison)]
    assert topics == ["outages", "unscored_days", "forecasts_assumed", "short_test"]
    text = headline(comparison)
    assert (
        f"2 days with no output at all. With outages counted, RMSE is {rmse(daylight):.4g}" in text
    )
    assert "1 day without a usable reading" in text
    assert "irradiance have no issue times" in text


def test_live_scores_count_only_forecasts_made_before_their_interval(history, daylight):
    made_at = daylight["issue_time"] + pd.Timedelta("45min")  # too late for steps 1 and 2
    undated = daylight["issue_time"].dt.day == 19
    stored = daylight.assign(model_version="1-x", reason="", made_at=made_at.mask(undated))
    site = history.site
    health = assess(site, read_sources(site), stored.drop(columns="observed"), None, history.end)
    scores = health.scores.set_index("period")
    live, measured = ~undated & (daylight["step"] > 2), daylight["observed"] > 0
    for period, rows in {"all": live, "replayed": ~undated & ~live, "undated": undated}.items():
        assert scores.loc[period, "rmse"] == pytest.approx(rmse(daylight[rows & measured]))
        assert scores.loc[period, "rmse_with_outages"] == pytest.approx(rmse(daylight[rows]))
    assert short_scores(health.scores)["Outage days"].tolist() == [2, 0, 2, 0]


def ranked(history, split, errors, champion=None):
    """Models whose validation forecasts miss by the given errors, shaped like their issues."""
    known = history.until(split.test_start)
    issues = known.issues(split.validation_start, split.test_start)
    observed, entries = known.observed(issues), []
    for name, error in errors.items():
        point = np.nan_to_num(observed) + np.resize(error, len(issues))[:, None]
        past_forecasts = PastForecasts(known.edges.asi8[issues], point)
        entries.append(
            Entry(name, {}, point_scores(point, observed, 10), past_forecasts, None, None, {})
        )
    return Comparison.ranked(history, split, entries, {}, champion)


LUCKY = np.repeat([0.1, 0.1, 0.1, 0.1, 0.1, 1.3, 1.3, 1.3, 1.3, 1.3], 48)  # RMSE 0.92


def test_the_default_model_is_kept_against_a_gain_within_noise(history, split):
    comparison = ranked(history, split, {"blend": 1.0, "forest": LUCKY})
    assert [entry.name for entry in comparison.entries] == ["forest", "blend"]
    assert comparison.best.name == "blend"
    assert "blend is kept as the default model" in choice(comparison)
    assert "within noise" in choice(comparison)


def test_a_steady_gain_wins_even_if_a_lucky_model_is_first(history, split):
    comparison = ranked(history, split, {"blend": 1.0, "forest": LUCKY, "mars": 0.97})
    assert comparison.best.name == "mars"
    assert "3.0 % below that of blend, which is beyond noise" in choice(comparison)


@pytest.mark.parametrize(("champion", "chosen"), [("linear", "linear"), (None, "forest")])
def test_without_the_default_model_the_champions_is_kept(history, split, champion, chosen):
    assert ranked(history, split, {"linear": 1.0, "forest": LUCKY}, champion).best.name == chosen
