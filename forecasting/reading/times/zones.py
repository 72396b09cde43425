"""What a table says about its clock: in a column, in the time's header, or above the header."""

import re
from dataclasses import replace
from functools import cache
from zoneinfo import available_timezones

import numpy as np

from ..tables import nem12
from ..tables.table import Table, distinct
from ..text.cells import EMPTY, WORDS, fold, kind_of
from ..text.dates import HOUR, MINUTE, NONE, SECOND, parse_clock, plain
from .clock import changes_around, locate, offset_at
from .stamps import DateHints, Stamps

Zone = str | int  # an IANA name, or a fixed offset [ns]

# Matched against whole names, after `fold`. A plain "zone" or "offset" may be anything.
_ZONE_KEY = re.compile(
    r"(timezone|tz|zeitzone|เขตเวลา)(name|offset|abbr\w*)?|(utc|gmt|tz)offset\w*|offset(to|from)?utc"
)
_SUMMER_KEY = re.compile(r"(is)?dst(flag)?|repeatedhour(flag)?")
_UTC_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])\s*([-+]\d\d?(?::?\d\d|\.\d+)?)?")
# "All times are in UTC", but not the "10:31 UTC" at which the file was made.
_UTC_NOTE = re.compile(
    r"(?:time|date|stamp|hour).*?\b(?:in|are|is|reference|standard|basis)\W+"
    r"((?:utc|gmt)\b(?: ?[-+][\d:.]*\d)?|(?:coordinated )?universal time)"
)
_PAIRS = re.compile(r"\b([cew]et) ?/ ?[cew]est\b")


@cache
def _iana_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones() if "/" in name}


def _offset(text: str, zone: str = "UTC") -> int:
    return parse_clock(f"0:00 {text}", zone).offset


def _zone_within(text: str) -> Zone | None:
    """The zone that a phrase such as "Time (UTC+7)" names."""
    text = plain(text)
    for name in re.findall(r"(?:a[a-z]{3,}|europe|pacific|indian|etc|us)/[\w/+-]+", text):
        if name in _iana_names():
            return _iana_names()[name]
    if pair := _PAIRS.search(text):
        return pair[1].upper()
    if not (match := _UTC_NAME.search(text)) or (match[1] and re.search(r"\) *\w", text)):
        return None  # "(UTC+01:00) Amsterdam" names a zone that keeps summer time
    if not match[1]:
        return None if "local" in text else 0
    offset = round(float(match[1]) * HOUR) if "." in match[1] else _offset(match[1])
    return None if offset == NONE else offset


def _zone_of(cell: str, zone: str) -> Zone | None:
    """The zone in a cell of its own: a name, an abbreviation, or an offset in any usual unit."""
    text = plain(cell).removesuffix("e0")
    if re.fullmatch(r"[-+]?(0|[1-9]\d*)(\.\d+)?", text):
        for unit, most in ((HOUR, 14), (MINUTE, 14 * 60), (SECOND, 14 * 3600)):
            if abs(float(text)) <= most:
                offset = round(float(text) * unit)
                return offset if offset % (15 * MINUTE) == 0 else None
    signed = re.sub(r"^(?=\d)", "+", re.sub(r"(?<=:\d\d):00$", "", text))
    offset = _offset(signed, zone)
    return _zone_within(text) if offset == NONE else offset


def header_zone(table: Table, columns: tuple[int, ...]) -> Zone | None:
    """The zone in the header of a time's columns."""
    headings = [table.headings[column] for column in columns]
    return _zone_within(" ".join(cell for h in headings for cell in (h.written, *h.below)))


def noted_zones(table: Table, columns: tuple[int, ...], zone: str) -> list[Zone]:
    """The zones that metadata gives, at a word such as "Time Zone" or in a remark. Names first."""
    if any(_ZONE_KEY.fullmatch(fold(table.names[n])) for n in zone_columns(table)):
        return []
    found = []
    for row, below in zip(table.preamble, [*table.preamble[1:], ()], strict=False):
        for n, cell in enumerate(row):
            key, *value = re.split("[:=]", cell.lstrip("#/ "), maxsplit=1)
            if _ZONE_KEY.fullmatch(fold(key)):
                beside = (*value, *row[n + 1 : n + 2], *below[n : n + 1])
                found += [_zone_of(text, zone) for text in beside if text.strip()]
    if not found and not any("local" in fold(table.names[n]) for n in columns):
        notes = (_UTC_NOTE.search(plain(" ".join(row))[:300]) for row in table.preamble)
        found = [0 if "universal" in note[1] else _zone_within(note[1]) for note in notes if note]
    return sorted((one for one in found if one is not None), key=lambda one: isinstance(one, int))


