"""The figures of an audit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...html.figures import BLUE, GREY, INK, ORANGE, PALETTE, SKY, drawing
from ...html.page import Image
from ...site import Site
from ..analysis import ModelAudit
from ..cells import clock
from ..intervals import FittedCell, IntervalStudy
from ..quantiles import METHODS
from .findings import NAMES

GROUPINGS = {"time_of_day": "Time of day", "step": "Step", "month": "Month"}
_AXES = GROUPINGS | {"lead_day": "Lead in days"}
_DAY = pd.Timedelta(days=1)


def _label_groups(axes: Any, labels: Sequence[str], by: str) -> None:
    """Name positions 0, 1, ... on the x axis by as many labels as fit."""
    axes.xaxis.set_major_locator(
        MaxNLocator(5 if by == "month" else 7, integer=True, min_n_ticks=1)
    )
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: labels[int(x)] if 0 <= x < len(labels) else "")
    )
    axes.set_xlabel(_AXES[by])


def _legend(sheet: Any, axes: Any, columns: int = 4) -> None:
    handles = [line for line in axes.get_lines() if line.get_gid()]
    labels = [line.get_gid() for line in handles]  # Matplotlib hides a label that starts with "_"
    sheet.figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def scores_by(models: dict[str, ModelAudit], by: str, of: str) -> Image:
    """RMSE and mean error by one grouping, a line per model."""
    tables = {name: model.scores_by(by) for name, model in models.items()}
    if by == "step":
        days = {name: _by_day_of_lead(model.matched.pairs) for name, model in models.items()}
        # Over many days, a line by step would only repeat the daily cycle.
        if any(len(tables[name]) > len(days[name]) > 2 for name in models):
            by, tables = "lead_day", days
    groups = sorted(
        {group for t in tables.values() for group in t.index}, key=lambda g: (len(g), g)
    )
    with drawing(1, 2) as sheet:
        for axes, score, title in zip(
            sheet.axes, ("nrmse", "nmbe"), ("RMSE", "Mean error"), strict=True
        ):
            for name, table in tables.items():
                axes.plot(table[score].reindex(groups).to_numpy(), ".-", markersize=4, gid=name)
            axes.axhline(0, color=GREY, linewidth=0.8)
            axes.set_title(f"{title} [% of {of}]")
            _label_groups(axes, groups, by)
        if len(models) > 1:
            _legend(sheet, sheet.axes[0])
        return sheet.image(f"Error by {_AXES[by].lower()}. Above zero, forecasts were too high.")


def _by_day_of_lead(pairs: pd.DataFrame) -> pd.DataFrame:
    day, error = (pairs["start"] - pairs["issue_time"]) // _DAY + 1, pairs["error"]
    scores = {"nrmse": (error**2).groupby(day).mean() ** 0.5, "nmbe": error.groupby(day).mean()}
    return pd.DataFrame(scores).rename(index="{:.0f}".format)


def reserve_by_time(model: ModelAudit, site: Site) -> Image:
    pooled = model.reserve[model.reserve["steps"] == "all"]
    positions = np.arange(len(pooled))
    with drawing(height=2.8) as sheet:
        axes = sheet.axes[0]
        axes.bar(positions, pooled["reserve_up"], color=BLUE, label="Upward")
        axes.bar(positions, -pooled["reserve_down"], color=SKY, label="Downward")
        axes.set_ylabel(f"Reserve [{site.unit}]" if site.unit else "Reserve")
        _label_groups(axes, pooled["time_of_day"].tolist(), "time_of_day")
        sheet.figure.legend(loc="outside upper center", ncols=2)
        return sheet.image("The reserve to hold in each direction.")


def lead_map(model: ModelAudit, of: str) -> Image:
    """RMSE by time of day and lead; steps are grouped so that daily issues leave no gaps."""
    pairs = model.matched.pairs
    rank = pairs.groupby("minute")["step"].transform("nunique").max()
    width = max(1, round(pairs["step"].max() / rank))
    first_step = (pairs["step"] - 1) // width * width + 1
    grid = (pairs["error"] ** 2).groupby([first_step, pairs["minute"]]).mean().unstack() ** 0.5
    with drawing(height=3) as sheet:
        axes = sheet.axes[0]
        edges = np.r_[grid.index, grid.index[-1] + width] - 0.5
        columns = np.arange(grid.shape[1] + 1) - 0.5
        mesh = axes.pcolormesh(columns, edges, grid, cmap="Blues", vmin=0, rasterized=True)
        axes.grid(False)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylabel("Step")
        _label_groups(axes, [clock(minute) for minute in grid.columns], "time_of_day")
        sheet.figure.colorbar(mesh, label=f"RMSE [% of {of}]")
        return sheet.image("Error by the time of day that was forecast, and by step.")


def box_plots(model: ModelAudit, of: str) -> Image:
    slots = model.matched.pairs.groupby("minute")["error"]
    low, q1, median, q3, high = slots.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack().to_numpy().T
    positions = np.arange(len(median))
    with drawing() as sheet:
        axes = sheet.axes[0]
        axes.vlines(positions, low, high, color=BLUE, linewidth=1)
        axes.bar(positions, q3 - q1, 0.6, q1, color=SKY, zorder=2)
        axes.hlines(median, positions - 0.3, positions + 0.3, color=INK, zorder=3)
        axes.plot(np.tile(positions, 2), np.r_[slots.min(), slots.max()], ".", color=GREY, ms=3)
        axes.set_ylabel(f"Error [% of {of}]")
        _label_groups(axes, [clock(minute) for minute in slots.size().index], "time_of_day")
        return sheet.image(
            "Errors by time of day. Boxes hold the middle half and whiskers 90 %; dots are the "
            "extremes."
        )


def histograms(cells: Sequence[FittedCell], of: str) -> Image:
    """Up to six times of day, spread over those given, with their densities."""
    shown = [cells[int(i)] for i in np.unique(np.linspace(0, len(cells) - 1, 8).round()[1:-1])]
    rows = (len(shown) + 2) // 3
    with drawing(rows, min(len(shown), 3), height=0.5 + 2.3 * rows) as sheet:
        for axes, fitted in zip(sheet.axes, shown, strict=False):
            models, best = fitted.models, fitted.models.fits[0]
            normal = next(fit for fit in models.fits if fit.name == "normal")
            low, high = np.quantile(models.ordered, [0.005, 0.995])
            x = np.linspace(low, high, 201)
            edges = x[:: 5 if len(models.ordered) > 500 else 10]
            counts = np.histogram(models.ordered, edges)[0]
            heights = counts / np.diff(edges) / len(models.ordered)
            axes.stairs(heights, edges, fill=True, color="#cfdbe6")
            axes.plot(x, best.density(x), color=BLUE, gid="Best-fitting distribution")
            axes.plot(x, models.kernels[0].density(x), color=ORANGE, lw=1, gid="Gaussian kernel")
            axes.plot(x, normal.density(x), ":", color=INK, lw=1, gid="Normal distribution")
            axes.set_title(f"{clock(fitted.cell.minute)}: {NAMES.get(best.name, best.name)}")
            axes.set_yticks([])
        for axes in sheet.axes[len(shown) :]:
            axes.set_visible(False)
        sheet.figure.supxlabel(f"Error [% of {of}]", fontsize=9)
        _legend(sheet, sheet.axes[0])
        return sheet.image("Histograms of the central 99 % of the errors, with fitted densities.")


def interval_quality(study: IntervalStudy, of: str) -> Image:
    reliability, quality = study.reliability(), study.quality()
    slots = quality[quality["by"] == "time_of_day"]
    with drawing(2, 2, height=6) as sheet:
        diagram, sharpness, covered, width = sheet.axes
        diagram.plot([0, 100], [0, 100], color=GREY, linewidth=0.8)
        covered.axhline(100 * study.coverage, color=GREY, linewidth=0.8)
        for index, method in enumerate(METHODS):
            style = {"color": PALETTE[index], "linewidth": 2.2 if index == study.chosen else 1}
            line, by_time = (table[table["method"] == method] for table in (reliability, slots))
            diagram.plot(line["coverage"], line["picp"], gid=NAMES.get(method, method), **style)
            sharpness.plot(line["coverage"], line["sharpness"], **style)
            covered.plot(by_time["picp"].to_numpy(), ".-", markersize=3, **style)
            width.plot(by_time["sharpness"].to_numpy(), ".-", markersize=3, **style)
        diagram.set(title="Reliability: observed coverage [%]", xlabel="Nominal coverage [%]")
        sharpness.set(title=f"Sharpness: mean width [% of {of}]", xlabel="Nominal coverage [%]")
        covered.set_title(f"Observed coverage of the {100 * study.coverage:g} % interval [%]")
        width.set_title(f"Its mean width [% of {of}]")
        for axes in (covered, width):
            _label_groups(axes, slots["group"].unique().tolist(), "time_of_day")
        _legend(sheet, diagram, columns=6)
        return sheet.image("Intervals on held-out days. The thick line is the method chosen.")


def extreme_days(model: ModelAudit, days: pd.DataFrame, site: Site) -> Image:
    """The best and worst three of days that are sorted best first."""
    pairs, count = model.matched.pairs, min(3, max(len(days) // 2, 1))
    shown = [*days["day"].iloc[:count], *days["day"].iloc[::-1][:count]]
    with drawing(2, count, height=4.4, sharex=True, sharey=True) as sheet:
        for index, (axes, day) in enumerate(zip(sheet.axes, shown, strict=True)):
            rows = pairs[pairs["day"] == day]
            hours, once = rows["minute"] / 60, ~rows["start"].duplicated()
            axes.plot(hours, rows["forecast"], ".", color=ORANGE, ms=3, gid="Forecasts")
            axes.plot(hours[once], rows["observed"][once], ".-", color=INK, ms=2, gid="Measured")
            axes.set_title(f"{'Best' if index < count else 'Worst'}: {day}")
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 3, 6]))
            axes.xaxis.set_major_formatter(lambda hour, _: clock(round(60 * hour) % 1440))
        sheet.figure.supylabel(site.unit, fontsize=9)
        _legend(sheet, sheet.axes[0])
        return sheet.image("The best and the worst days, with the forecasts of every lead.")


def ramp_plots(model: ModelAudit, of: str) -> Image:
    slots = model.ramps[model.ramps["by"] == "time_of_day"]
    pairs = model.ramp_pairs.iloc[:: 1 + len(model.ramp_pairs) // 20_000]
    with drawing(1, 2, height=3.6) as sheet:
        by_time, scatter = sheet.axes
        for column, name, colour in (
            ("observed_rms", "Measured ramp (RMS)", INK),
            ("forecast_rms", "Forecast ramp (RMS)", ORANGE),
            ("nrmse", "Error of the ramp (RMSE)", BLUE),
        ):
            by_time.plot(slots[column].to_numpy(), ".-", markersize=3, color=colour, gid=name)
        by_time.set_ylabel(f"% of {of} a minute")
        by_time.set_ylim(bottom=0)
        _label_groups(by_time, slots["group"].tolist(), "time_of_day")
        alpha = float(np.clip(2000 / len(pairs), 0.15, 0.8))
        scatter.plot(pairs["observed"], pairs["forecast"], ".", ms=2, alpha=alpha, rasterized=True)
        scatter.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
        scatter.set(xlabel="Measured ramp", ylabel="Forecast ramp")
        _legend(sheet, by_time)
        return sheet.image("Ramps: the change from one interval to the next, per minute.")
