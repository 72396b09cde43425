import pytest
from sarima_plants import fitted, plant

from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.solar.models.sarima import Sarima
from fahsai.forecasting.training.candidates import built_in_space
from fahsai.forecasting.training.tuning import Tuner


def searched(history, pinned=None, progress=lambda text: None, **options):
    space = built_in_space("solar", "sarima")
    space = space.model_copy(update={"options": space.options | options})
    split = KIND.split(history, None)
    tuner = Tuner("sarima", history, split, space, "quick", pinned or {})
    tuner.progress = progress
    return tuner.run(), tuner.trials


@pytest.fixture(scope="module")
def history():
    return plant(resolution="1h")


def test_the_default_and_both_shortlists_are_validated(history):
    said = []
    best, trials = searched(history, progress=said.append, shortlist=2)
    validated = [trial for trial in trials if trial.validated]
    expected = {str(trials[0].params)} | {
        str(trial.params)
        for criterion in ("aic", "bic")
        for trial in sorted(trials, key=lambda trial: trial.metrics[criterion])[:2]
    }
    assert Sarima.Params(**trials[0].params) == Sarima.Params()
    assert {str(trial.params) for trial in validated} == expected
    assert len({str(trial.params) for trial in trials}) == len(trials) >= 12
    assert best == min(validated, key=lambda trial: trial.metrics["validation_rmse_mean"]).params
    assert sum(text.startswith("screened") for text in said) == len(trials)
    fitted(history, 14, **best)

    (section,) = Sarima.describe_trials(trials)
    text, shortlists, everything = section.blocks
    assert "budget" not in text.text
    assert (len(shortlists.frame), len(everything.frame)) == (len(validated), len(trials))
    assert shortlists.frame["validation RMSE"].is_monotonic_increasing


def test_pinned_orders_are_not_searched(history):
    _, trials = searched(history, {"ar": 1, "diff": 0, "seasonal_diff": 0}, shortlist=1)
    assert {(t.params["ar"], t.params["diff"], t.params["seasonal_diff"]) for t in trials} == {
        (1, 0, 0)
    }
    assert len(trials) == 4


def test_a_spent_budget_leaves_the_default_and_says_so(history):
    best, trials = searched(history, budget_seconds={"quick": 0})
    assert len(trials) == 1 and Sarima.Params(**best) == Sarima.Params()
    assert "time budget ran out" in Sarima.describe_trials(trials)[0].blocks[0].text


def test_fine_resolutions_get_a_narrower_search(history):
    _, trials = searched(history, shortlist=1, fine_period=10, fine_limits={"seasonal_ar": 0})
    assert {trial.params["seasonal_ar"] for trial in trials} == {0}
