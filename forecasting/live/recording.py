"""Write a site's alerts, and the notes from which the overview shows it without its sources."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ..base.errors import StorageError, describe_failure
from ..base.findings import sentence
from ..data.history import History
from ..reports.summary import choice
from ..storage.alerts import AlertLog, failure
from ..storage.notes import (
    CheckNote,
    DecisionNote,
    ForecastNote,
    LiveScores,
    MonitorNote,
    Note,
    StoredFinding,
)
from ..storage.workspace import SiteFolder

if TYPE_CHECKING:
    from ..data.quality import Quality
    from ..training.comparison import Comparison
    from ..training.promotion import Decision
    from .issuing import Issued
    from .monitoring import Health

_KEPT_READINGS = pd.Timedelta(days=8)  # a week of past forecasts, and the day that it starts in
_KEPT_MONTHS = 48

_Note = TypeVar("_Note", bound=Note)


def record_forecast(issued: "Issued", folder: SiteFolder) -> None:
    """Note the latest forecast's reason and the recent readings. Hold the `forecast` lock.

    A model may need only a few hours of history, so older readings come from the previous note.
    """
    history, site = issued.history, issued.history.site
    span = _KEPT_MONTHS * site.grid.length if site.grid.monthly else _KEPT_READINGS
    newest, values = _newest_reading(history), {}
    if earlier := _earlier(ForecastNote, folder):
        newest = newest or earlier.newest_reading
        if (earlier.unit, earlier.resolution) == (site.unit, site.resolution):
            values = dict(zip(earlier.starts, earlier.measured, strict=False))
    first = history.row_at(history.end - span)
    starts = history.edges[first : len(history)].as_unit("s").asi8.tolist()
    values.update(zip(starts, map(_number, history.truth()[first:]), strict=True))
    end = history.end.timestamp()
    kept = sorted(start for start in values if end - span.total_seconds() <= start < end)
    ForecastNote(
        issue_time=issued.issue_time.tz_convert("UTC"),
        model_version=issued.version or "",
        reason=issued.reason,
        newest_reading=newest,
        unit=site.unit,
        resolution=site.resolution,
        starts=kept,
        measured=[values[start] for start in kept],
    ).write(folder.path)


def record_health(health: "Health", time: pd.Timestamp, folder: SiteFolder) -> None:
    """Note the live scores and alerts as of `time`, unless it is future or a later one is noted."""
    earlier = _earlier(MonitorNote, folder)
    if time > pd.Timestamp.now("UTC") or (earlier and time < earlier.time):
        return
    numbers = health.scores.select_dtypes("number").columns
    scores = [
        LiveScores(
            model_version=row["model_version"],
            period=row["period"],
            first=row["first"],
            last=row["last"],
            scores={name: _number(row[name]) for name in numbers},
        )
        for row in health.scores.to_dict("records")
    ]
    found = {
        topic: " ".join(alert.text for alert in health.alerts if alert.topic == topic)
        for topic in dict.fromkeys(alert.topic for alert in health.alerts)
    }
    AlertLog(folder).update(found, health.topics)
    MonitorNote(time=time, scores=scores).write(folder.path)


def record_quality(quality: "Quality", folder: SiteFolder) -> None:
    """Note the findings about a site's data."""
    CheckNote(
        time=pd.Timestamp.now("UTC"),
        newest_reading=_newest_reading(quality.history),
        findings=[StoredFinding(**vars(found)) for found in quality.findings],
    ).write(folder.path)


def record_decision(comparison: "Comparison", decision: "Decision", training_folder: Path) -> None:
    """Note why a training's best model is promoted, or is not."""
    DecisionNote(
        model=comparison.best.name,
        metric=comparison.metric,
        choice=choice(comparison),
        promoted=decision.promote,
        reason=decision.reason,
    ).write(training_folder)


@contextmanager
def recording_failure(job: str, folder: SiteFolder) -> Iterator[None]:
    """Open an alert if the enclosed job fails, and raise its error again. Success clears it."""
    try:
        yield
    except Exception as error:
        AlertLog(folder).update(failure(job, describe_failure(error)))
        raise
    AlertLog(folder).update({}, [f"{job}_failed"])


def is_before_latest(time: pd.Timestamp, folder: SiteFolder) -> bool:
    """Whether a forecast with a later issue time has been published."""
    latest = _earlier(ForecastNote, folder)
    return latest is not None and time < latest.issue_time


def record_forecast_alerts(issued: "Issued", folder: SiteFolder) -> None:
    """Open `fallback`, or clear what a forecast disproves. One for an earlier time does neither."""
    latest, monitor = _earlier(ForecastNote, folder), _earlier(MonitorNote, folder)
    now = pd.Timestamp.now("UTC")
    if issued.issue_time > now or is_before_latest(issued.issue_time, folder):
        return
    found, checked = {}, ["fallback"]
    if issued.status == "fallback":
        found["fallback"] = f"The baseline answered for the champion. {sentence(issued.reason)}"
    if issued.table["end"].iloc[0] > now:
        checked.append("late")
    if latest and monitor and latest.is_fresh_after(monitor.time):
        checked.append("stale_data")
    AlertLog(folder).update(found, checked)


def _earlier(shape: type[_Note], folder: SiteFolder) -> _Note | None:
    with suppress(StorageError):  # a damaged note is replaced
        return shape.read(folder.path)
    return None


def _newest_reading(history: History) -> pd.Timestamp | None:
    channel = history.readings.measured.get(history.site.target)
    return None if channel is None or channel.empty else channel["known"].max().floor("s")


def _number(value: float) -> float | None:
    return float(f"{value:.7g}") if np.isfinite(value) else None
