import numpy as np
import pandas as pd
import pytest

from fahsai.forecasting.html.figures import drawing
from fahsai.forecasting.html.page import Table, Text
from fahsai.forecasting.models.table import QUANTILE_COLUMNS
from fahsai.forecasting.reports.quantiles import fan_chart, interval_section, share_below


def table(observed, step=1):
    start = pd.date_range("2023-06-01 09:00", periods=len(observed), freq="h", tz="Asia/Bangkok")
    columns = {"start": start, "end": start + pd.Timedelta("1h"), "step": step, "unit": "kW"}
    quantiles = dict(zip(QUANTILE_COLUMNS, np.arange(1.0, 8), strict=True))
    return pd.DataFrame(columns | quantiles | {"forecast": 4.0, "observed": observed})


def test_an_observation_on_a_quantile_counts_half():
    assert list(share_below(table([1.0, 4.5]))) == [25, 50, 50, 50, 100, 100, 100]


def test_the_fan_is_drawn_in_local_time_and_breaks_at_a_gap():
    with drawing() as figure:
        fan_chart(figure.axes[0], table([1.0, 2, 3, 4]).drop(2))
        forecast, observed = figure.axes[0].lines
    assert forecast.get_xdata()[0] == np.datetime64("2023-06-01T09:30")
    assert observed.get_ydata() == pytest.approx([1, 2, np.nan, 4], nan_ok=True)


@pytest.mark.parametrize("rows", [1, 3])
def test_a_live_forecast_has_three_bands_and_no_observed_line(rows):
    with drawing() as figure:
        fan_chart(figure.axes[0], table(np.ones(rows)).drop(columns="observed"))
        labels = figure.axes[0].get_legend_handles_labels()[1]
    assert labels == ["90 % band", "80 % band", "50 % band", "forecast"]


def test_the_section_scores_each_step():
    section = interval_section(pd.concat([table([4.0, 4.0]), table([4.0, 8.0], step=2)]), 10)
    (scores,) = (block.frame for block in section.blocks if isinstance(block, Table))
    assert list(scores["Inside 90 % band [%]"]) == [100, 50]
    # A width of 6, and a miss by 1 in one of two rows: 6 + 20 / 2, of a scale of 10.
    assert list(scores["Interval score [%]"]) == pytest.approx([60, 160])


def test_an_empty_backtest_says_so():
    assert interval_section(table([]), None).blocks == [Text("There is no forecast to score.")]