def zone_columns(table: Table) -> list[int]:
    """The columns that give each row's zone, or mark summer time."""
    return [
        n
        for n, heading in enumerate(table.headings)
        if any(key.fullmatch(fold(heading.name)) for key in (_ZONE_KEY, _SUMMER_KEY))
        and len(heading.below) < 2  # metadata has its value below it, and then a column's name
    ]


def on_own_clock(
    stamps: Stamps, table: Table, columns: tuple[int, ...], hints: DateHints
) -> Stamps:
    """Stamps without an offset, with what the table says elsewhere, unless the user said else."""
    if stamps.offset is not None or stamps.months:
        return stamps
    zone = header_zone(table, columns)
    if table.form == nem12.FORM and nem12.IN_MARKET.match(hints.zone):
        zone = nem12.MARKET_ZONE
    if zone is None:
        for column in zone_columns(table):
            stamps = _with_column(stamps, table, column, hints)
        zone = next(iter(noted_zones(table, columns, hints.zone)), None)
        # An offset that the site has for part of the year may be just that of the day of export.
        if isinstance(zone, int) and abs(zone) in abs(changes_around(stamps.wall, hints.zone)[1]):
            zone = None
    if zone is None or hints.zone_is_stated or stamps.offset is not None:
        return stamps
    if isinstance(zone, str):
        return replace(stamps, zone=zone)
    return replace(stamps, offset=np.full(len(stamps.wall), zone))


def on_clock_of(end: Stamps, start: Stamps, zone: str) -> Stamps:
    """Ends without an offset take their start's, unless that is the zone's, which may change."""
    if end.offset is not None or start.offset is None:
        return replace(end, zone=start.zone)
    known = (start.wall != NONE) & (start.offset != NONE)
    usual = offset_at(np.where(known, start.wall - start.offset, 0), zone)
    return replace(end, offset=np.where(usual == start.offset, NONE, start.offset))


def _with_column(stamps: Stamps, table: Table, column: int, hints: DateHints) -> Stamps:
    codes, written = distinct(table.text(column))
    cells = written.to_pylist()
    if _SUMMER_KEY.fullmatch(fold(table.names[column])):
        marks = np.array([plain(cell) in ("y", "yes", "1", "true") for cell in cells], bool)
        return replace(stamps, marked=marks[codes]) if marks.any() else stamps
    zones = [None if kind_of(cell) == EMPTY else _zone_of(cell, hints.zone) for cell in cells]
    offsets = np.array([one if isinstance(one, int) else NONE for one in zones], np.int64)[codes]
    for code, name in enumerate(zones):
        if isinstance(name, str) and name != hints.zone:
            wall = stamps.wall[codes == code]
            utc = locate(Stamps(wall), name).utc
            offsets[codes == code] = np.where(utc == NONE, NONE, wall - utc)
    given = offsets[offsets != NONE]
    own = changes_around(stamps.wall, hints.zone)[1]
    foreign = not np.isin(given, own).all()
    if foreign and np.isin(-given, own).all():  # JavaScript and POSIX count westwards
        offsets[offsets != NONE], foreign = -given, False
    if stamps.offset is not None or not len(given) or (foreign and hints.zone_is_stated):
        return stamps
    return replace(stamps, offset=offsets)


def unused_zone_note(table: Table, columns: tuple[int, ...], stamps: Stamps, zone: str) -> str:
    """What the table says of its clock that was not followed, and the remedy; empty if nothing."""
    if stamps.offset is not None or stamps.months or not len(table):
        return ""
    zone = stamps.zone or zone
    for column in zone_columns(table):
        cell = table.text(column)[0].as_py()
        if kind_of(cell) == WORDS and len(cell) > 5 and _zone_of(cell, zone) is None:
            return f"names the unknown zone {cell[:60]!r}. Give the source its timezone"
    header = "" if stamps.zone else " ".join(table.names[column] for column in columns)
    words = re.findall(r"\b[A-Z]{1,3}T\b", header)
    hinted = (*noted_zones(table, columns, zone), *(_zone_of(word, zone) for word in words))
    offset = next((one for one in hinted if isinstance(one, int)), None)
    if offset is None or offset % HOUR:
        return ""
    wall = stamps.wall[stamps.wall != NONE]
    if (locate(Stamps(wall), zone).utc == wall - offset).all():
        return ""
    return f"names a fixed offset. Give the source timezone: Etc/GMT{-offset // HOUR:+d}"
