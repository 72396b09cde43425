"""Score a site's live forecasts, alert, and retrain on drift."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect.runtime import deployment

from ..forecasting.base.findings import Finding
from ..forecasting.live.recording import recording_failure
from ..tasks.data.ingest import ingest
from ..tasks.live.monitor import claim_retraining, score_forecasts, track_health
from ..tasks.runs.site_run import SiteRun, site_run
from ..tasks.runs.stage import say
from ..tasks.tracking.tracker import tracked_run
from .declaring import site_flow
from .train import TrainingResult, queue_training, train


@dataclass(frozen=True)
class MonitorResult:
    scores: pd.DataFrame  # one row per `model_version` and `period`; see `Health.scores`
    alerts: list[Finding]  # each has a `topic` and a `text`
    retraining: TrainingResult | None  # if drift set one off and it ran in this process


@site_flow("monitor")
def monitor(
    site: Path, workspace: Path | None = None, at: str | None = None, retrain: bool = True
) -> MonitorResult:
    """Score stored forecasts against what was measured since, alert, and retrain on drift.

    Args:
        site: Path of the site file.
        workspace: Folder that holds Fahsai's state.
        at: Judge as of this time in ISO 8601, or "now". Empty means the end of the data.
        retrain: Whether drift may start a training, if the site file allows it too.
    """
    with site_run(site, workspace) as run:
        with recording_failure("monitor", run.folder):
            health = score_forecasts(run, ingest(run, lenient=True), at)
            with tracked_run(run, "monitor") as tracked:
                track_health(run, health, tracked)
        wanted = retrain and run.site.monitoring.retrain and health.drifted
        retraining = _retrain(run) if wanted and claim_retraining(run, health) else None
    return MonitorResult(health.scores, health.alerts, retraining)


def _retrain(run: SiteRun) -> TrainingResult | None:
    """Queue the site's training deployment when served; else repeat the last training here."""
    say(f"{run.site.name}: retraining because of drift")
    if deployment.name == f"{run.site.name}-monitor":
        queue_training(run.site.name)
        return None
    options = last.options if (last := run.trainings.latest(experiments=False)) else {}
    return train(
        run.site.path,
        run.workspace.root,
        options.get("models"),
        options.get("tune"),
        grid=options.get("grid"),
    )
