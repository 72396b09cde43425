"""Choose the periods and the models, and study the data that models may learn from."""

import pandas as pd

from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.kinds import Exploration, kind_of
from ..runs.stage import say, stage
from .plan import Plan


@stage("split")
def split_periods(history: History, test_from: pd.Timestamp | None) -> Split:
    split = kind_of(history.site).split(history, test_from)
    validation, test = (
        time.tz_convert(history.site.timezone)
        for time in (split.validation_start, split.test_start)
    )
    if split.test_start < split.end:
        say(f"validation starts on {validation:%Y-%m-%d}, and the test on {test:%Y-%m-%d}")
    return split


def choose_models(plan: Plan, history: History) -> list[str]:
    names, why_not_all = plan.models_for(history)
    if why_not_all:
        say(f"training {', '.join(names)}. {why_not_all} To train one anyway, use --models.")
    return names


@stage("features")
def explore_features(history: History, split: Split) -> Exploration:
    return kind_of(history.site).explore(history.until(split.test_start))
