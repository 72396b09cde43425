"""`fahsai init`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..forecasting.base.errors import FahsaiError, SiteError, did_you_mean
from .options import WorkspaceOption, option
from .terminal import progress

if TYPE_CHECKING:
    from ..forecasting.reading.drafting.entries import Question
    from ..forecasting.site.unfilled import Unfilled

_KINDS = ("solar", "load", "peak")
_WEATHER_HELP = (
    "open-meteo, to use its weather forecasts. The site's coordinates are sent to it. Its free "
    "service is for non-commercial use."
)
_STAND_INS = {"timezone": "UTC", "latitude": 0, "longitude": 0, "capacity": "1 kW"}


def init(
    files: Annotated[
        list[Path],
        typer.Argument(
            default_factory=list,
            metavar="[FILE]...",
            help="Exports. A new solar plant needs none, with --weather.",
            show_default=False,
        ),
    ],
    out: Annotated[Path, option("SITE", "The site file to write.")],
    kind: Annotated[str | None, option("K", "solar, load or peak; guessed by default.")] = None,
    name: Annotated[str | None, option("TEXT", "The site's name; from SITE by default.")] = None,
    timezone: Annotated[str | None, option("ZONE", "Such as Asia/Bangkok.")] = None,
    latitude: Annotated[float | None, option("DEG", "Degrees north (solar).")] = None,
    longitude: Annotated[float | None, option("DEG", "Degrees east (solar).")] = None,
    capacity: Annotated[str | None, option("POWER", 'Such as "8 kW" (solar).')] = None,
    country: Annotated[str | None, option("CODE", "Such as TH, for holidays (load).")] = None,
    sheet: Annotated[str | None, option("NAME", "The sheet to read in workbooks.")] = None,
    encoding: Annotated[str | None, option("NAME", "If column names come out garbled.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace SITE if it exists.")] = False,
    workspace: WorkspaceOption = None,
    weather: Annotated[str | None, option("SERVICE", _WEATHER_HELP)] = None,
) -> None:
    """Draft a commented site file from exports."""
    from ..forecasting.base.files import write_text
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
    if weather not in (None, "open-meteo"):
        raise SiteError(f"--weather: there is no service {weather!r}. Write open-meteo.")
    try:
        known_encoding(encoding)
    except ValueError as error:
        raise SiteError(f"--encoding: {error}") from None
    stated = {"name": name or _name_from(out), "kind": kind, "timezone": timezone}
    stated |= {"capacity": capacity, "country": country, "weather": weather}
    numbers = {"latitude": latitude, "longitude": longitude}
    given = {key: value for key, value in (stated | numbers).items() if value is not None}
    for key, value in given.items():
        if problem := _problem(key, value):
            raise SiteError(f"--{problem}")

    text = _draft(found, out.parent, given, sheet, encoding)
    write_text(out, text)
    _report(out, text)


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


def _on_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _draft(
    files: list[Path], folder: Path, given: dict[str, Any], sheet: str | None, encoding: str | None
) -> str:
    from ..forecasting.reading.drafting import draft
    from ..forecasting.reading.times.stamps import DateHints

    if not files and given.get("kind", "solar") != "solar":
        raise SiteError(
            f"A {given['kind']} site needs readings. Name its files: fahsai init FILE..."
        )
    given = given | _ask_for_keys(["timezone"], given)
    hints = DateHints(given.get("timezone", "UTC"), monthly=given.get("kind") == "peak")
    exports = draft.survey_files(files, folder, sheet, encoding, hints)
    kind = given.get("kind") or draft.likely_kind(exports, given)
    if kind == "peak" and "weather" in given:
        raise SiteError("--weather: a monthly site cannot use it. Leave it out, or set --kind.")
    if kind != "peak" and "weather" not in given and _on_terminal():
        question = f"Use weather forecasts from Open-Meteo? {draft.WEATHER_TERMS} (y/N)"
        given |= {"weather": "open-meteo"} if _prompt(question).lower() in ("y", "yes") else {}
    if not files and "weather" not in given:
        raise SiteError(
            "Name the files with the readings. For a solar plant that has none yet, add "
            f"--weather open-meteo. {draft.WEATHER_TERMS}"
        )
    keys = [
        key for key in draft.needed_keys(exports, kind, "weather" in given) if key != "timezone"
    ]
    given |= _ask_for_keys(keys, given)
    options = {key: value for key, value in (("sheet", sheet), ("encoding", encoding)) if value}
    return draft.draft_site(exports, kind, given, options, _choose)


def _prompt(text: str) -> str:
    return str(typer.prompt(text, "", show_default=False, err=True)).strip()


def _ask_for_keys(keys: list[str], given: dict[str, Any]) -> dict[str, Any]:
    """On a terminal, ask for each that is not given until the answer is valid or empty."""
    from ..forecasting.reading.drafting.draft import QUESTIONS

    answers: dict[str, Any] = {}
    for key in keys:
        while (
            key not in given and _on_terminal() and (answer := _prompt(f"{key} ({QUESTIONS[key]})"))
        ):
            if not (problem := _problem(key, answer)):
                answers[key] = float(answer) if key in ("latitude", "longitude") else answer
                break
            print(problem, file=sys.stderr)
    return answers


def _choose(question: "Question") -> str | None:
    """On a terminal, ask for one of the choices, by its number or its text."""
    if not _on_terminal():
        return None
    numbered = {str(n): choice for n, choice in enumerate(question.choices, 1)}
    shown = [question.text, *(f"  {n}. {choice}" for n, choice in numbered.items())]
    for line in shown:
        print("".join(c if c.isprintable() else " " for c in line), file=sys.stderr)
    while answer := _prompt("Its number, or Enter to decide later"):
        if answer in numbered or answer in question.choices:
            return numbered.get(answer, answer)
        if question.key == "timezone" and not _problem("timezone", answer):
            return answer
    return None


def _report(out: Path, text: str) -> None:
    """Say what the draft reads as it stands, and what is left to do."""
    from ..forecasting.reading.drafting.draft import WEATHER_TERMS
    from ..forecasting.site.unfilled import FILL_IN, unfilled_keys

    unfilled = unfilled_keys(text.encode())
    _try_out(out, text, unfilled)
    if re.search("(?m)^weather:", text):
        print(WEATHER_TERMS)
    if unfilled:
        print(f"Wrote {out}. These lines are marked {FILL_IN}:")
        print(*(f"  line {one.line}, {one.key}: {one.question}" for one in unfilled), sep="\n")
        print("Complete them, check each GUESS, then run:")
    else:
        print(f"Wrote {out}. Check each GUESS in it, then run:")
    command = "check" if re.search("(?m)^sources:", text) else "train"
    print(f'  fahsai {command} "{out}"')


def _try_out(out: Path, text: str, unfilled: "list[Unfilled]") -> None:
    """Read the sources. The site's own keys may be open: they do not change the figures."""
    import yaml

    from ..forecasting.reading.drafting.summary import summary
    from ..forecasting.reading.sources.all_sources import read_sources
    from ..forecasting.site import make_site

    content = yaml.safe_load(text)
    stand_ins = {key: value for key, value in _STAND_INS.items() if content.get(key, "") is None}
    if len(unfilled) > len(stand_ins):
        return
    try:
        site = make_site(content | stand_ins, out)
        readings = read_sources(site, weather=False)
    except FahsaiError as error:
        progress.warning(f"the draft needs a change: {error}")
        return
    for finding in readings.findings:
        if finding.level != "info" and not stand_ins:
            progress.warning(finding.text)
    for line in summary(site, readings):
        print(line)
