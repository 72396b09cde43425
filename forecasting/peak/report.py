"""Report sections on a monthly series and on the months ahead."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from ..base.arrays import Rows
from ..data.history import History
from ..html.figures import BLUE, GREY, INK, drawing
from ..html.page import Block, Image, Section, Table
from ..models.kinds import Exploration
from .distribution import JointNormal
from .drivers import known_drivers
from .months import YEAR, Past, month_starts, training_past

_SHOWN = 5 * YEAR


def explore(history: History) -> Exploration:
    """The series, its season, and each year's peak and growth beside the drivers'."""
    past = training_past(history)
    if not len(past):
        return Exploration()
    years = _years(history, past)
    shown = years.assign(year=years["year"].astype(str), peak_month=_names(years["peak_month"]))
    titles = {
        name: name.replace("_percent", " [%]").replace("_", " ").capitalize() for name in years
    }
    caption = "Growth compares the months that were also measured a year before."
    blocks: list[Block] = [
        _series_and_season(past, history.site.unit),
        Table(shown.rename(columns=titles), caption, folded=len(years) > 15),
    ]
    return Exploration([Section("Trend and season", blocks)], {"years": years})


def forecast_blocks(
    past: Past, months: Rows, joint: JointNormal, peaks: pd.DataFrame
) -> list[Block]:
    """A fan chart from the end of the data, and the table of each year's peak."""
    unit = peaks["unit"].iloc[0]
    with drawing() as figure:
        axes, dates, quantiles = figure.axes[0], month_starts(months), joint.quantiles
        _plot_past(axes, Past(past.months[-_SHOWN:], past.demand[-_SHOWN:]), unit)
        for low, label, alpha in ((0, "90 %", 0.15), (2, "50 %", 0.3)):
            band = quantiles[:, low], quantiles[:, -1 - low]
            axes.fill_between(dates, *band, color=BLUE, alpha=alpha, linewidth=0, label=label)
        axes.plot(dates, joint.median, color=BLUE, label="forecast")
        figure.figure.legend(loc="outside upper right", ncols=4)
        image = figure.image("The months after the data's end, from the fit that was scored.")
    table = pd.DataFrame(
        {
            "Year": peaks["year"].astype(str),
            "Months measured": peaks["months_measured"],
            "Months forecast": peaks["months_forecast"],
            **{f"{q} %": peaks[f"q{q:02d}"] for q in (5, 25, 50, 75, 95)},
            "Likeliest month": _names(peaks["likeliest_month"]),
        }
    )
    caption = (
        f"Each year's peak{f' [{unit}]' if unit else ''}, from joint samples of its months. With "
        "fewer than 12 months, the whole year's peak may be higher."
    )
    return [image, Table(table, caption)]


def _years(history: History, past: Past) -> pd.DataFrame:
    months = pd.DataFrame(
        {"demand": past.demand, "growth": past.yearly_changes(past.months)}, index=past.months
    )
    by_year = months.groupby(past.months // YEAR)
    years = pd.DataFrame(
        {
            "months": by_year.size(),
            "peak": by_year["demand"].max(),
            "peak_month": by_year["demand"].idxmax() % YEAR + 1,
            "growth_percent": 100 * np.expm1(by_year["growth"].mean()),
        }
    )
    for name, driver in known_drivers(history, len(history)).items():
        level = pd.Series(driver.measured).groupby(driver.months // YEAR).mean(skipna=False)
        if level.min() > 0:
            years[f"{name}_growth_percent"] = 100 * (level / level.shift() - 1)
    return years.set_axis(1970 + years.index).reset_index(names="year")


def _series_and_season(past: Past, unit: str) -> Image:
    with drawing(1, 2, width_ratios=(2, 1)) as figure:
        series, season = figure.axes
        _plot_past(series, past, unit)
        years = np.unique(past.months // YEAR)
        logs = past.logs_at(years[:, None] * YEAR + np.arange(YEAR))
        logs = logs[np.isfinite(logs).all(axis=1)]
        shares = 100 * np.expm1(logs - logs.mean(axis=1, keepdims=True))
        if len(shares):
            season.plot(shares.T, color=GREY, linewidth=0.6, alpha=0.6)
            season.plot(np.median(shares, axis=0), color=BLUE, linewidth=2)
        season.set_xticks(range(YEAR), list("JFMAMJJASOND"))
        season.set_ylabel("Against the year's level [%]")
        return figure.image("The training months, and each whole year's season with the median.")


def _plot_past(axes: Any, past: Past, unit: str) -> None:
    months = np.arange(past.months[0], past.months[-1] + 1)
    demand = np.exp(past.logs_at(months))
    axes.plot(month_starts(months), demand, ".-", color=INK, lw=1, ms=2.5, label="measured")
    axes.set_ylabel(f"Demand [{unit}]" if unit else "Demand")


def _names(months: pd.Series) -> list[str]:
    return [calendar.month_name[month] for month in months]
