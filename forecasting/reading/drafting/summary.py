"""What was read, in the figures that an owner knows."""

import pandas as pd

from ...data.readings import Readings
from ...site import Site
from ...site.reporting_units import reporting_unit
from ..text.wording import counted, span_in_words

_DAY = pd.Timedelta(days=1)
_WHOLE_DAY = 0.8  # of the time that the file's fuller days cover


def summary(site: Site, readings: Readings) -> list[str]:
    """Lines with the target's period, interval, peak and typical day, and the other variables."""
    rows = readings.measured.get(site.target)
    if rows is None or rows.empty:
        return []
    start, end = (rows[edge].dt.tz_convert(site.timezone) for edge in ("start", "end"))
    length, unit = end - start, reporting_unit(site, site.target)
    peak = rows["value"].idxmax()
    on_change = any(s.label == "change" for s in site.sources if site.target in s.columns)
    figures = {
        "period": f"{start.iloc[0]:%Y-%m-%d %H:%M} to {end.iloc[-1]:%Y-%m-%d %H:%M}",
        "interval": "a row for each change"
        if on_change
        else f"{span_in_words(length.median().value)}, {counted(len(rows), 'reading')}",
        "peak": f"{_figure(rows['value'][peak])} {unit} at {start[peak]:%Y-%m-%d %H:%M}",
    }
    if site.target != "demand" and length.median() <= 1.1 * _DAY:
        hours = length / pd.Timedelta(hours=1)
        days = (
            pd.DataFrame({"hours": hours, "energy": hours * rows["value"]})
            .groupby(start.dt.date)
            .sum()
        )
        whole = days["energy"][days["hours"] >= _WHOLE_DAY * days["hours"].quantile(0.75)]
        name = "typical day" if end.iloc[-1] - start.iloc[0] >= _DAY else "energy"
        energy = whole.median() if name == "typical day" else days["energy"].sum()
        energy, unit = (energy / 1000, f"k{unit}") if unit.startswith("W") else (energy, unit)
        figures[name] = f"{_figure(energy)} {unit.replace('W', 'Wh')}"
    others = [name for name in readings.measured if name != site.target]
    if others := others + [f"{name} forecast" for name in readings.forecasts]:
        figures["also read"] = ", ".join(others)
    return [f"{site.target} of {site.name}:", *(f"  {k:<12}{text}" for k, text in figures.items())]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
