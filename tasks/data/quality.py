"""Sum up the data's quality, and show it."""

from pathlib import Path

from ...forecasting.base.files import write_text
from ...forecasting.base.findings import Check
from ...forecasting.data.history import History
from ...forecasting.data.quality import Quality
from ...forecasting.live.recording import record_quality
from ...forecasting.models.kinds import kind_of
from ..runs.artifacts import show
from ..runs.site_run import SiteRun
from ..runs.stage import stage
from ..tracking.tracker import Run


@stage("diagnose")
def diagnose(history: History, checks: list[Check]) -> Quality:
    return Quality(history, checks, kind_of(history.site).diagnose(history))


@stage("track", "data quality")
def track_quality(run: SiteRun, quality: Quality, tracked: Run) -> None:
    record_quality(quality, run.folder)
    failed = [check for check in quality.checks if not check.passed]
    tracked.log_metrics(
        {
            "checks_passed": len(quality.checks) - len(failed),
            "checks_failed": len(failed),
            "flagged_readings": quality.flags["readings"].sum(),
        }
    )
    tracked.log_table("validation.csv", quality.check_table)
    tracked.log_table("flags.csv", quality.flags)
    severe = [finding.text for finding in quality.findings if finding.level != "info"]
    show(run.site, "validation", severe or ["No faults found."], quality.check_table, tracked.url)


@stage("report", "data quality")
def report_quality(run: SiteRun, quality: Quality, tracked: Run) -> Path:
    from ...forecasting.reports.quality import quality_page

    path = run.folder.path / "check.html"
    write_text(path, quality_page(quality))
    tracked.log_file(path)
    return path
