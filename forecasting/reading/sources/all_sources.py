"""Read all of a site's sources."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from ...base.errors import ReadError
from ...base.findings import Finding
from ...base.grid import parse_time
from ...data.readings import Readings
from ...site import Site
from ...site.reporting_units import reporting_unit
from ...site.source import AnySource, DatabaseSource, FileSource, FrameSource, Source
from ...site.variables import KNOWN
from ...weather.forecasts import with_weather
from ..tables.containers import find_files
from ..text import limits
from ..text.wording import counted
from ..times.outside_dates import IN_NAME
from ..times.stamps import DateHints
from ..values.series import Series, as_channels, joined, overlay
from . import cache as entries
from .channels import title_of
from .extract import Extract
from .outlier_dates import without_outlier_dates
from .source_channels import SourceChannels, curtailed_intervals, read_channels
from .source_database import read_database
from .source_files import ReadFile, read_files
from .source_frame import read_frame

Key = tuple[str, bool]  # a variable, and whether it is known ahead

_FINDINGS_PER_TOPIC = 3


@dataclass(frozen=True)
class _Parsed:
    """A source's files or rows as extracts, oldest first."""

    parts: Sequence[Extract]
    findings: Sequence[Finding]
    digests: Sequence[str]


def read_sources(
    site: Site,
    cache: Path | None = None,
    lenient: bool = False,
    *,
    workspace: Path | None = None,
    at: str | None = None,
    since: pd.Timestamp | None = None,
    weather: bool = True,
) -> Readings:
    """Read every source of a site, and its weather service.

    Where two sources give one variable at one time, the later source wins.

    Args:
        cache: A folder in which parsed files may be kept.
        lenient: For a forecast. A source that gives no part of the target and cannot be read
            gives empty channels and a warning, and the weather service gets less time.
        workspace: The folder whose subfolder `weather` keeps the service's answers. Without it
            they go into `cache`, and without either they are not kept.
        at: The issue time that needs weather: ISO 8601 or `now`. By default, weather is fetched
            for the time of the readings, and up to now if they ended in the last six weeks.
        since: Earlier rows are not needed. Databases and the weather service then give few or
            none of them; files give all their rows.
        weather: False leaves out the weather service.
    """
    readings = _read_listed_sources(site, cache, lenient, since)
    return (
        add_weather(site, readings, workspace or cache, lenient, at, since) if weather else readings
    )


def add_weather(
    site: Site,
    readings: Readings,
    workspace: Path | None,
    lenient: bool,
    at: str | None,
    since: pd.Timestamp | None,
) -> Readings:
    """The last step of `read_sources`, with its arguments, for readings made without weather."""
    if not site.weather:
        return readings
    time = None
    if at:
        now = at.strip().lower() == "now"
        time = pd.Timestamp.now("UTC") if now else parse_time(at, site.timezone, "--at")
    return with_weather(site, readings, workspace and workspace / "weather", lenient, time, since)


def _read_listed_sources(
    site: Site, cache: Path | None, lenient: bool, since: pd.Timestamp | None
) -> Readings:
    merged: dict[Key, Series] = {} if site.sources else {(site.target, False): joined([])}
    findings: list[Finding] = []
    digests: list[Sequence[str]] = []
    curtailed: list[Series | None] = []
    for source in site.sources:
        try:
            parsed = _read(site, source, cache, since, lenient)
            read = _channels(site, source, parsed.parts)
        except ReadError as error:
            if not lenient or {site.target, "generation"} & set(source.columns):
                raise
            text = f"{source.title} was left out. {error}"
            parsed = _Parsed([], [Finding("warning", "source_left_out", text)], [])
            read = SourceChannels(dict.fromkeys(_keys(source), joined([])), None, [])
        findings += [*parsed.findings, *read.findings, *_merge(merged, read.series, source)]
        curtailed.append(read.curtailed)
        digests.append(parsed.digests)
    if cache:
        current = [entries.entry_path(cache, site.name, s, _hints(site, s)) for s in site.sources]
        entries.remove_others(cache, site.name, current)
    channels = as_channels(merged).items()
    return Readings(
        measured={name: frame for (name, ahead), frame in channels if not ahead},
        forecasts={name: frame for (name, ahead), frame in channels if ahead},
        findings=tuple(dict.fromkeys(findings)),
        fingerprint=_fingerprint(site, digests),
        curtailed=curtailed_intervals(curtailed),
    )


def _hints(site: Site, source: Source) -> DateHints:
    zone = source.timezone or site.timezone
    return DateHints(zone, source.date_order, site.grid.monthly, bool(source.timezone))


def _read(
    site: Site, source: AnySource, cache: Path | None, since: pd.Timestamp | None, urgent: bool
) -> _Parsed:
    """Each kind of source has its reader."""
    match source:
        case FileSource():
            return _parse(site, source, cache)
        case DatabaseSource():
            return _query(site, source, since, urgent)
        case FrameSource():
            rows = read_frame(source, _hints(site, source))
            parts, findings = _dated(source, [rows], "Name its time column with time.")
            return _Parsed(parts, _forms(source, parts) + findings, [])


def _parse(site: Site, source: FileSource, cache: Path | None) -> _Parsed:
    found = find_files(site.folder, source.path)
    common = os.path.commonpath([path.parent for path in found])
    paths = {path.relative_to(common).as_posix(): path for path in found}
    hints = _hints(site, source)
    entry = cache and entries.entry_path(cache, site.name, source, hints)
    known = entries.load(entry) if entry else {}
    files = read_files(paths, source, hints, known)
    if entry:
        entries.store(entry, files, known)

    parts = [part for file in files for part in file.extracts]
    parts, findings = _dated(source, parts, "Export it again.")
    parts, digests = _oldest_first(parts, files, paths)
    return _Parsed(parts, _abridged(_forms(source, parts) + findings), digests)


