"""Ingest, validate and report on a site's data."""

from dataclasses import dataclass
from pathlib import Path

from ..forecasting.base.findings import Finding
from ..forecasting.data.quality import Quality
from ..forecasting.data.readings import Readings
from ..tasks.data.ingest import ingest
from ..tasks.data.preprocess import preprocess
from ..tasks.data.quality import diagnose, report_quality, track_quality
from ..tasks.data.validate import validate_cleaned, validate_raw
from ..tasks.runs.site_run import SiteRun, site_run
from ..tasks.tracking.tracker import Run, tracked_run
from .declaring import site_flow


@dataclass(frozen=True)
class CheckResult:
    findings: list[Finding]  # each has a `level`, a `topic` and a `text`; most severe first
    blocker: str | None  # why training would stop, and the remedy
    report: Path


@site_flow("check")
def check(site: Path, workspace: Path | None = None) -> CheckResult:
    """Read and validate a site's data, and report on its quality.

    Args:
        site: Path of the site file.
        workspace: Folder that holds Fahsai's state.
    """
    with site_run(site, workspace) as run:
        readings = ingest(run)
        with tracked_run(run, "check") as tracked:
            quality = check_data(run, readings, tracked)
            report = report_quality(run, quality, tracked)
    return CheckResult(quality.findings, quality.blocker, report)


def check_data(run: SiteRun, readings: Readings, tracked: Run) -> Quality:
    """validate -> preprocess -> validate -> diagnose"""
    raw_checks = validate_raw(run.site, readings)
    history = preprocess(run, readings)
    quality = diagnose(history, raw_checks + validate_cleaned(history))
    track_quality(run, quality, tracked)
    return quality
