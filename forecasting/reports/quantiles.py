"""Fan charts, and how well a model's quantiles held."""

from typing import Any

import numpy as np
import pandas as pd

from ..html.figures import BLUE, GREEN, GREY, INK, ORANGE, drawing
from ..html.page import Section, Table, Text, Tiles, format_cell
from ..models.forecaster import QUANTILES
from ..models.table import QUANTILE_COLUMNS
from ..scoring.metrics import numeric_columns, table_scores

_BANDS = {90: ("q05", "q95"), 80: ("q10", "q90"), 50: ("q25", "q75")}
_TITLES = {
    **{f"coverage_{percent}": f"Inside {percent} % band [%]" for percent in _BANDS},
    "width_90": "Width of 90 % band [%]",
    "interval_score": "Interval score [%]",
    "pinball": "Pinball loss [%]",
}
_HEADLINE = ("coverage_90", "coverage_50", "width_90", "interval_score", "pinball")
_MARKED_POINTS = 60  # more markers than this hide the line


def fan_chart(axes: Any, table: pd.DataFrame) -> None:
    """Draw bands, forecast and any `observed` at the intervals' middles, in local time.

    The table has one row per interval: one issue time, or one step of many. Lines break where
    intervals are missing. The layers carry labels, for the caller's legend.
    """
    table = table.sort_values("start")
    middles = (table["start"] + (table["end"] - table["start"]) / 2).dt.tz_localize(None).to_numpy()
    breaks = np.flatnonzero(table["start"].array[1:] > table["end"].array[:-1]) + 1
    times = np.insert(middles, breaks, middles[breaks])

    def line(column: str) -> Any:
        return np.insert(table[column].to_numpy(float), breaks, np.nan)

    for (percent, band), alpha in zip(_BANDS.items(), (0.13, 0.16, 0.25), strict=True):
        style = {"color": BLUE, "alpha": alpha, "label": f"{percent} % band"}
        if len(table) == 1:
            axes.vlines(times, *map(line, band), linewidth=12, **style)
        else:
            axes.fill_between(times, *map(line, band), linewidth=0, **style)
    marker = "." if len(table) <= _MARKED_POINTS else ""
    axes.plot(times, line("forecast"), color=BLUE, marker=marker, label="forecast")
    if "observed" in table:
        axes.plot(times, line("observed"), color=INK, linewidth=1, marker=marker, label="observed")
    if len(table):
        axes.set_ylabel(table["unit"].iloc[0])


def share_below(table: pd.DataFrame) -> Any:
    """The share of observations below each quantile [%]. A tie, as at a bound, counts half."""
    observed, quantiles = table[["observed"]].to_numpy(), table[QUANTILE_COLUMNS].to_numpy()
    return 100 * ((observed < quantiles).mean(axis=0) + (observed == quantiles).mean(axis=0) / 2)


def interval_section(table: pd.DataFrame, scale: float | None) -> Section:
    """The reliability diagram and the quantile scores by step, from one model's backtest."""
    title = "Do the intervals hold?"
    if table.empty:
        return Section(title, [Text("There is no forecast to score.")])
    base = "the mean observed" if scale is None else f"{scale:,g} {table['unit'].iloc[0]}"
    scale = scale or float(table["observed"].abs().mean())
    table = numeric_columns(table)
    overall = table_scores(table, scale)
    by_step = pd.DataFrame(
        [{"Step": step, **table_scores(rows, scale)} for step, rows in table.groupby("step")]
    )
    with drawing(1, 3) as figure:
        _draw_reliability(figure.axes[0], table)
        _draw_by_step(figure.axes[1], figure.axes[2], by_step)
        image = figure.image(
            "Left: quantiles that hold lie on the diagonal. Middle: each band should stay on its "
            "dashed line. Right: of two bands that hold, the narrower is better."
        )
    explanation = (
        f"Width, interval score and pinball loss are in percent of {base}. The interval score is "
        "the width of the 90 % band plus 20 times the distance by which it missed. The pinball "
        "loss is the mean over all seven quantiles. Lower is better for both."
    )
    return Section(
        title,
        [
            Tiles({_TITLES[name]: format_cell(overall[name], 1) for name in _HEADLINE}),
            Text(explanation),
            image,
            Table(
                by_step[["Step", *_TITLES]].rename(columns=_TITLES),
                "Quantile scores by step",
                folded=len(by_step) > 12,
            ),
        ],
    )


def _draw_reliability(axes: Any, table: pd.DataFrame) -> None:
    nominal = 100 * np.array(QUANTILES)
    axes.plot([0, 100], [0, 100], color=GREY, linestyle="--", linewidth=1)
    steps = sorted({table["step"].min(), table["step"].max()})
    for step, colour in zip(steps, (ORANGE, GREEN), strict=False):
        shares = share_below(table[table["step"] == step])
        axes.plot(nominal, shares, color=colour, linewidth=1, label=f"step {step}")
    axes.plot(nominal, share_below(table), color=BLUE, marker="o", markersize=4, label="all steps")
    axes.set(title="Reliability", xlabel="Quantile [%]", ylabel="Observed below it [%]")
    axes.legend()


def _draw_by_step(coverage: Any, sharpness: Any, by_step: pd.DataFrame) -> None:
    steps = by_step["Step"]
    marker = "." if len(steps) <= _MARKED_POINTS else ""
    for percent, colour in zip(_BANDS, (BLUE, ORANGE, GREEN), strict=True):
        coverage.axhline(percent, color=colour, linestyle="--", linewidth=0.8)
        inside = by_step[f"coverage_{percent}"]
        coverage.plot(steps, inside, color=colour, marker=marker, label=f"{percent} % band")
    coverage.set(title="Coverage", ylabel="Observed inside [%]", ylim=(0, 102))
    sharpness.plot(steps, by_step["interval_score"], marker=marker, label="interval score")
    sharpness.plot(steps, by_step["width_90"], marker=marker, label="width of 90 % band")
    sharpness.plot(steps, by_step["pinball"], marker=marker, label="pinball loss")
    with_room_for_legend = 1.45 * sharpness.get_ylim()[1]
    sharpness.set(title="Sharpness", ylabel="[%]", ylim=(0, with_room_for_legend))
    for axes in (coverage, sharpness):
        axes.set_xlabel("Step")
        axes.locator_params(axis="x", integer=True)
        axes.legend()
