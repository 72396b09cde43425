"""One forecast, from reading to publishing. The command, the flow and `serve` all call this."""

import logging
from collections.abc import Callable
from contextlib import nullcontext

from ..data.readings import Readings
from ..site import Site
from ..storage.workspace import SiteFolder
from .forecast_page import energy_in_words
from .issue_time import choose_issue_time
from .issuing import Issued, issue_forecast
from .publishing import publish
from .recent import read_for_forecast
from .recording import is_before_latest, record_forecast_alerts, recording_failure


def run_forecast(
    site: Site,
    folder: SiteFolder,
    at: str | None,
    model: str | None,
    say: Callable[[str, int], None],
    on_issue: Callable[[Issued], None] = lambda issued: None,
) -> Issued:
    """Issue the champion's forecast, publish it, and open or clear its alerts.

    Args:
        site: The site.
        folder: Its part of the workspace.
        at: The issue time, as `choose_issue_time` takes it. One before the latest changes no alert.
        model: Ask this model instead. Nothing is then published, and no alert changes.
        say: Gets each message for the user, with its level as in `logging`.
        on_issue: Gets the forecast before it is stored, so that a full disk does not lose it.
    """
    model = model or None
    asked = choose_issue_time(site, Readings({}), at) if at else None  # a mistyped one is no alert
    in_production = not model and not (asked and is_before_latest(asked, folder))
    with recording_failure("forecast", folder) if in_production else nullcontext():
        readings = read_for_forecast(site, folder, at, model)
        for finding in readings.findings:
            if finding.level == "warning":
                say(finding.text, logging.WARNING)
        time = choose_issue_time(site, readings, at)
        issued = issue_forecast(site, readings, folder, time, model)
        on_issue(issued)
        say(issued.summary, logging.INFO if issued.status == "ok" else logging.WARNING)
        for line in (*energy_in_words(issued), *(note.text for note in issued.notes)):
            say(line, logging.INFO)
        if not model and issued.version:
            if latest := publish(issued, folder):
                say(f"Also in {latest}, and with a chart in {latest.stem}.html.", logging.INFO)
            record_forecast_alerts(issued, folder)
    return issued
