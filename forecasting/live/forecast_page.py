"""The page that shows the latest forecast."""

import numpy as np

from ..base.findings import Finding
from ..html.figures import INK, drawing
from ..html.page import Findings, Image, Section, Table, render_page
from ..models.table import QUANTILE_COLUMNS
from ..reports.quantiles import fan_chart
from .issuing import Issued


def forecast_page(issued: Issued) -> str:
    site = issued.history.site
    status = Finding("info" if issued.status == "ok" else "warning", "status", issued.summary)
    table = issued.table[["start", "forecast", *QUANTILE_COLUMNS, "status"]]
    sections = [
        Section(
            "Forecast",
            [Findings([status]), _chart(issued), Table(table, f"Values in {site.unit}.")],
        ),
        *(
            Section(name.replace("_", " ").capitalize(), [Table(supplement)])
            for name, supplement in issued.supplements.items()
        ),
    ]
    subtitle = (
        f"{site.target.capitalize()} from {issued.issue_time:%Y-%m-%d %H:%M}, {site.timezone}"
    )
    return render_page(site.name, subtitle, sections)


def _chart(issued: Issued) -> Image:
    history, site = issued.history, issued.history.site
    rows = np.arange(max(len(history) - 2 * history.horizon, 0), len(history))
    local = history.edges.tz_convert(site.timezone).tz_localize(None)
    with drawing(height=3.6) as chart:
        axes = chart.axes[0]
        middles = local[rows] + (local[rows + 1] - local[rows]) / 2
        axes.plot(middles, history.truth()[rows], color=INK, marker=".", label="measured")
        fan_chart(axes, issued.table)
        axes.axvline(local[len(history)], color=INK, linestyle=":", linewidth=1)
        axes.set_ylabel(f"{site.target.capitalize()} [{site.unit}]")
        chart.figure.legend(loc="outside upper center", ncols=6)
        return chart.image("Recent measurements, and the forecast with its bands.")
