"""Issue and keep a live forecast."""

import logging

from ...forecasting.data.readings import Readings
from ...forecasting.live.issue_time import choose_issue_time
from ...forecasting.live.issuing import Issued, issue_forecast
from ...forecasting.live.publishing import publish
from ..runs.artifacts import show
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage
from .alerts import emit_alert
from .shown import ShownForecast


@stage("forecast")
def make_forecast(run: SiteRun, readings: Readings, at: str | None, model: str | None) -> Issued:
    time = choose_issue_time(run.site, readings, at)
    issued = issue_forecast(run.site, readings, run.folder, time, model)
    say(issued.summary, logging.INFO if issued.status == "ok" else logging.WARNING)
    return issued


@stage("publish")
def publish_forecast(run: SiteRun, issued: Issued, keep: bool) -> None:
    if keep:
        publish(issued, run.folder)
    if issued.status == "fallback":
        emit_alert(run.site, "fallback", issued.summary)
    shown = ShownForecast.of(issued, run.workspace)
    show(run.site, "forecast", [shown.summary], shown.table, shown.mlflow_url)
