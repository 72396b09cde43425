"""`fahsai init`."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ..forecasting.base.errors import FahsaiError, SiteError, did_you_mean
from .options import WorkspaceOption
from .terminal import progress

_KINDS = ("solar", "load", "peak")


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def init(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Exports.", show_default=False)
    ],
    out: Annotated[Path, _option("SITE", "The site file to write.")],
    kind: Annotated[str | None, _option("K", "solar, load or peak; guessed by default.")] = None,
    name: Annotated[str | None, _option("TEXT", "The site's name; from SITE by default.")] = None,
    timezone: Annotated[str | None, _option("ZONE", "Such as Asia/Bangkok.")] = None,
    latitude: Annotated[float | None, _option("DEG", "Degrees north (solar).")] = None,
    longitude: Annotated[float | None, _option("DEG", "Degrees east (solar).")] = None,
    capacity: Annotated[str | None, _option("POWER", 'Such as "8 kW" (solar).')] = None,
    country: Annotated[str | None, _option("CODE", "Such as TH, for holidays (load).")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet to read in workbooks.")] = None,
    encoding: Annotated[str | None, _option("NAME", "If column names come out garbled.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace SITE if it exists.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Draft a commented site file from exports."""
    from ..forecasting.base.files import write_text
    from ..forecasting.reading.drafting import draft
    from ..forecasting.reading.tables.containers import find_files
    from ..forecasting.site.source import known_encoding

    # Windows shells leave globs to the program.
    found = [file for given in files for file in find_files(Path(), str(given))]
    if out.is_dir() or out.resolve() in {file.resolve() for file in found}:
        raise SiteError(f"--out: {out} is a folder or a data file. Name a file such as site.yaml.")
    if out.exists() and not force:
        raise SiteError(f"{out} exists already. Choose another --out, or replace it with --force.")
    if kind not in (None, *_KINDS):
        raise SiteError(f"--kind: there is no kind {kind!r}. {did_you_mean(kind, _KINDS)}")
    try:
        known_encoding(encoding)
    except ValueError as error:
        raise SiteError(f"--encoding: {error}") from None
    stated = {"name": name or _name_from(out), "kind": kind, "timezone": timezone}
    stated |= {"capacity": capacity, "country": country}
    numbers = {"latitude": latitude, "longitude": longitude}
    given = {key: value for key, value in (stated | numbers).items() if value is not None}
    for key, value in given.items():
        if problem := _problem(key, value):
            raise SiteError(f"--{problem}")

    exports = draft.survey_files(found, out.parent, sheet, encoding)
    kind = kind or draft.likely_kind(exports)
    needed = draft.needed_keys(exports, kind)
    for key in needed:
        if key not in given and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
            given |= _ask(key, draft.QUESTIONS[key])
    options = {key: value for key, value in (("sheet", sheet), ("encoding", encoding)) if value}
    write_text(out, draft.draft_site(exports, kind, given, options))

    if lacking := [key for key in needed if key not in given]:
        print(f"Wrote {out}. Fill in {', '.join(lacking)}, check each {draft.GUESS}, then run:")
    else:
        _try_out(out)
        print(f"Wrote {out}. Check each {draft.GUESS} in it, then run:")
    print(f'  fahsai check "{out}"')


def _name_from(out: Path) -> str:
    stem = out.absolute().parent.name if out.stem == "site" else out.stem
    name = re.sub(r"[^\w\u0e00-\u0e7f]+", "-", stem).strip("-_")[:64]
    return "site" if _problem("name", name) else name


def _problem(key: str, value: Any) -> str:
    """What a site file would have against one key's value."""
    from pydantic import ValidationError

    from ..forecasting.base.settings import explain
    from ..forecasting.site import Site

    try:
        Site.model_validate({key: value})
    except ValidationError as error:
        return next(
            (line for line in explain(error).splitlines() if line.startswith(f"{key}:")), ""
        )
    return ""


def _ask(key: str, question: str) -> dict[str, Any]:
    while answer := typer.prompt(f"{key} ({question})", "", show_default=False, err=True).strip():
        if not (problem := _problem(key, answer)):
            return {key: float(answer) if key in ("latitude", "longitude") else answer}
        print(problem, file=sys.stderr)
    return {}


def _try_out(site: Path) -> None:
    """Read the draft as it stands, and say what is wrong with it."""
    from ..forecasting.reading.sources.all_sources import read_sources
    from ..forecasting.site import load_site

    try:
        for finding in read_sources(load_site(site)).findings:
            if finding.level != "info":
                progress.warning(finding.text)
    except FahsaiError as error:
        progress.warning(f"the draft needs a change: {error}")
