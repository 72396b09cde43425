"""The outcome of a site's newest runs, in small JSON files that are quick to read.

The overview reads them. Each run replaces its note, so any of them may be deleted.
"""

from datetime import datetime
from pathlib import Path
from typing import ClassVar, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from ..base.errors import StorageError
from ..base.files import require_format, write_text

FORMAT_VERSION = 1


class _Versioned(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: int = FORMAT_VERSION


class Note(_Versioned):
    """A file in a site's folder, or in a training's."""

    file: ClassVar[str]

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """The note in a folder, or None if there is none. A damaged one is a `StorageError`."""
        path = folder / cls.file
        try:
            content = path.read_bytes()
            try:
                note = cls.model_validate_json(content)
            except ValidationError:  # the fields of a newer format may differ
                _require_known(_Versioned.model_validate_json(content), path)
                raise
        except FileNotFoundError:
            return None
        except (OSError, ValidationError):
            raise StorageError(f"{path} is damaged. Delete it; a later run writes it.") from None
        _require_known(note, path)
        return note

    def write(self, folder: Path) -> None:
        write_text(folder / self.file, self.model_dump_json())


def _require_known(note: _Versioned, path: Path) -> None:
    require_format(note.format_version, FORMAT_VERSION, str(path))


class StoredFinding(BaseModel):
    """A finding about the data."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    level: Literal["info", "warning", "error"]
    topic: str
    text: str
    since: AwareDatetime | None = None


class ForecastNote(Note):
    """Why the latest forecast has its status, and the readings of the days before it."""

    file = "notes/forecast.json"

    issue_time: AwareDatetime
    model_version: str
    reason: str
    newest_reading: AwareDatetime | None
    unit: str
    resolution: str
    starts: list[int]  # of the site's intervals, ascending [s since 1970, UTC]
    measured: list[float | None]  # the mean in each interval; None if missing or flagged

    def is_fresh_after(self, time: datetime) -> bool:
        """Whether the forecast is `ok`, and both it and its readings are newer than a time."""
        newest = self.newest_reading
        return not self.reason and newest is not None and min(self.issue_time, newest) > time

    def readings(self) -> dict[int, float | None]:
        """`measured` by start, up to the newest reading. A night after it is only assumed zero."""
        end = self.newest_reading.timestamp() if self.newest_reading else 0
        return {t: value for t, value in zip(self.starts, self.measured, strict=False) if t < end}


class LiveScores(BaseModel):
    """One model version's scores in one period."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    model_version: str
    period: str
    first: AwareDatetime  # issue time
    last: AwareDatetime
    scores: dict[str, float | None]


class MonitorNote(Note):
    """The live scores of the newest `monitor` run."""

    file = "notes/monitor.json"

    time: AwareDatetime  # as of which it judged
    scores: list[LiveScores]


class CheckNote(Note):
    """What the newest `check` or `train` run found in the data."""

    file = "notes/check.json"

    time: AwareDatetime
    newest_reading: AwareDatetime | None
    findings: list[StoredFinding]  # most severe first


class DecisionNote(Note):
    """Why a training's best model became the champion, or did not. It is in that training."""

    file = "decision.json"

    model: str
    metric: str  # the score that ordered the leaderboard
    choice: str = ""  # why it was chosen over the training's other models
    promoted: bool
    reason: str
