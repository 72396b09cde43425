"""Report sections on the quality of a site's data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.colors import LinearSegmentedColormap, ListedColormap
from matplotlib.patches import Patch

from ..data.history import History
from ..data.quality import Quality
from ..data.resample import nanoseconds
from ..html.figures import BLUE, RED, drawing
from ..html.page import (
    Block,
    Bullets,
    Findings,
    Image,
    Link,
    Section,
    Table,
    Text,
    Tiles,
    render_page,
)

_MISSING = "#c9d1d9"
_CELLS = {"aspect": "auto", "interpolation": "nearest"}  # sharp, and filling the axes


def quality_page(quality: Quality) -> str:
    """The report of `fahsai check`."""
    history, site = quality.history, quality.history.site
    scored = history.calendar["scored"].to_numpy()[: len(history)]
    usable = history.scorable().sum()
    passed = sum(check.passed for check in quality.checks)
    tiles = {
        "Ready to train": "no" if quality.blocker else "yes",
        "Usable intervals": f"{usable:,}",
        "Share of those expected": f"{100 * usable / max(scored.sum(), 1):.1f} %",
        "Checks passed": f"{passed} of {len(quality.checks)}",
    }
    verdict = Text(quality.blocker or "Nothing in the data stops a training.")
    sections = [Section("Verdict", [Tiles(tiles), verdict]), quality_section(quality)]
    return render_page(f"{site.name}: data check", period_in_words(history), sections)


def period_in_words(history: History) -> str:
    site = history.site
    start, end = (time.tz_convert(site.timezone) for time in (history.start, history.end))
    return (
        f"{site.target.capitalize()} [{site.unit}] at {site.resolution}, {start:%Y-%m-%d} to "
        f"{end:%Y-%m-%d}. Times are in {site.timezone}."
    )


def quality_section(quality: Quality) -> Section:
    blocks: list[Block] = [Findings([f for f in quality.findings if f.level != "info"])]
    if len(quality.history) > 1:
        blocks.append(_heat_map(quality.history))
    blocks.append(
        Table(quality.check_table, "Great Expectations results, before and after cleaning.")
    )
    blocks.append(Bullets([f.text for f in quality.findings if f.level == "info"]))
    if weather := quality.history.site.weather:
        blocks.append(Link(weather.credit, weather.credit_url))
    return Section("Data quality", blocks)


def _heat_map(history: History) -> Image:
    site = history.site
    local = history.measured.index.tz_convert(site.timezone).tz_localize(None)
    truth = history.truth()
    channel = history.readings.measured[site.target]
    flagged_starts = nanoseconds(channel["start"][channel["flag"].notna()])
    flagged = np.isin(
        np.arange(len(history)), np.searchsorted(history.edges.asi8, flagged_starts, "right") - 1
    )
    extent: tuple[float, ...]
    if site.grid.monthly:
        column, row, rows = local.year - local.year.min(), local.month - 1, 12
        extent = (local.year.min() - 0.5, local.year.max() + 0.5, 0.5, 12.5)
    else:
        days = local.normalize()
        column, row = (days - days[0]).days, (local - days) // site.grid.length
        rows = site.grid.per_day
        extent = (*dates.date2num([days[0], days[-1] + pd.Timedelta(days=1)]), 0, 24)
    values, marks = np.full((2, rows, column.max() + 1), np.nan)
    values[row, column] = truth
    marks[row, column] = np.where(flagged, 1, np.nan)

    with drawing(2, height=5, height_ratios=[2.2, 1]) as chart:
        top, bottom = chart.axes
        layer = {"extent": extent, "origin": "lower", **_CELLS}
        top.set_facecolor(_MISSING)
        colours = top.imshow(values, cmap="viridis", **layer)
        top.imshow(marks, cmap=ListedColormap([RED]), **layer)
        top.grid(False)
        top.set_ylabel("Month" if site.grid.monthly else "Hour of day")
        if site.grid.monthly:
            top.xaxis.get_major_locator().set_params(integer=True)
        else:
            top.xaxis_date()
        chart.figure.colorbar(colours, ax=top, label=f"{site.target} [{site.unit}]", pad=0.01)
        keys = [Patch(color=_MISSING, label="missing"), Patch(color=RED, label="flagged")]
        top.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
        _draw_availability(bottom, history, local)
        return chart.image(
            "Above: every interval of the target. Below: the share of each variable that is usable "
            "(dark is all, white is none)."
        )


def _draw_availability(axes: Any, history: History, local: pd.DatetimeIndex) -> None:
    scored = history.calendar["scored"].to_numpy()[: len(history)]
    present = {
        name: np.where(scored, np.isfinite(history.truth(name)), np.nan)
        for name in history.site.variables
    }
    grid = history.site.grid
    shares = pd.DataFrame(present, index=local).resample("MS" if grid.monthly else "D").mean()
    extent = (*dates.date2num([local[0], local[-1] + grid.length]), len(present) - 0.5, -0.5)
    colours = LinearSegmentedColormap.from_list("usable", ["white", BLUE])
    axes.imshow(shares.T, cmap=colours, vmin=0, vmax=1, extent=extent, **_CELLS)
    axes.set_yticks(range(len(present)), list(present))
    axes.xaxis_date()
    axes.grid(False)
