"""Analyse the errors of our forecasts, or of anyone's."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from prefect import flow

from ..forecasting.audit.options import AuditOptions, FileOptions, checked
from ..forecasting.audit.reading.files import files_by_site
from ..forecasting.audit.report.findings import summary
from ..forecasting.base.errors import SiteError
from ..forecasting.base.findings import Finding
from ..forecasting.reading.tables.containers import find_files
from ..forecasting.site import load_site
from ..forecasting.storage.workspace import locked
from ..tasks.audit import (
    analyse,
    check_folder,
    gather_forecasts,
    tabulate,
    track_audit,
    write_audit,
)
from ..tasks.ingest import ingest
from ..tasks.preprocess import preprocess
from ..tasks.site_run import SiteRun, site_run
from ..tasks.tracking.tracker import tracked_run
from .run_names import run_name


@dataclass(frozen=True)
class AuditResult:
    findings: list[Finding]
    tables: dict[str, pd.DataFrame]  # by the name of their file, such as `scores` or `reserve`
    report: Path  # the tables lie beside it


@flow(name="audit", flow_run_name=run_name, persist_result=False)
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

    Args:
        site: Path of the site file.
        workspace: Folder that holds Fahsai's state.
        forecasts: Files of forecasts. With none, and without `live`, the latest backtest.
        live: Audit the forecasts that Fahsai issued and stored.
        coverage: Share of outcomes that the intervals and the reserve are to hold.
        models: Audit only these models or versions.
        since: Score targets from this local date or time.
        until: Score targets before this local date or time.
        apply: A file of new point forecasts to put the fitted intervals around.
        out: Folder for the report and the tables. Empty means the workspace.
        other_sites: Site files to compare with.
        file_options: What the files of forecasts do not make plain.
    """
    options = checked(AuditOptions, coverage=coverage, models=models, since=since, until=until)
    file_options = file_options or FileOptions()
    with site_run(site, workspace) as first:
        runs = [first, *(SiteRun(load_site(path), first.workspace) for path in other_sites or [])]
        folder = out or first.folder.path / "audit"
        shares = _plan(runs, forecasts or [], apply, folder, file_options)
        new = gather_forecasts(first, [apply], False, file_options) if apply else []
        audits = []
        for run, files in zip(runs, shares, strict=True):
            gathered = gather_forecasts(run, files, live, file_options)
            audits.append(analyse(preprocess(run, ingest(run)), gathered, options))
        tables = tabulate(audits, new)
        with locked(first.folder.lock("audit")):
            report = write_audit(audits, tables, folder)
            for run, audited in zip(runs, audits, strict=True):
                with tracked_run(run, "audit") as tracked:
                    track_audit(audited, tables, report, options, tracked)
    return AuditResult(summary(audits), tables, report)


def _plan(
    runs: list[SiteRun], files: list[Path], apply: Path | None, folder: Path, options: FileOptions
) -> list[list[Path]]:
    """Each site's files, once the request is known to make sense."""
    sites = [run.site for run in runs]
    if len({site.name for site in sites}) < len(sites):
        raise SiteError("Two of the sites have the same name. Give each its own.")
    if apply and len(sites) > 1:
        raise SiteError("--apply takes the forecasts of one site. Audit that site alone.")
    sources = (f for s in sites for source in s.sources for f in find_files(s.folder, source.path))
    check_folder(folder, [*files, *([apply] if apply else []), *sources])
    shares = files_by_site(files, sites, options)
    for site, share in zip(sites, shares, strict=True):
        if files and not share:
            raise SiteError(f"None of the files is for {site.name}. Add one, or leave it out.")
    return shares
