"""One model's gain over another, from their backtests."""

import pandas as pd

from fahsai.forecasting.scoring.significance import Gain, day_numbers, gain_between


def gain_over(table: pd.DataFrame, rival: pd.DataFrame, metric: str = "rmse") -> Gain:
    """`gain_between` two tables' forecasts, on the rows whose `start` and `step` they share.

    `table` has `observed`.
    """
    keys = ["start", "step"]
    both = table[[*keys, "forecast", "observed"]].merge(
        rival[[*keys, "forecast"]], on=keys, suffixes=("", "_rival")
    )
    ours, theirs, observed = (
        both[name].to_numpy(float) for name in ("forecast", "forecast_rival", "observed")
    )
    return gain_between(ours, theirs, observed, day_numbers(both["start"]), metric)
