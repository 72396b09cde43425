"""The report's sections on a meter's daily pattern, and on a model's errors by kind of day."""

import numpy as np
import pandas as pd

from ..base.arrays import Floats
from ..data.history import History
from ..html.figures import BLUE, ORANGE, RED, drawing
from ..html.page import Block, Image, Section, Table
from ..models.kinds import Exploration
from ..scoring.metrics import point_scores
from .features import as_last_forecast, possible_temperature
from .series import DAY_NS

_LAGS = {"1 hour": 1, "12 hours": 12, "1 day": 24, "2 days": 48, "1 week": 168}  # [hours]
_DAY_TYPES = {"working day": BLUE, "weekend": ORANGE, "holiday": RED}


def explore(history: History) -> Exploration:
    """The daily shape, how closely load repeats earlier values, and load against temperature."""
    calendar = history.calendar.iloc[: len(history)]
    rows = pd.DataFrame(
        {
            "load": history.truth(),
            "temperature": _temperature(history),
            "hour": calendar["hour"],
            "day": _day_types(calendar),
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


def error_sections(history: History, backtest: pd.DataFrame) -> list[Section]:
    """A backtest's errors by hour and kind of day, and on each day's peak."""
    calendar, unit = history.calendar, history.site.unit
    rows = calendar.index.searchsorted(backtest["start"])
    table = backtest[["forecast", "observed"]].assign(
        day=_day_types(calendar)[rows],
        hour=calendar["hour"].to_numpy()[rows],
        error=backtest["forecast"] - backtest["observed"],
    )
    titles = {"n": "forecasts", "mape": "MAPE [%]"}
    titles |= {name: _titled(name.upper(), unit) for name in ("rmse", "mae", "mbe")}
    scores = pd.DataFrame(
        {"kind of day": day}
        | point_scores(part["forecast"].to_numpy(), part["observed"].to_numpy(), None)
        for day, part in table.groupby("day")
    )
    scores = scores[["kind of day", *titles]].rename(columns=titles).dropna(axis=1)
    blocks: list[Block] = [_errors_by_hour(table, unit), Table(scores, "Errors by kind of day")]
    if len(peaks := daily_peaks(history, backtest)):
        blocks.append(_peak_table(peaks, unit))
    return [Section("Errors by hour and kind of day", blocks)]


def daily_peaks(history: History, backtest: pd.DataFrame) -> pd.DataFrame:
    """Each local day's peak, from the last forecast that was issued for the whole of that day.

    Columns: the `forecast` and the `observed` peak, and `hours_late`, by how much the forecast
    peak follows the observed one. Days that lack a forecast or a reading are left out.
    """
    calendar = history.calendar
    dates = (calendar.index.asi8 + calendar["utc_offset"].to_numpy()) // DAY_NS
    rows = calendar.index.searchsorted(backtest["start"])
    table = backtest[["issue_time", "forecast", "observed"]].assign(row=rows, date=dates[rows])
    lengths = np.bincount(dates - dates[0])[dates[rows] - dates[0]]
    table = table[table.groupby(["date", "issue_time"])["row"].transform("size") == lengths]
    table = table[table["issue_time"] == table.groupby("date")["issue_time"].transform("max")]
    days = table.set_index("row").groupby("date")[["forecast", "observed"]]
    when, hours = days.idxmax(), history.site.grid.length / pd.Timedelta(hours=1)
    return days.max().assign(hours_late=(when["forecast"] - when["observed"]) * hours)


def _peak_table(peaks: pd.DataFrame, unit: str) -> Table:
    scores = point_scores(peaks["forecast"].to_numpy(), peaks["observed"].to_numpy(), None)
    figures = {
        "days": len(peaks),
        "MAPE [%]": scores["mape"],
        _titled("MAE", unit): scores["mae"],
        _titled("MBE", unit): scores["mbe"],
        "at the right time [%]": 100 * (peaks["hours_late"] == 0).mean(),
        "within an hour [%]": 100 * (peaks["hours_late"].abs() <= 1).mean(),
    }
    caption = (
        "The size and time of each day's peak, from the last forecast issued for the whole day. "
        "The highest mean forecast is lower than the peak to expect, most of all for one home."
    )
    return Table(pd.DataFrame([figures]).dropna(axis=1), caption)


def _errors_by_hour(table: pd.DataFrame, unit: str) -> Image:
    errors = table.assign(absolute=table["error"].abs())
    with drawing(1, 2) as figure:
        for name, day in errors.groupby("day"):
            means = day.groupby("hour")[["absolute", "error"]].mean()
            for axes, column in zip(figure.axes, means, strict=True):
                axes.plot(means.index + 0.5, means[column], color=_DAY_TYPES[str(name)], label=name)
        for axes, score in zip(figure.axes, ("MAE", "MBE"), strict=True):
            axes.set(xlabel="local hour", xticks=range(0, 25, 3), ylabel=_titled(score, unit))
        figure.axes[0].set_ylim(bottom=0)
        figure.axes[0].legend()
        return figure.image(
            "The chosen model's mean absolute error, and its mean error (forecast minus observed), "
            "over all steps."
        )


def _day_types(calendar: pd.DataFrame) -> np.ndarray:
    days_off = [calendar["holiday"], calendar["day_off"]]
    return np.select(days_off, ["holiday", "weekend"], "working day")


def _temperature(history: History) -> Floats:
    """As measured or, on a site without a sensor, as last forecast."""
    if "temperature" in history.measured:
        return history.truth("temperature")
    return possible_temperature(as_last_forecast(history, "temperature"))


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
