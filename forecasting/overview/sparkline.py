"""The small curve in a site's row: recent readings, then the forecast with its 90 % interval."""

from dataclasses import dataclass
from itertools import groupby

from ..storage.notes import ForecastNote
from .rows import ForecastRow

WIDTH, HEIGHT = 200, 40

_DAY_SECONDS = 86400
_MOST_POINTS = 100  # of each line

_Points = list[tuple[float, float | None]]  # time [s] and value


@dataclass(frozen=True)
class Sparkline:
    """SVG paths in a box of `WIDTH` by `HEIGHT`."""

    measured: str
    forecast: str
    band: str
    issue_x: float


def sparkline(forecast: list[ForecastRow], note: ForecastNote | None) -> Sparkline | None:
    """Readings of a day, or of half the horizon if that is longer, before the forecast."""
    if not forecast:
        return None
    issue, end = forecast[0].issue_time.timestamp(), forecast[-1].end.timestamp()
    half = (forecast[0].end - forecast[0].start).total_seconds() / 2
    start = issue - max(_DAY_SECONDS, (end - issue) / 2)
    measured: _Points = []
    if note and note.unit == (forecast[0].unit or ""):
        pairs = note.readings().items()
        measured = _thinned(
            [(time + half, value) for time, value in pairs if start <= time < issue]
        )
    times = [row.start.timestamp() + half for row in forecast]
    point, lower, upper = (
        _thinned([(time, getattr(row, name)) for time, row in zip(times, forecast, strict=True)])
        for name in ("forecast", "q05", "q95")
    )
    values = [value for _, value in (*measured, *point, *lower, *upper) if value is not None]
    low, high = min(values, default=0), max(values, default=0)
    x_scale, y_scale = WIDTH / (end - start), (HEIGHT - 4) / (high - low or 1)

    def path(points: _Points) -> str:
        places = [
            v is not None and f"{(t - start) * x_scale:.1f} {HEIGHT - 2 - (v - low) * y_scale:.1f}"
            for t, v in points
        ]
        lines = (run for known, run in groupby(places, bool) if known)
        return "".join(f"M{' '.join(map(str, line))}h0" for line in lines)  # h0 shows a lone point

    outline: _Points = [(time, value) for time, value in upper + lower[::-1] if value is not None]
    return Sparkline(
        path(measured), path(point), path(outline), round((issue - start) * x_scale, 1)
    )


def _thinned(points: _Points) -> _Points:
    return points[:: len(points) // _MOST_POINTS + 1]
