"""Gather forecasts, analyse their errors, and publish the audit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..forecasting.audit.analysis import TABLES, SiteAudit, audit_site, audit_tables
from ..forecasting.audit.applying import apply_intervals
from ..forecasting.audit.forecasts import Forecasts, named_apart, split_by_model
from ..forecasting.audit.options import AuditOptions, FileOptions
from ..forecasting.audit.reading.files import in_site_unit, read_forecasts
from ..forecasting.audit.report.findings import summary
from ..forecasting.base.errors import DataError, SiteError
from ..forecasting.base.files import require_folder, write_text
from ..forecasting.base.findings import Finding
from ..forecasting.data.history import History
from ..forecasting.models.table import to_csv
from ..forecasting.storage.forecasts import ForecastStore
from ..forecasting.storage.trainings import BACKTEST, StoredModel
from .runs.artifacts import show
from .runs.site_run import SiteRun
from .runs.stage import say, stage
from .tracking.tracker import Run

REPORT = "report.html"
APPLIED = "applied"


@stage("ingest", "forecasts")
def gather_forecasts(
    run: SiteRun, files: Sequence[Path], live: bool, options: FileOptions
) -> list[Forecasts]:
    """The files' forecasts and the live ones, as asked; with neither, the latest backtest."""
    parts = [part for path in files for part in read_forecasts(path, run.site, options)]
    for note in dict.fromkeys(f.text for p in parts for f in p.findings if f.level == "info"):
        say(note)
    if live:
        parts += _live_forecasts(run)
    return named_apart(parts or _latest_backtest(run))


def _live_forecasts(run: SiteRun) -> list[Forecasts]:
    stored = ForecastStore(run.folder).read(run.site.timezone)
    if stored.empty:
        raise DataError(
            f"{run.site.name} has no stored forecasts in {run.workspace.root}. `fahsai forecast` "
            "stores each one that it issues."
        )
    return split_by_model(in_site_unit(stored, run.site, "The workspace"), Path("live"))


def _latest_backtest(run: SiteRun) -> list[Forecasts]:
    champion = run.trainings.champion()
    training = run.trainings.latest(experiments=False) or run.trainings.latest()
    if champion and training and (training.is_experiment or champion.training > training.number):
        training = run.trainings.record(champion.training)  # an experiment that was promoted
    if training is None:
        raise DataError(
            f"{run.site.name} has no backtest in {run.workspace.root}. Run `fahsai train` first, "
            "or give forecasts with --forecasts FILE."
        )
    if not any(model.scores.get("n") for model in training.models):
        raise DataError(
            f"The last training of {run.site.name} had too little data for a backtest. Train it "
            "with --test-from DATE, or audit --live or --forecasts FILE."
        )
    say(f"{run.site.name}: auditing the backtest of training {training.number}")
    path = run.trainings.folder(training.number) / BACKTEST
    return [
        _marked(part, training.number, champion)
        for part in read_forecasts(path, run.site, FileOptions())
    ]


def _marked(part: Forecasts, training: int, champion: StoredModel | None) -> Forecasts:
    """Mark the champion's model, and warn of a backtest that is not the champion's own."""
    part = replace(part, in_use=champion is not None and part.model == champion.name)
    if champion and part.in_use and champion.training == training:
        return part
    text = f"This is the backtest of {training}-{part.model}, which is not in use. " + (
        f"The champion is {champion.version}, and its errors and reserve may differ. To audit "
        "the forecasts that it issued, use --live."
        if champion
        else "The site has no champion."
    )
    return replace(part, findings=(*part.findings, Finding("warning", "not_in_use", text)))


@stage("analyse")
def analyse(history: History, forecasts: Sequence[Forecasts], options: AuditOptions) -> SiteAudit:
    count = sum(len(part.table) for part in forecasts)
    say(f"{history.site.name}: analysing the errors of {count:,} forecasts")
    return audit_site(history, forecasts, options)


@stage("tabulate")
def tabulate(audits: Sequence[SiteAudit], new: Sequence[Forecasts]) -> dict[str, pd.DataFrame]:
    """The audit's tables, and `applied` if there are `new` forecasts for its first site."""
    return audit_tables(audits) | ({APPLIED: apply_intervals(audits[0], new)} if new else {})


def check_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a place for the results where they would replace something that the audit reads."""
    require_folder(folder)
    results = {(folder / f"{name}.csv").resolve() for name in (*TABLES, APPLIED)}
    for path in inputs:
        if path.resolve() in results:
            raise SiteError(f"The audit would write over {path}. Give --out another folder.")


@stage("report", "audit")
def write_audit(
    audits: Sequence[SiteAudit], tables: Mapping[str, pd.DataFrame], folder: Path
) -> Path:
    from ..forecasting.audit.report.sections import audit_report

    write_text(folder / REPORT, audit_report(audits))
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", to_csv(table))
    for name in set(TABLES) - set(tables):  # remove tables left by an earlier audit
        (folder / f"{name}.csv").unlink(missing_ok=True)
    return folder / REPORT


@stage("track", "audit")
def track_audit(
    audit: SiteAudit,
    tables: Mapping[str, pd.DataFrame],
    report: Path,
    options: AuditOptions,
    tracked: Run,
) -> None:
    """Log the first model's scores to the MLflow run, and each model's to a child run."""
    tracked.log_params(options.model_dump(exclude_defaults=True) | {"coverage": options.coverage})
    tracked.log_params({"model": audit.models[0].name})
    tracked.log_metrics(audit.models[0].headline())
    tracked.log_file(report)
    for name, table in tables.items():
        tracked.log_table(f"{name}.csv", table[table["site"] == audit.site.name])
    for model in audit.models:
        with tracked.tracker.start(model.name, "audited", tracked) as child:
            child.log_params({"model": model.name, "source": model.matched.forecasts.origin.name})
            child.log_metrics(model.headline())
    reserve = audit.models[0].reserve
    if len(reserve):
        reserve = reserve.loc[
            reserve["steps"] == "all", ["time_of_day", "reserve_up", "reserve_down"]
        ]
    show(audit.site, "audit", [f.text for f in summary([audit])], reserve, tracked.url)
