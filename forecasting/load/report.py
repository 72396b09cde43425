"""The report's section on a meter's habits."""

import numpy as np
import pandas as pd

from ..data.history import History
from ..html.figures import BLUE, ORANGE, RED, drawing
from ..html.page import Block, Image, Section, Table
from ..models.kinds import Exploration

_LAGS = {"1 hour": 1, "12 hours": 12, "1 day": 24, "2 days": 48, "1 week": 168}  # [hours]
_DAY_TYPES = {"working day": BLUE, "weekend": ORANGE, "holiday": RED}


def explore(history: History) -> Exploration:
    """The daily shape, how well earlier values stand in for later ones, and the weather's part."""
    calendar = history.calendar.iloc[: len(history)]
    rows = pd.DataFrame(
        {
            "load": history.truth(),
            "temperature": history.truth("temperature"),
            "hour": calendar["hour"],
            "day": np.select(
                [calendar["holiday"], calendar["day_off"]], ["holiday", "weekend"], "working day"
            ),
        }
    )
    if rows["load"].isna().all():
        return Exploration()
    shape = rows.groupby(["day", "hour"])["load"].quantile(np.array([0.1, 0.5, 0.9])).unstack()
    shape = shape.set_axis(["q10", "median", "q90"], axis=1).dropna().reset_index()
    repeats = _repeats(rows["load"], history)
    blocks: list[Block] = [_habits(shape, rows, history.site.unit)]
    if len(repeats):
        blocks.append(Table(repeats, "How far load lies from its own earlier values"))
    tables = {"daily_shape": shape, "repeats": repeats}
    return Exploration([Section("The meter's habits", blocks)], tables)


def _repeats(load: pd.Series, history: History) -> pd.DataFrame:
    grid = history.site.grid
    lags = {name: pd.Timedelta(hours=hours) / grid.length for name, hours in _LAGS.items()}
    distances = {
        name: load.diff(int(lag)).abs().mean() for name, lag in lags.items() if lag % 1 == 0
    }
    column = _titled("mean distance", history.site.unit)
    return pd.DataFrame(list(distances.items()), columns=["earlier by", column]).dropna()


def _habits(shape: pd.DataFrame, rows: pd.DataFrame, unit: str) -> Image:
    weather = rows.dropna()
    caption = "Median load by local hour, with the band that holds 80 % of the values."
    with drawing(1, 1 + bool(len(weather)), sharey=True) as figure:
        hours = figure.axes[0]
        for name, day in shape.groupby("day"):
            colour, middle = _DAY_TYPES[str(name)], day["hour"] + 0.5
            hours.fill_between(middle, day["q10"], day["q90"], color=colour, alpha=0.12, lw=0)
            hours.plot(middle, day["median"], color=colour, label=name)
        hours.set(xlabel="local hour", xticks=range(0, 25, 3), ylabel=_titled("load", unit))
        hours.legend()
        if len(weather):
            colours = weather["day"].map(_DAY_TYPES)
            figure.axes[1].scatter(
                weather["temperature"],
                weather["load"],
                4,
                colours,
                alpha=0.3,
                lw=0,
                rasterized=True,
            )
            figure.axes[1].set(xlabel="temperature [\N{DEGREE SIGN}C]")
            caption += " Beside it, each interval's load against the air temperature."
        return figure.image(caption)


def _titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name
