"""Score live forecasts, raise alerts, and decide on retraining."""

import pandas as pd

from ...forecasting.base.files import read_json, write_json
from ...forecasting.data.readings import Readings
from ...forecasting.live.issue_time import choose_issue_time
from ...forecasting.live.monitoring import LIVE_PERIODS, Health, assess
from ...forecasting.live.recording import record_health
from ...forecasting.reports.summary import period_notes, short_scores
from ...forecasting.storage.forecasts import ForecastStore
from ..runs.alerts import send_alerts
from ..runs.artifacts import show
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage
from ..tracking.tracker import Run

_SCORED_DAYS = 366
_SCORED_ROWS = 1_000_000  # a year of long horizons would not fit in a small machine's memory


@stage("score")
def score_forecasts(run: SiteRun, readings: Readings, at: str | None) -> Health:
    stored = ForecastStore(run.folder).read(run.site.timezone, _SCORED_DAYS, _SCORED_ROWS)
    time = choose_issue_time(run.site, readings, at)
    health = assess(run.site, readings, stored, run.trainings.champion(), time)
    record_health(health, time, run.folder)
    send_alerts(run.site, run.workspace)  # before a retraining, which may take long
    return health


@stage("track", "live scores")
def track_health(run: SiteRun, health: Health, tracked: Run) -> None:
    data_end = {"data_end": health.data_end.tz_convert(run.site.timezone).isoformat()}
    tracked.set_tags(data_end)
    tracked.log_table("scores.csv", health.scores)
    tracked.log_metrics({"alerts": len(health.alerts)})
    tracked.set_tags({f"alert.{alert.topic}": alert.text for alert in health.alerts})
    for version, rows in health.scores.groupby("model_version"):
        if "recent" in set(rows["period"]) or rows["last"].max() == health.scores["last"].max():
            with tracked.tracker.start(str(version), "live", tracked, data_end) as child:
                child.log_params({"model_version": version})
                figures: dict[str, float] = {}
                for period, scores in rows.set_index("period").select_dtypes("number").iterrows():
                    prefix = f"live_{period}_" if period in LIVE_PERIODS else f"{period}_"
                    figures |= scores.add_prefix(prefix).to_dict()
                child.log_metrics(figures)
    lines = [alert.text for alert in health.alerts] or ["No alerts."]
    lines += period_notes(health.scores)
    show(run.site, "monitor", lines, short_scores(health.scores), tracked.url)


@stage("cool-down")
def claim_retraining(run: SiteRun, health: Health) -> bool:
    """Whether enough new data came since the last retraining for drift. If so, a new wait starts.

    The wait counts in the data's time: without new data, training again would change nothing.
    """
    path = run.folder.path / "monitor.json"
    cool_down = pd.Timedelta(days=run.site.monitoring.cool_down_days)
    if path.exists():
        due = pd.Timestamp(read_json(path)["retrained_with_data_until"]) + cool_down
        if health.data_end < due:
            local = due.tz_convert(run.site.timezone)
            say(f"retrained for drift recently; not again before the data reaches {local:%Y-%m-%d}")
            return False
    write_json(path, {"retrained_with_data_until": health.data_end.isoformat()})
    return True
