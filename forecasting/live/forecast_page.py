"""The page that shows the latest forecast."""

import numpy as np

from ..base.findings import Finding
from ..html.figures import INK, drawing
from ..html.page import Findings, Image, Link, Section, Table, render_page
from ..models.table import QUANTILE_COLUMNS
from ..reports.quantiles import fan_chart
from .issuing import ENERGY, Issued


def energy_in_words(issued: Issued) -> list[str]:
    """One sentence for each whole day of a forecast: its energy, and the 90 % band."""
    if (days := issued.supplements.get(ENERGY)) is None:
        return []
    lines = []
    for day in days[days["complete"]].itertuples():
        digits = 0 if abs(day.q95) >= 100 else 1 if abs(day.q95) >= 10 else 2
        lines.append(
            f"Energy on {day.day}: {day.forecast:,.{digits}f} {day.unit} "
            f"(90 % band: {day.q05:,.{digits}f} to {day.q95:,.{digits}f})."
        )
    return lines


def forecast_page(issued: Issued) -> str:
    """The forecast as one HTML page: its status, chart, daily energy and values."""
    site = issued.history.site
    status = Finding("info" if issued.status == "ok" else "warning", "status", issued.summary)
    table = issued.table[["start", "forecast", *QUANTILE_COLUMNS, "status"]]
    days = [Finding("info", "energy", line) for line in energy_in_words(issued)]
    sections = [Section("Forecast", [Findings([status, *days, *issued.notes]), _chart(issued)])]
    for name, supplement in issued.supplements.items():
        title, caption = name.replace("_", " ").capitalize(), ""
        if name == ENERGY:
            title, caption = "Energy per day", f"Values in {supplement['unit'].iloc[0]}."
            supplement = supplement.drop(columns=["site", "model", "issue_time", "unit"])
        sections.append(Section(title, [Table(supplement, caption)]))
    sections.append(Section("Each interval", [Table(table, f"Values in {site.unit}.")]))
    if site.weather:
        sections.append(Section("Weather", [Link(site.weather.credit, site.weather.credit_url)]))
    subtitle = (
        f"{site.target.capitalize()} from {issued.issue_time:%Y-%m-%d %H:%M}, {site.timezone}"
    )
    return render_page(site.name, subtitle, sections)


def _chart(issued: Issued) -> Image:
    history, site = issued.history, issued.history.site
    shown = min(2 * history.horizon, max(history.horizon, 2 * site.grid.per_day, 48))
    rows = np.arange(max(len(history) - shown, 0), len(history))
    local = history.edges.tz_convert(site.timezone).tz_localize(None)
    with drawing(height=3.6) as chart:
        axes = chart.axes[0]
        middles = local[rows] + (local[rows + 1] - local[rows]) / 2
        if site.sources:
            axes.plot(middles, history.truth()[rows], color=INK, marker=".", label="measured")
        fan_chart(axes, issued.table)
        axes.axvline(local[len(history)], color=INK, linestyle=":", linewidth=1)
        axes.set_ylabel(f"{site.target.capitalize()} [{site.unit}]")
        chart.figure.legend(loc="outside upper center", ncols=6)
        return chart.image("Recent measurements, and the forecast with its bands.")
