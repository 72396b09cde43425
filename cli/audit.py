"""`fahsai audit`"""

from pathlib import Path
from typing import Annotated

import typer

from .options import SitesArgument, WorkspaceOption, option, split_names
from .terminal import print_table, progress


def audit(
    sites: SitesArgument,
    forecasts: Annotated[
        list[Path] | None,
        option("FILE", "A file of forecasts; repeat to compare. By default the latest backtest."),
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="Audit the stored live forecasts.")] = False,
    out: Annotated[
        Path | None, option("DIR", "Write report.html, scores.csv and the other tables here.")
    ] = None,
    coverage: Annotated[
        float, option("SHARE", "Coverage of the intervals and reserve; 0.9 (or 90) by default.")
    ] = 0.9,
    models: Annotated[str | None, option("A,B", "Audit only these models or versions.")] = None,
    since: Annotated[str | None, option("DATE", "Score intervals from this local time.")] = None,
    until: Annotated[str | None, option("DATE", "Score intervals before this local time.")] = None,
    apply: Annotated[
        Path | None, option("FILE", "Add prediction intervals to new forecasts, in applied.csv.")
    ] = None,
    column: Annotated[
        list[str] | None,
        option("ROLE=NAME", "Name a file's column, as in issue_time=Run; repeatable."),
    ] = None,
    timezone: Annotated[
        str | None, option("ZONE", "Zone of timestamps without an offset; the site's by default.")
    ] = None,
    label: Annotated[
        str | None, option("start|end|instant", "What a timestamp marks; start by default.")
    ] = None,
    resolution: Annotated[
        str | None,
        option("LENGTH", "Length of an interval, such as 30min; by default their spacing."),
    ] = None,
    unit: Annotated[
        str | None, option("NAME", "Unit of the forecasts; by default the file's, or the site's.")
    ] = None,
    date_order: Annotated[
        str | None, option("dmy|mdy|ymd", "Order of day, month and year, if it is unclear.")
    ] = None,
    sheet: Annotated[
        str | None, option("NAME", "Sheet of a workbook; by default its longest.")
    ] = None,
    encoding: Annotated[
        str | None, option("NAME", "Encoding of a text file, such as cp874.")
    ] = None,
    decimal: Annotated[str | None, option(".|,", "Decimal mark, if 1,234 is unclear.")] = None,
    days_ahead: Annotated[
        int | None, option("N", "In a wide file, days from a row's date to the day forecast.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Find when forecasts are wrong, by how much, and what reserve to hold."""
    from ..forecasting.audit.options import AuditOptions, FileOptions, checked
    from ..forecasting.base.errors import ReadError
    from ..forecasting.site import load_site
    from ..servers.session import flow_session

    names = split_names(models)
    options = checked(AuditOptions, coverage=coverage, models=names, since=since, until=until)
    file_options = checked(
        FileOptions,
        column=_names_by_role(column or []),
        timezone=timezone,
        label=label,
        resolution=resolution,
        unit=unit,
        date_order=date_order,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        days_ahead=days_ahead,
    )
    for site in sites:  # refuse mistakes before any server starts
        options.period(load_site(site).timezone)
    for path in filter(None, [*(forecasts or []), apply]):
        if not path.is_file():
            raise ReadError(f"There is no file {path}. Check the path.")
    with flow_session(workspace) as opened:
        from .. import flows

        result = flows.audit(
            sites[0].absolute(),
            opened.root,
            forecasts=[path.absolute() for path in forecasts or []],
            live=live,
            apply=apply and apply.absolute(),
            out=out and out.absolute(),
            other_sites=[path.absolute() for path in sites[1:]],
            file_options=file_options,
            **options.model_dump(),
        )
    titles = {"site": "Site", "model": "Model", "n": "Scored", "nrmse": "NRMSE %", "nmbe": "NMBE %"}
    scores = result.tables["scores"]
    print_table(scores.loc[scores["by"] == "all", list(titles)].rename(columns=titles))
    print()
    for finding in result.findings:
        if finding.level == "info":
            print(finding.text)
        else:
            progress.warning("%s", finding.text)
    print(f"\nReport: {result.report}")
    if apply:
        print(f"Forecasts with intervals: {result.report.with_name('applied.csv')}")


def _names_by_role(pairs: list[str]) -> dict[str, list[str]]:
    from ..forecasting.base.errors import SiteError

    names: dict[str, list[str]] = {}
    for pair in pairs:
        role, _, name = pair.partition("=")
        if not name:
            raise SiteError(f"--column: write {pair!r} as ROLE=NAME, as in forecast=Power.")
        names.setdefault(role.strip(), []).append(name)
    return names
