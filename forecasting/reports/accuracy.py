"""Report sections on when a training's models err, and what their forecasts look like."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import date2num

from ..html.figures import INK, PALETTE, Drawing, drawing
from ..html.page import Block, Image, Section, Table
from ..training.comparison import Comparison, Entry, skill_models
from .quantiles import fan_chart
from .summary import TITLES

_NAMED_MODELS = 4
_OTHERS = "#d5dbe1"


def error_section(comparison: Comparison) -> Section:
    """Error and bias by step and by time of day, for every model."""
    metric, monthly = comparison.metric, comparison.history.site.grid.monthly
    if np.isnan(comparison.best.metrics[metric]):
        metric = "mae"
    by_time = "Month" if monthly else "Hour of day"
    with drawing(2, 2, height=5.6, sharex="col") as chart:
        panels = [
            (metric, "by_step"),
            (metric, "by_time"),
            ("reference_skill", "by_step"),
            ("nmbe", "by_time"),
        ]
        for axes, (score, grouping) in zip(chart.axes, panels, strict=True):
            _draw_models(axes, comparison, score, grouping)
            axes.set_ylabel(TITLES[score])
        chart.axes[2].set_xlabel("Step")
        chart.axes[2].xaxis.get_major_locator().set_params(integer=True)
        chart.axes[2].set_ylim(bottom=max(chart.axes[2].get_ylim()[0], -30))
        chart.axes[3].set_xlabel(by_time)
        chart.figure.legend(
            *chart.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6
        )
        blocks: list[Block] = [chart.image("The test period. Models that are not named are grey.")]
    for grouping, title in (("by_step", "Step"), ("by_time", by_time)):
        table = pd.DataFrame(
            {e.name: getattr(e.scores, grouping)[metric] for e in comparison.entries}
        )
        if grouping == "by_time" and not monthly:
            table.index = [
                f"{round(60 * h) // 60:02d}:{round(60 * h) % 60:02d}" for h in table.index
            ]
        caption = f"{TITLES[metric]} by {title.lower()}"
        blocks.append(Table(table.rename_axis(title).reset_index(), caption, folded=True))
    return Section(f"Error by step and {'month' if monthly else 'time of day'}", blocks)


def _draw_models(axes: Any, comparison: Comparison, score: str, grouping: str) -> None:
    reference = skill_models(comparison.history.site)["reference_skill"]
    chosen_first = sorted(comparison.entries, key=lambda entry: entry is not comparison.best)
    for rank, entry in enumerate(chosen_first):
        style: dict[str, Any] = {"color": _OTHERS, "linewidth": 1, "zorder": 1}
        if entry.name == reference:
            style = {"color": INK, "linestyle": "--", "linewidth": 1, "label": entry.name}
        elif rank < _NAMED_MODELS:
            style = {"color": PALETTE[rank], "label": entry.name, "zorder": 9 - rank}
        series = getattr(entry.scores, grouping)[score]
        axes.plot(series.index, series, marker="." if len(series) <= 12 else "", **style)


def sample_section(comparison: Comparison) -> Section:
    """The chosen model's forecasts in its best, a typical and its worst period."""
    if comparison.history.site.grid.monthly:
        return Section("Sample forecasts", [_origins(comparison.best)])
    return Section("Sample days", [_days(comparison.best)])


def _days(entry: Entry) -> Image:
    table = entry.backtest.table
    days = table["start"].dt.tz_localize(None).dt.floor("D")
    errors = ((table["forecast"] - table["observed"]) ** 2).groupby(days).agg(["mean", "size"])
    ordered = errors[errors["size"] >= errors["size"].median() / 2]["mean"].sort_values().index
    chosen = {"Best": ordered[0], "Typical": ordered[len(ordered) // 2], "Worst": ordered[-1]}
    # Each interval's newest forecast, then its oldest. With `issue_times`, their steps differ.
    kept = ("last", "first") if table["start"].duplicated().any() else ("last",)
    with drawing(len(kept), 3, height=2.6 * len(kept), sharey=True, sharex="col") as chart:
        panels = ((keep, label, day) for keep in kept for label, day in chosen.items())
        for axes, (keep, label, day) in zip(chart.axes, panels, strict=True):
            rows = table[days == day].drop_duplicates("start", keep=keep)
            fan_chart(axes, rows)
            first, last = rows["step"].min(), rows["step"].max()
            steps = f"step {first}" if first == last else f"steps {first} to {last}"
            axes.set_title(f"{label} day, {day:%Y-%m-%d}: {steps}")
            # Fixed ticks: a date locator is run again for every pass of the layout.
            limits = axes.get_xlim()
            hours = range(0, 25, 3 if limits[1] - limits[0] < 0.8 else 6)
            ticks = date2num(day) + np.array(hours) / 24
            axes.set_xticks(ticks, [f"{hour:02d}" for hour in hours])
            axes.set_xlim(limits, auto=True)
        return _finish(chart, f"{entry.name} on three test days, chosen by RMSE. Hours are local.")


def _origins(entry: Entry) -> Image:
    table = entry.backtest.table
    sizes = table.groupby("issue_time").size()
    origins = sizes.index[sizes >= min(sizes.max(), 12)]
    origins = origins[np.unique(np.linspace(0, len(origins) - 1, 3).round().astype(int))]
    with drawing(1, len(origins), sharey=True) as chart:
        for axes, origin in zip(chart.axes, origins, strict=True):
            fan_chart(axes, table[table["issue_time"] == origin])
            axes.set_title(f"Issued {origin:%Y-%m}")
        return _finish(chart, f"{entry.name} from origins across the test period.")


def _finish(chart: Drawing, caption: str) -> Image:
    for axes in chart.axes:
        if not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
    chart.figure.legend(
        *chart.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6
    )
    return chart.image(caption)
