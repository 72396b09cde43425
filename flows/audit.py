"""Analyse the errors of our forecasts, or of anyone's."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..forecasting.audit.options import AuditOptions, FileOptions, checked
from ..forecasting.audit.reading.files import files_by_site
from ..forecasting.audit.report.findings import summary
from ..forecasting.base.errors import SiteError, for_caller
from ..forecasting.base.findings import Finding
from ..forecasting.reading.tables.containers import find_files
from ..forecasting.site import load_site
from ..forecasting.site.source import FileSource
from ..forecasting.storage.workspace import locked
from ..tasks.audit import (
    analyse,
    check_folder,
    gather_forecasts,
    tabulate,
    track_audit,
    write_audit,
)
from ..tasks.data.ingest import ingest
from ..tasks.data.preprocess import preprocess
from ..tasks.runs.site_run import SiteRun, site_run
from ..tasks.tracking.tracker import tracked_run
from .declaring import site_flow


@dataclass(frozen=True)
class AuditResult:
    """What an audit found.

    Attributes:
        findings: What the command prints. Each has a `level`, a `topic` and a `text`.
        tables: By file name without `.csv`, such as `scores` or `reserve`. docs/audit.md lists
            their columns and units. A table that would have no rows is absent.
        report: The HTML report. The tables are CSV files in the same folder.
    """

    findings: list[Finding]
    tables: dict[str, pd.DataFrame]
    report: Path


@site_flow("audit")
def audit(
    site: Path,
    workspace: Path | None = None,
    forecasts: list[Path] | None = None,
    live: bool = False,
    coverage: float = 0.9,
    models: list[str] | None = None,
    since: str | None = None,
    until: str | None = None,
    apply: Path | None = None,
    out: Path | None = None,
    other_sites: list[Path] | None = None,
    file_options: FileOptions | None = None,
) -> AuditResult:
    """Find when forecasts are wrong, by how much, and what reserve to hold.

    The method follows J. Songsiri, Error analysis of solar power forecasting in Thailand's solar
    farms (2020). Error is forecast minus measured. The site does not have to be trained.

    Args:
        site: Path of the site file. Its sources give the measurements.
        workspace: Folder that holds Fahsai's state.
        forecasts: Files of forecasts. With none, and without `live`, the latest backtest.
        live: Audit the forecasts that Fahsai issued and stored.
        coverage: Of the prediction intervals: 0.5 to 0.999, or 50 to 99.9 in percent. At 0.9, the
            upward and the downward reserve should each be exceeded 5 % of the time.
        models: Audit only these models, or versions as MODEL@VERSION.
        since: Score only intervals that start at or after this local date or time (ISO 8601).
        until: Score only intervals that start before this local date or time (ISO 8601).
        apply: A file of new point forecasts. They get prediction intervals, in the table `applied`.
        out: Folder for the report and the tables. Empty means the site's folder in the workspace.
        other_sites: Site files to compare with.
        file_options: How to read the files of forecasts, where that cannot be detected.

    Returns:
        The findings, the tables and the path of the report.

    Raises:
        FahsaiError: An option or a file is wrong, or no forecast can be scored.
    """
    options = checked(AuditOptions, coverage=coverage, models=models, since=since, until=until)
    file_options = file_options or FileOptions()
    with site_run(site, workspace) as first:
        runs = [first, *(SiteRun(load_site(path), first.workspace) for path in other_sites or [])]
        folder = out or first.folder.path / "audit"
        site_files = _plan(runs, forecasts or [], apply, folder, file_options)
        new = gather_forecasts(first, [apply], False, file_options) if apply else []
        audits = []
        for run, files in zip(runs, site_files, strict=True):
            gathered = gather_forecasts(run, files, live, file_options)
            audits.append(analyse(preprocess(run, ingest(run)), gathered, options))
        tables = tabulate(audits, new)
        with locked(first.folder.lock("audit")):
            report = write_audit(audits, tables, folder)
            for run, audited in zip(runs, audits, strict=True):
                with tracked_run(run, "audit") as tracked:
                    track_audit(audited, tables, report, options, tracked)
    findings = [replace(found, text=for_caller(found.text)) for found in summary(audits)]
    return AuditResult(findings, tables, report)


def _plan(
    runs: list[SiteRun], files: list[Path], apply: Path | None, folder: Path, options: FileOptions
) -> list[list[Path]]:
    """Check the request, and give each site's files of forecasts."""
    sites = [run.site for run in runs]
    if len({site.name for site in sites}) < len(sites):
        paths = ", ".join(str(site.path) for site in sites)
        raise SiteError(f"Two of the sites in {paths} have the same name. Change one `name`.")
    if apply and len(sites) > 1:
        raise SiteError("--apply takes the forecasts of one site. Audit that site alone.")
    sources = (
        file
        for site in sites
        for source in site.sources
        if isinstance(source, FileSource)
        for file in find_files(site.folder, source.path)
    )
    check_folder(folder, [*files, *([apply] if apply else []), *sources])
    site_files = files_by_site(files, sites, options)
    for site, own_files in zip(sites, site_files, strict=True):
        if files and not own_files:
            raise SiteError(
                f"None of the files is for {site.name}. Add its forecasts with --forecasts FILE, "
                "or leave that site out."
            )
    return site_files
