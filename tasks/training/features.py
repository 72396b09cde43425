"""Choose the periods and the models, build the feature table, and study the training data."""

import pandas as pd

from ...forecasting.data.history import History
from ...forecasting.data.splits import Split
from ...forecasting.models.kinds import Exploration, kind_of
from ...forecasting.training.feature_tables import training_frame
from ...forecasting.training.plan import Plan
from ..runs.stage import say, stage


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
def build_features(history: History, split: Split) -> pd.DataFrame:
    """The table that the regressors learn from. It is empty for a site without readings."""
    if not history.scorable().any():
        return pd.DataFrame()
    table = training_frame(history, split)
    say(f"built {table.shape[1] - 4} features for {len(table):,} training rows")
    return table


@stage("explore")
def explore_features(history: History, split: Split) -> Exploration:
    return kind_of(history.site).explore(history.until(split.test_start))
