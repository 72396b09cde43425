"""What the workspace holds about one site. A damaged file costs only its own part."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cached_property
from typing import TypeVar
from zoneinfo import ZoneInfo

from ..base.errors import describe_failure
from ..site import Site
from ..storage.alerts import ALERT_FILE, Alert, AlertLog
from ..storage.forecasts import ForecastStore
from ..storage.notes import (
    CheckNote,
    DecisionNote,
    ForecastNote,
    LiveScores,
    MonitorNote,
)
from ..storage.trainings import StoredModel, Trainings
from ..storage.workspace import SiteFolder
from .due import next_due
from .rows import EnergyRow, ForecastRow, ForecastStatus, read_rows
from .sparkline import Sparkline, sparkline

FORECAST_FILE, ENERGY_FILE = "latest.csv", "latest_energy.csv"
# A state must be read again when one of these changes.
WATCHED = (
    *(FORECAST_FILE, ENERGY_FILE, "champions.json", ALERT_FILE),
    *(note.file for note in (ForecastNote, MonitorNote, CheckNote)),
)

_Part = TypeVar("_Part")


@dataclass(frozen=True)
class SiteState:
    """One site's latest forecast, champion and notes. None or empty means: not stored."""

    site: Site
    folder: SiteFolder
    forecast: list[ForecastRow] = field(default_factory=list)
    energy: list[EnergyRow] = field(default_factory=list)  # of the same forecast
    reason: str = ""  # why the forecast's status is not `ok`
    due: datetime | None = None  # when the next forecast should be issued
    curve: Sparkline | None = None
    champion: StoredModel | None = None
    decision: DecisionNote | None = None  # of the champion's training
    recent: ForecastNote | None = None
    monitor: MonitorNote | None = None
    check: CheckNote | None = None
    alert_log: list[Alert] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)  # a message for each unreadable file
    mixed: bool = False  # whether the files were of different forecasts, as while one is stored

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    def local(self, time: datetime | None) -> datetime | None:
        return time and time.astimezone(self.zone)

    @property
    def issue_time(self) -> datetime | None:
        return self.forecast[0].issue_time if self.forecast else None

    @cached_property
    def unit(self) -> str:
        """That of the stored forecast, which an edit of the site file does not change."""
        return (self.forecast[0].unit or "") if self.forecast else self.site.unit

    @cached_property
    def forecast_status(self) -> ForecastStatus:
        return _status(self.forecast)

    @property
    def metric(self) -> str:
        """The score by which this site's models are ranked."""
        return self.decision.metric if self.decision else "nrmse"

    @cached_property
    def newest_reading(self) -> datetime | None:
        notes = [note for note in (self.recent, self.check) if note]
        return self.local(max((n.newest_reading for n in notes if n.newest_reading), default=None))

    def energy_on(self, day: date) -> EnergyRow | None:
        return next((row for row in self.energy if row.day == day), None)

    def scores_of(self, period: str) -> LiveScores | None:
        """The champion's scores in a period, or else those of the model that answered last."""
        rows = self.monitor.scores if self.monitor else []
        version = self.champion and self.champion.version
        return max(
            (row for row in rows if row.period == period),
            key=lambda row: (row.model_version == version, row.last),
            default=None,
        )

    @cached_property
    def alerts(self) -> dict[str, Alert]:
        """The open ones, by topic."""
        return {alert.topic: alert for alert in self.alert_log if not alert.cleared}


def read_state(site: Site, folder: SiteFolder) -> SiteState:
    """Read a site's files. It never raises: what cannot be read is named in `damage`."""
    damage: list[str] = []

    def attempt(read: Callable[[], _Part]) -> _Part | None:
        try:
            return read()
        except Exception as error:  # whatever a file holds, the other sites must be shown
            damage.append(describe_failure(error))
            return None

    trainings = Trainings(folder)
    decision = None
    if champion := attempt(trainings.champion):
        decision = attempt(lambda: DecisionNote.read(trainings.folder(champion.training)))
    forecast = attempt(lambda: read_rows(folder.path / FORECAST_FILE, ForecastRow)) or []
    energy = attempt(lambda: read_rows(folder.path / ENERGY_FILE, EnergyRow)) or []
    recent = attempt(lambda: ForecastNote.read(folder.path))
    issue_time = forecast[0].issue_time if forecast else None
    own_energy = [row for row in energy if row.issue_time == issue_time]
    return SiteState(
        site=site,
        folder=folder,
        forecast=forecast,
        energy=own_energy,
        reason=attempt(lambda: _reason(forecast, recent, folder)) or "",
        due=attempt(lambda: next_due(site, forecast)),
        curve=attempt(lambda: sparkline(forecast, recent)),
        champion=champion,
        decision=decision,
        recent=recent,
        monitor=attempt(lambda: MonitorNote.read(folder.path)),
        check=attempt(lambda: CheckNote.read(folder.path)),
        alert_log=attempt(AlertLog(folder).read) or [],
        damage=damage,
        mixed=own_energy != energy or bool(recent and recent.issue_time != issue_time),
    )


def _status(forecast: list[ForecastRow]) -> ForecastStatus:
    return next((row.status for row in forecast if row.status != "ok"), "ok")


def _reason(forecast: list[ForecastRow], note: ForecastNote | None, folder: SiteFolder) -> str:
    if _status(forecast) == "ok":
        return ""
    if note and note.issue_time == forecast[0].issue_time:
        return note.reason
    stored = ForecastStore(folder).read("UTC", days=1)  # slower, but every release has written it
    same = stored["issue_time"] == forecast[0].issue_time.astimezone(UTC)
    return next(iter(stored["reason"][same]), "")
