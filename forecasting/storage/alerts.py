"""A site's alert log: every alert, with when it began and when it cleared.

Whatever raises an alert writes it here. The overview and Prefect's events read it from here.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from pydantic import AwareDatetime, BaseModel

from ..base.errors import StorageError
from ..base.files import read_json
from ..base.findings import sentence
from ..base.secrets import remove_secrets
from .notes import ForecastNote, MonitorNote, Note
from .trainings import Trainings
from .workspace import SiteFolder, locked

ALERT_FILE = "alerts.json"

_JOBS = {"forecast": "forecast", "train": "training", "monitor": "scoring"}
_KEPT_CLEARED = 500
_FAILURE_NOTE = "notes/failures.json"


class Alert(BaseModel):
    """`topic` is a stable code. A site has at most one open alert of each."""

    topic: str
    text: str  # the newest description
    began: AwareDatetime
    cleared: AwareDatetime | None = None


class _Content(Note):
    file = ALERT_FILE

    alerts: list[Alert] = []  # by `began`
    sent_until: dict[str, AwareDatetime] = {}  # by receiver, the time of the last change it got

    @property
    def open(self) -> dict[str, Alert]:
        return {alert.topic: alert for alert in self.alerts if alert.cleared is None}

    def changes(self) -> list[tuple[datetime, Alert]]:
        """Each beginning and each clearing, oldest first, with the alert as it stood then."""
        changes = [(a.began, a.model_copy(update={"cleared": None})) for a in self.alerts]
        changes += [(alert.cleared, alert) for alert in self.alerts if alert.cleared]
        return sorted(changes, key=lambda change: change[0])

    def unsent(self, receiver: str) -> list[tuple[datetime, Alert]]:
        last = self.sent_until.get(receiver)
        return [(time, alert) for time, alert in self.changes() if not last or time > last]


def failure(job: str, cause: str) -> dict[str, str]:
    """The topic and text of the alert for a failed `forecast`, `train` or `monitor`."""
    return {f"{job}_failed": f"The last {_JOBS[job]} failed. {sentence(cause)}"}


def cause_of(failed: Alert) -> str:
    """The cause that `failure` was given, as a sentence."""
    return failed.text.partition(" failed. ")[2]


class AlertLog:
    """Several processes may use one log. A change that the disk refuses is left out."""

    def __init__(self, folder: SiteFolder) -> None:
        self._folder = folder

    def read(self) -> list[Alert]:
        """All alerts, oldest first. A damaged log is a `StorageError`."""
        return self._read().alerts

    def update(self, found: Mapping[str, str], checked: Collection[str] = ()) -> None:
        """Open the alerts that were `found`, given as text by topic. Clear the others `checked`."""
        # A full disk may be the very failure that is reported.
        with suppress(OSError), self._editing() as content:
            # No two changes share a time, even if the clock is set back: receivers go by it.
            times = [time for time, _ in content.changes()] + [*content.sent_until.values()]
            now = max([datetime.now(UTC), *times])
            for number, topic in enumerate(dict.fromkeys([*found, *checked]), 1):
                time, alert = now + timedelta(microseconds=number), content.open.get(topic)
                if topic in found:
                    if not alert:
                        content.alerts.append(alert := Alert(topic=topic, text="", began=time))
                    alert.text = remove_secrets(found[topic])
                elif alert:
                    alert.cleared = time
            for old in [alert for alert in content.alerts if alert.cleared][:-_KEPT_CLEARED]:
                content.alerts.remove(old)

    def send(self, receiver: str, deliver: Callable[[Alert], object]) -> None:
        """Give a receiver each beginning and clearing that it has not had, in order.

        If `deliver` returns a false value, that change and the later ones wait for the next call.
        """
        with suppress(OSError, StorageError):
            if self._read().unsent(receiver):  # usually not, which needs no lock
                with self._editing() as content:
                    for time, alert in content.unsent(receiver):
                        if not deliver(alert):
                            break
                        content.sent_until[receiver] = time

    @contextmanager
    def _editing(self) -> Iterator[_Content]:
        path = self._folder.path / ALERT_FILE
        with locked(self._folder.lock("alerts")):
            try:
                content = self._read()
            except StorageError:
                path.replace(path.with_suffix(".unreadable.json"))
                content = _Content()
            before = content.model_copy(deep=True)
            yield content
            if content != before or not path.exists():
                content.write(self._folder.path)
                (self._folder.path / _FAILURE_NOTE).unlink(missing_ok=True)

    def _read(self) -> _Content:
        return _Content.read(self._folder.path) or _from_notes(self._folder)


def _from_notes(folder: SiteFolder) -> _Content:
    """Before version 0.2, the open alerts were in two of the overview's notes."""
    content = _Content()
    with suppress(StorageError, KeyError, TypeError, ValueError):
        note = read_json(folder.path / MonitorNote.file)
        alerts = [Alert(**alert, began=note["time"]) for alert in note["alerts"]]
        champion, forecast = Trainings(folder).champion(), ForecastNote.read(folder.path)
        ended = {
            "drift": champion and champion.version != note["champion"],
            "stale_data": alerts and forecast and forecast.is_fresh_after(alerts[0].began),
        }
        content.alerts.extend(alert for alert in alerts if not ended.get(alert.topic))
        if alerts:  # `monitor` sent them itself
            content.sent_until["prefect"] = alerts[0].began
    with suppress(StorageError, KeyError, TypeError, ValueError):
        for job, failed in read_json(folder.path / _FAILURE_NOTE)["jobs"].items():
            ((topic, text),) = failure(job, failed["message"]).items()
            content.alerts.append(Alert(topic=topic, text=text, began=failed["time"]))
    return content
