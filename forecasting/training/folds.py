"""The periods on which a search scores its trials."""

import numpy as np
import pandas as pd

from ..data.history import History
from ..data.splits import Split, usable_days
from ..models.kinds import kind_of


def rolling_folds(
    history: History, split: Split, count: int
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The starts and ends of periods that follow each other up to the test period.

    Each is scored by a fit on all that comes before it. One fold is the validation period. More
    are each as long as that, but together take at most the later half of the days.
    """
    days = usable_days(history.until(split.test_start))
    validated = int((days >= split.validation_start).sum())
    span = max(min(count * validated, len(days) // 2), validated)
    if span and days[-span] - days[0] < kind_of(history.site).min_history:
        span = validated
    if (count := min(count, span)) < 2:
        return [(split.validation_start, split.test_start)]
    from sklearn.model_selection import TimeSeriesSplit

    parts = TimeSeriesSplit(count, test_size=span // count).split(np.arange(len(days)))
    starts = [history.edges[history.row_at(days[scored[0]])] for _, scored in parts]
    return list(zip(starts, [*starts[1:], split.test_start], strict=True))
