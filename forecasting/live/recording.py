"""Write the notes from which the overview shows a site, without reading its sources again."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ..base.errors import StorageError, describe_failure
from ..base.findings import Finding
from ..data.history import History
from ..reports.summary import choice
from ..storage.notes import (
    CheckNote,
    DecisionNote,
    Failure,
    FailureNote,
    ForecastNote,
    Job,
    LiveScores,
    MonitorNote,
    Note,
    StoredFinding,
)
from ..storage.trainings import StoredModel
from ..storage.workspace import SiteFolder, locked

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


def record_health(
    health: "Health", time: pd.Timestamp, champion: StoredModel | None, folder: SiteFolder
) -> None:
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
    MonitorNote(
        time=time,
        champion=champion.version if champion else None,
        scores=scores,
        alerts=_stored(health.alerts),
    ).write(folder.path)


def record_quality(quality: "Quality", folder: SiteFolder) -> None:
    """Note the findings about a site's data."""
    CheckNote(
        time=pd.Timestamp.now("UTC"),
        newest_reading=_newest_reading(quality.history),
        findings=_stored(quality.findings),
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


def record_failure(job: Job, message: str, folder: SiteFolder) -> None:
    """Note that a job failed just now. The overview shows it until the job next succeeds."""
    failure = Failure(time=pd.Timestamp.now("UTC"), message=message)
    with suppress(OSError), locked(folder.lock("failures")):  # a full disk may be the failure
        earlier = _earlier(FailureNote, folder)
        FailureNote(jobs={**(earlier.jobs if earlier else {}), job: failure}).write(folder.path)


@contextmanager
def recording_failure(job: Job, folder: SiteFolder) -> Iterator[None]:
    """Note an error of the enclosed job, and raise it again. Success ends an earlier failure."""
    try:
        yield
    except Exception as error:
        record_failure(job, describe_failure(error), folder)
        raise
    if (earlier := _earlier(FailureNote, folder)) and job in earlier.jobs:
        with suppress(OSError), locked(folder.lock("failures")):
            jobs = (_earlier(FailureNote, folder) or earlier).jobs
            FailureNote(jobs={k: v for k, v in jobs.items() if k != job}).write(folder.path)


def _earlier(shape: type[_Note], folder: SiteFolder) -> _Note | None:
    with suppress(StorageError):  # a damaged note is replaced
        return shape.read(folder.path)
    return None


def _newest_reading(history: History) -> pd.Timestamp | None:
    channel = history.readings.measured.get(history.site.target)
    return None if channel is None or channel.empty else channel["known"].max().floor("s")


def _number(value: float) -> float | None:
    return float(f"{value:.7g}") if np.isfinite(value) else None


def _stored(findings: Iterable[Finding]) -> list[StoredFinding]:
    return [
        StoredFinding(level=found.level, topic=found.topic, text=found.text, since=found.since)
        for found in findings
    ]
