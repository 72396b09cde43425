"""A site's status at a time, and its reason."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from ..base.findings import sentence
from ..storage.alerts import AlertLog, cause_of
from .state import SiteState
from .wording import command, local_time

_GRACE = timedelta(minutes=10)  # after a forecast is due


class Status(StrEnum):
    """From the most severe to the best. A site has the first one that applies."""

    DAMAGED = "damaged"
    NO_MODEL = "no_model"
    FAILED = "failed"
    LATE = "late"
    FALLBACK = "fallback"
    DEGRADED = "degraded"
    ALERT = "alert"
    WAITING = "waiting"
    OK = "ok"


_RANK = {status: rank for rank, status in enumerate(Status)}


@dataclass(frozen=True)
class OpenAlert:
    """Something that needs attention. `topic` is a stable code."""

    topic: str
    text: str
    began: datetime


@dataclass(frozen=True)
class Standing:
    """A site's state, judged at one time."""

    state: SiteState
    status: Status
    reason: str  # with what to do; empty if the status is `ok`
    late: bool
    alerts: list[OpenAlert]

    @property
    def order(self) -> tuple[int, str]:
        """Sorts trouble first, and then by name."""
        return _RANK[self.status], self.state.site.name.casefold()

    @property
    def messages(self) -> list[str]:
        """The reason, and then the alerts. An alert that includes the reason takes its place."""
        texts = [alert.text for alert in self.alerts]
        first = next((text for text in texts if self.reason in text), self.reason)
        return [text for text in dict.fromkeys([first, *texts]) if text]


def judge(state: SiteState, now: datetime) -> Standing:
    """The status of a site as of `now`, which must have a time zone."""
    late = is_late(state, now)
    alerts = [
        OpenAlert(alert.topic, alert.text, alert.began.astimezone(state.zone))
        for alert in state.alerts.values()
        if late or alert.topic != "late"  # the log follows the clock a second later
    ]
    return Standing(state, *_status(state, late, alerts), late, alerts)


def is_late(state: SiteState, now: datetime) -> bool:
    return state.due is not None and now > state.due + _GRACE


def log_lateness(state: SiteState, now: datetime) -> None:
    """Open or clear the alert `late`. No run can, since it is about a run that is missing."""
    if (late := is_late(state, now)) != ("late" in state.alerts):
        AlertLog(state.folder).update({"late": _late_reason(state)} if late else {}, ["late"])


def _late_reason(state: SiteState) -> str:
    assert state.due
    due, name = local_time(state.due, state.zone), state.site.name
    return (
        f"The forecast that was due on {due} has not been issued. "
        f"Look at `{name}-forecast` in Prefect."
    )


def forecast_reason(state: SiteState) -> str:
    """Why the latest forecast is `fallback` or `degraded`, as a sentence."""
    return sentence(state.reason or "no reason was stored")


def _status(state: SiteState, late: bool, alerts: list[OpenAlert]) -> tuple[Status, str]:
    site = state.site
    if state.damage:
        return Status.DAMAGED, state.damage[0]
    if not state.champion and not state.forecast:
        return Status.NO_MODEL, _without_model(state)
    if failure := state.alerts.get("forecast_failed"):
        return Status.FAILED, cause_of(failure)
    if late:
        return Status.LATE, _late_reason(state)
    if state.forecast_status != "ok":
        return Status(state.forecast_status), forecast_reason(state)
    if alerts:
        return Status.ALERT, alerts[0].text
    if not state.forecast:
        run = command("forecast", site)
        return Status.WAITING, f"No forecast has been issued yet. Wait for one, or run `{run}`."
    return Status.OK, ""


def _without_model(state: SiteState) -> str:
    """What stands between a site and its first model."""
    if failure := state.alerts.get("train_failed"):
        return failure.text
    findings = state.check.findings if state.check else []
    if error := next((found for found in findings if found.level == "error"), None):
        return f"The data cannot be trained on yet. {error.text}"
    if failure := state.alerts.get("forecast_failed"):
        return cause_of(failure)
    return f"No model has been trained yet. Run `{command('train', state.site)}`."