def _query(site: Site, source: DatabaseSource, since: pd.Timestamp | None, urgent: bool) -> _Parsed:
    rows, digest = read_database(source, site.folder, _hints(site, source), since, urgent)
    parts, findings = _dated(source, [rows], "Name its time column with time.")
    return _Parsed(parts, _forms(source, parts) + findings, [digest])


def _dated(
    source: Source, parts: list[Extract], remedy: str
) -> tuple[list[Extract], list[Finding]]:
    """The extracts that have rows, without far-off dates, and what was found in them."""
    findings = [finding for part in parts for finding in part.findings]
    parts = [part for part in parts if len(part)]
    if not parts:
        left_out = (finding.text for finding in findings if finding.topic == "file_left_out")
        raise ReadError(next(left_out, f"{source.title} has no rows with a date. {remedy}"))
    limits.refuse_above(sum(map(len, parts)), limits.MAX_ROWS, source.title, "rows")
    findings += _absent_columns(parts)
    parts, outliers = without_outlier_dates(source.title, parts)
    return parts, findings + outliers


def _absent_columns(parts: list[Extract]) -> list[Finding]:
    findings = []
    for reasons in zip(*(part.absent for part in parts), strict=True):
        if all(reasons):
            raise ReadError(reasons[0])
        findings += [
            Finding("warning", "absent_column", f"{reason} It counts as missing in that file.")
            for reason in filter(None, reasons)
        ]
    return findings


def _oldest_first(
    parts: list[Extract], files: list[ReadFile], paths: dict[str, Path]
) -> tuple[list[Extract], list[str]]:
    """By how far the data reaches; among equals by when the file was saved, then by its name."""
    file_of = {part.name: file for file in files for part in file.extracts}

    def age(part: Extract) -> tuple[int, float]:
        try:
            saved = paths[file_of[part.name].name].stat().st_mtime
        except OSError:
            saved = 0
        return int(part.arrays.get("issue", part.arrays["stamp"]).max()), saved

    parts = sorted(parts, key=age)
    names = [part.name if IN_NAME in part.form else "" for part in parts]
    return parts, [file_of[p.name].content_digest + n for p, n in zip(parts, names, strict=True)]


def _forms(source: Source, parts: list[Extract]) -> list[Finding]:
    findings = []
    for form in dict.fromkeys(part.form for part in parts):
        rows = [len(part) for part in parts if part.form == form]
        files = f" in {counted(len(rows), 'file')}" if len(parts) > 1 else ""
        text = f"{source.title}: {counted(sum(rows), 'row')}{files}; {form}."
        findings.append(Finding("info", "file", text))
    return findings


def _abridged(findings: list[Finding]) -> list[Finding]:
    """Keep the first few findings of each topic: a thousand daily files may all have it."""
    totals, seen = Counter(finding.topic for finding in findings), Counter[str]()
    kept = []
    for finding in findings:
        seen[finding.topic] += 1
        more = totals[finding.topic] - _FINDINGS_PER_TOPIC
        if seen[finding.topic] == _FINDINGS_PER_TOPIC and more:
            finding = replace(finding, text=f"{finding.text} There are {more:,} more like this.")
        if seen[finding.topic] <= _FINDINGS_PER_TOPIC:
            kept.append(finding)
    return kept


def _keys(source: Source) -> list[Key]:
    return [(v, False) for v in source.columns] + [(v, True) for v in source.forecasts]


def _channels(site: Site, source: Source, parts: Sequence[Extract]) -> SourceChannels:
    read = read_channels(site, source, parts)
    misspelt = [finding for variable, _ in _keys(source) for finding in _misspelt(variable)]
    return replace(read, findings=[*read.findings, *misspelt, *_assumed_known(source)])


def _merge(merged: dict[Key, Series], read: dict[Key, Series], source: Source) -> list[Finding]:
    """Lay a source's channels over those of the sources before it."""
    findings = []
    for key, series in read.items():
        merged[key], changed = overlay(merged.get(key, joined([])), series)
        if changed:
            text = (
                f"{title_of(source, *key)}: {counted(changed, 'conflict')} with an earlier source "
                "of it. The later source was kept; list last the one that you trust."
            )
            findings.append(Finding("warning", "conflicts", text))
    return findings


def _assumed_known(source: Source) -> list[Finding]:
    if not source.forecasts or source.issue_time:
        return []
    text = (
        f"{source.title} has no issue_time, so every value of its forecasts "
        f"({', '.join(source.forecasts)}) is assumed to have been known before the forecasts that "
        "use it. If values were revised later, scores will be too good."
    )
    return [Finding("info", "forecasts_assumed", text)]


def _misspelt(variable: str) -> list[Finding]:
    close = get_close_matches(variable.casefold(), KNOWN, n=1, cutoff=0.8)
    if variable in KNOWN or not close or variable.startswith(f"{close[0]}_"):
        return []
    text = (
        f"{variable!r} is not a variable that Fahsai knows, so it is an extra input without unit "
        f"conversion or checks. Did you mean {close[0]!r}?"
    )
    return [Finding("warning", "variable_name", text)]


def _fingerprint(site: Site, digests: Sequence[Sequence[str]]) -> str:
    hasher = hashlib.sha256(site.timezone.encode())
    for source, of_files in zip(site.sources, digests, strict=True):
        settings = source.model_dump_json(exclude={"path"}, exclude_defaults=True)
        units = [reporting_unit(site, v) for v in (*source.columns, *source.forecasts)]
        hasher.update(" ".join([settings, *units, *of_files]).encode())
    return hasher.hexdigest()
