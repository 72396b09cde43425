"""Find the columns that give a table's time, and read them together."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import ReadError
from .cells import CLOCK, DATE, EMPTY, NUMBER, fold, kind_of
from .dates import DAY, HOUR, MINUTE, NONE, SECOND
from .numbers import read_numbers
from .stamps import AmbiguousDates, DateHints, Stamps, SwappedDates, Times, parse_stamps
from .table import Table

SAMPLE_ROWS = 60

_PARTS = {
    "year": r"years?|yr|yyyy|yy|jahr|año|ano|année|annee|ปี(พ\.?ศ\.?|ค\.?ศ\.?)?|พ\.ศ\.?",
    "month": r"months?|mo|mon|monat|mes|mois|เดือน",
    "day": r"day|dy|dd|tag|dia|día|jour|วัน|วันที่",
    "doy": r"doy|dayofyear|julianday|jday",
    "hour": r"hours?|hr|hh|he|hour(ending|beginning)|hrend|stunde|hora|heure|uur|ชั่วโมง",
    "minute": r"minutes?|min|mi|mn|minuto|นาที",
    "second": r"seconds?|sec|ss|วินาที",
}
_LENGTHS = {"hour": (HOUR, 24), "minute": (MINUTE, 59), "second": (SECOND, 60)}
_TIME_WORDS = re.compile(
    r"time|date|stamp|epoch|unix|period|month|^(ts|dt|ds|t)$|datum|zeit|เวลา|วัน"
)
_END_WORDS = re.compile(
    r"(?<![a-z])end|end$|eind|stop|until|(^|[ _])(to|tot|bis|fin)($|[ _(])|สิ้นสุด|ถึง"
)
_UTC_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])\s*(?:([-+])(\d\d?)(?::?(\d\d))?)?")
_RANGE = (
    r"^(?P<first>.*?\d.*?)(?: (?:-|to|bis|ถึง) | ?[–—~] ?)(?P<last>.*\d.*)$",  # noqa: RUF001
    r"^(?P<first>.*\d:\d\d[^/]*)/(?P<last>\d{4}-.*)$",
    # Without spaces, 10:00-11:00 could be an offset; `_split_range` tells by how it varies.
    r"^(?P<first>.* \d\d?:\d\d)-(?P<last>\d\d?:\d\d)$",
)


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give each row's stamp, and those that give its end, if any."""

    start: tuple[int, ...]
    end: tuple[int, ...] = ()


def as_times(utc: Times) -> pd.DatetimeIndex:
    """Nanoseconds as times in UTC, without a copy."""
    return pd.DatetimeIndex(utc, dtype="datetime64[ns, UTC]", copy=False)


def find_time_columns(table: Table, exclude: Collection[int] = ()) -> TimeColumns:
    """The most finely varying time in the table, with its end where a second time gives that."""
    head = table.head(SAMPLE_ROWS)
    found = {group: _sample_times(head, group) for group in _time_groups(head, exclude)}
    found = {group: wall for group, wall in found.items() if (wall != NONE).any()}
    if not found:
        raise ReadError(
            f"{table.name}: no column of dates was found among {', '.join(table.names[:12])}. "
            "Name it with the source's time key, as in time: [Date, Time]."
        )
    variety = {group: len(np.unique(wall[wall != NONE])) for group, wall in found.items()}
    fine = [group for group in found if variety[group] >= 0.9 * max(variety.values())]
    for start, end in permutations(fine, 2):
        same_zone = _header_offset(table, start) == _header_offset(table, end)
        if same_zone and _is_end_of(found[start], found[end], [table.names[n] for n in end]):
            return TimeColumns(start, end)
    return TimeColumns(min(fine, key=lambda group: _header_offset(table, group) is None))


def _is_end_of(start: Times, end: Times, names: list[str]) -> bool:
    both = (start != NONE) & (end != NONE)
    named = any(_END_WORDS.search(name.casefold()) for name in names)
    return named and bool(both.any() and np.median(end[both] - start[both]) > 0)


def evidence_of_ends(head: Table, time: TimeColumns) -> str:
    """Why stamps seem to mark the ends of their intervals; empty if nothing says so."""
    for column in time.start:
        name = head.names[column]
        if re.search(r"(?<![a-z])(end|ending|he)(?![a-z])|(?<=[a-z])end$|สิ้นสุด", name.casefold()):
            return f"the time column is called {name!r}"
        last_hour = r"^24$" if _part(head, column) == "hour" else r"(^|[ T])24[:.]00([:.]00)?$"
        if pc.any(pc.match_substring_regex(head.text(column), last_hour)).as_py():
            return "its days close with hour 24"
    return ""


def _sample_times(head: Table, group: tuple[int, ...]) -> Times:
    try:
        return read_stamps(head, TimeColumns(group), DateHints())[0].wall
    except AmbiguousDates as doubt:
        return next(iter(doubt.candidates.values()))
    except SwappedDates:
        return np.arange(len(head))
    except ReadError:
        return np.array([NONE])


def column_kind(head: Table, column: int) -> str:
    """What most of a column's first cells look like."""
    cells = head.columns[column]
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return EMPTY
    if pa.types.is_timestamp(cells.type):
        return DATE
    sample = cells.slice(0, SAMPLE_ROWS).drop_null().slice(0, 15).cast(pa.string()).to_pylist()
    kinds = [kind for kind in map(kind_of, sample) if kind != EMPTY]
    if 3 * kinds.count(DATE) > len(kinds):  # footnotes may outnumber a short table's rows
        return DATE
    return max(kinds, key=kinds.count, default=EMPTY)


def _part(table: Table, column: int) -> str:
    name = fold(re.sub(r"[(\[].*", "", table.names[column]))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), "")


def _time_groups(head: Table, exclude: Collection[int]) -> list[tuple[int, ...]]:
    """Each set of columns that could spell a time."""
    kinds = {n: column_kind(head, n) for n in range(len(head.columns)) if n not in exclude}
    parts = {_part(head, n): n for n in reversed(kinds) if kinds[n] not in (EMPTY, DATE)}
    clocks = [n for n, kind in kinds.items() if kind == CLOCK]
    numbered = [parts[part] for part in _LENGTHS if part in parts] if "hour" in parts else []
    numbered = [n for n in numbered if kinds[n] == NUMBER]
    named = [n for n in kinds if _TIME_WORDS.search(fold(head.names[n])) and kinds[n] == NUMBER]

    dates: list[tuple[int, ...]] = [(n,) for n, kind in kinds.items() if kind == DATE]
    if "year" in parts:
        within = ["doy"] if "doy" in parts and "month" not in parts else ["month", "day"]
        dates.append(tuple(parts[part] for part in ("year", *within) if part in parts))
    if not dates:
        first = [n for n in list(kinds)[:1] if kinds[n] == NUMBER]
        # 45367 is a day in Excel, but in a column without a telling name it may be a row's number.
        first = [
            n
            for n in first
            if not re.fullmatch(r"\d{5}", head.text(n)[-1].as_py())
            or (_sample_times(head, (n,)) % DAY).any()
        ]
        dates = [(n,) for n in named or first if _sample_times(head, (n,)).max() != NONE]
    groups = []
    for date in dates:
        wall = _sample_times(head, date)
        if (wall[wall != NONE] % DAY).any():
            groups.append(date)
        elif clocks:
            nearest = min(clocks, key=lambda n: abs(n - date[-1] - 0.1))
            groups.append((*date, nearest))
            if len(dates) == 1:  # one date with a time from and a time to
                groups += [(*date, n) for n in clocks if n != nearest]
        else:
            unread = [
                n for n in named if n not in date and (n,) not in dates and not _part(head, n)
            ]
            timed = [n for n in unread if re.search("time|zeit|เวลา", fold(head.names[n]))]
            groups.append((*date, *(numbered or timed[:1])))
    return groups


def read_stamps(
    table: Table, columns: TimeColumns, hints: DateHints
) -> tuple[Stamps, Stamps | None]:
    """Each row's stamp, and its end where the table gives ranges."""
    hints = replace(hints, order=hints.order or _header_order(table, columns.start))
    try:
        cells, added = _joined(table, columns.start)
        cells, last = _split_range(cells)
        start = _plus(parse_stamps(cells, hints), added)
        hints = replace(hints, order=start.order or hints.order)
        if columns.end:
            last, added = _joined(table, columns.end)
        end = None if last is None else _plus(parse_stamps(last, hints), added)
    except AmbiguousDates as doubt:
        choices = " or ".join(f"date_order: {order}" for order in doubt.candidates)
        raise AmbiguousDates(
            f"{table.name}: dates such as {str(doubt)!r} could have the day or the month first, "
            f"and the rows do not settle it. Set {choices} in the source.",
            doubt.candidates,
        ) from None
    except SwappedDates as example:
        raise SwappedDates(
            f"{table.name}: a spreadsheet seems to have swapped day and month in dates such as "
            f"{str(example)!r}, and left later days of the month as text. Use the original export."
        ) from None
    except pa.ArrowException:
        raise ReadError(
            f"{table.name}: {table.names[columns.start[0]]!r} holds no times. Name the right "
            "column with the source's time key."
        ) from None
    if not hints.zone_is_stated and (offset := _header_offset(table, columns.start)) is not None:
        start, end = _with_offset(start, offset), end and _with_offset(end, offset)
    return (start, _exclusive(start, end)) if end else (_closing_midnights(start), None)


def _closing_midnights(stamps: Stamps) -> Stamps:
    """Some exports close a day with 00:00 under that day's date, and mean 24:00."""
    wall = stamps.wall
    rows = np.flatnonzero(wall[2:] < wall[1:-1]) + 2
    rows = rows[(wall[rows] % DAY == 0) & (wall[rows - 2] != NONE)]
    step = wall[rows - 1] - wall[rows - 2]
    following = wall[np.minimum(rows + 1, len(wall) - 1)]
    starts_over = (following > wall[rows]) & (following <= wall[rows - 1])  # as another device does
    rows = rows[(wall[rows - 1] + step == wall[rows] + DAY) & (step <= 3 * HOUR) & ~starts_over]
    wall[rows] += DAY
    return stamps


def _header_order(table: Table, columns: tuple[int, ...]) -> str | None:
    """The order that a header such as DD.MM.YYYY spells out."""
    heading = table.headings[columns[0]]
    text = " ".join((heading.written, *heading.below)).casefold()
    spelled = re.search(r"\b([dmy])\1{0,3}[./-]([dmy])\2{0,3}[./-]([dmy])\3{0,3}\b", text)
    order = "".join(spelled.groups()) if spelled else None
    return order if order in ("dmy", "mdy", "ymd") else None


def _header_offset(table: Table, columns: tuple[int, ...]) -> int | None:
    """The offset that a header such as "Time (UTC+7)" gives."""
    headings = [table.headings[column] for column in columns]
    text = " ".join(cell for h in headings for cell in (h.written, *h.below)).casefold()
    if not (match := _UTC_NAME.search(text)) or (match[1] and re.search(r"\) *\w", text)):
        return None  # "(UTC+01:00) Amsterdam" names a zone that keeps summer time
    offset = int(match[2] or 0) * HOUR + int(match[3] or 0) * MINUTE
    return -offset if match[1] == "-" else offset


def _with_offset(stamps: Stamps, offset: int) -> Stamps:
    if stamps.offset is not None or stamps.months:
        return stamps
    return replace(stamps, offset=np.full(len(stamps.wall), offset))


def _plus(stamps: Stamps, added: Times | None) -> Stamps:
    if added is None:
        return stamps
    known = (stamps.wall != NONE) & (added != NONE)
    return replace(stamps, wall=np.where(known, stamps.wall + added, NONE), months=0)


def _joined(table: Table, columns: tuple[int, ...]) -> tuple[pa.ChunkedArray, Times | None]:
    """The columns as one, and the time that columns of plain hours or minutes add to it."""
    if len(columns) == 1:
        return table.columns[columns[0]], None
    kinds = {column: column_kind(table, column) for column in columns}
    clocks = [column for column in columns if kinds[column] == CLOCK]
    dated = [column for column in columns if kinds[column] == DATE]
    others = [column for column in columns if column not in clocks + dated[:1]]
    parts = {column: _part(table, column) for column in others}
    if not dated and "year" not in parts.values() and len(others) < 3:
        dated = [others.pop(0)] if others else clocks[:1]
    unnamed = iter(("hour", "minute", "second") if dated else [p for p in _PARTS if p != "doy"])
    if not all(parts[column] for column in others):
        parts = {column: next(unnamed, "") for column in others}
    by_part = {parts[column]: column for column in others}

    if dated:
        date = _date_text(table, dated[0])
    else:
        pieces = [table.text(by_part[p]) for p in ("year", "month", "day") if p in by_part]
        pieces = [_filled_down(pc.replace_substring_regex(p, r"\.0+$", "")) for p in pieces]
        date = pc.binary_join_element_wise(*pieces, "-")
    for column in clocks[:1]:
        date = pc.binary_join_element_wise(date, pc.utf8_trim_whitespace(table.text(column)), " ")
        date = pc.if_else(pc.ends_with(date, " "), "", date)  # a date without its time
    return date, _counted_time(table, by_part)


def _date_text(table: Table, column: int) -> pa.ChunkedArray:
    """Dates as text, without a midnight of their own."""
    cells = pc.utf8_trim_whitespace(table.text(column))
    if column_kind(table, column) == NUMBER:
        wall = parse_stamps(cells, DateHints()).wall
        cells = pa.chunked_array([pa.array(wall.view("datetime64[ns]"), mask=wall == NONE)])
        cells = pc.fill_null(cells.cast(pa.string()), "")
    if any(":" in cell for cell in cells.slice(0, SAMPLE_ROWS).to_pylist()):
        cells = pc.replace_substring_regex(cells, r"[ T](0?0:00|12:00(:00)? ?AM)[:.0]*$", "")
    return _filled_down(cells)


def _filled_down(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Where most cells are blank, a date or a year stands only on the first of its rows."""
    blank = pc.equal(cells, "")
    if 2 * pc.sum(blank.slice(0, SAMPLE_ROWS), min_count=0).as_py() <= min(len(cells), SAMPLE_ROWS):
        return cells
    return pc.fill_null(pc.fill_null_forward(pc.if_else(blank, None, cells)), "")


def _counted_time(table: Table, by_part: dict[str, int]) -> Times | None:
    seconds = None
    for part, (length, most) in {"doy": (DAY, 365), **_LENGTHS}.items():
        if part not in by_part:
            continue
        counts = read_numbers(table, by_part[part]).values - (part == "doy")
        first = np.nan_to_num(counts[:2000])
        if part == "hour" and "minute" not in by_part:
            if 0 < first.max() <= 1 and (first % 1).any():  # Excel's fraction of a day
                counts = counts * 24
            elif first.max() >= 100:  # 1330 for 13:30
                counts = np.where(counts % 100 < 60, counts // 100 + counts % 100 / 60, np.nan)
            elif (first % 1).any() and (first % 1).max() < 0.6 and (first % 1).max() != 0.5:
                counts = counts // 1 + counts % 1 * 100 / 60  # 13.30 for 13:30
        counts = np.where((counts >= 0) & (counts <= most), counts, np.nan)
        seconds = (0 if seconds is None else seconds) + np.round(counts * (length // SECOND))
    if seconds is None:
        return None
    return np.where(np.isnan(seconds), NONE, np.nan_to_num(seconds).astype(np.int64) * SECOND)


def _split_range(cells: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray | None]:
    """The two ends of "from - to" cells. An end without a date takes its start's."""
    if not pa.types.is_string(cells.type):
        return cells, None
    sample = cells.slice(0, SAMPLE_ROWS).drop_null().slice(0, 12).to_pylist()
    for pattern in _RANGE:
        matches = [match for cell in sample if (match := re.match(pattern, cell.strip()))]
        if 2 * len(matches) <= len(sample):
            continue
        if pattern == _RANGE[-1] and len({match["last"] for match in matches}) <= min(
            2, len(matches) - 1
        ):
            continue
        if kind_of(matches[0]["first"]) != DATE:
            continue
        ends = pc.extract_regex(pc.utf8_trim_whitespace(cells), pattern)
        first, last = (pc.struct_field(ends, name) for name in ("first", "last"))
        if kind_of(matches[0]["last"]) == CLOCK:
            date = pc.replace_substring_regex(first, r"[ T]\d\d?:\d\d.*$", "")
            last = pc.binary_join_element_wise(date, last, " ")
        return first, last
    return cells, None


def _exclusive(start: Stamps, end: Stamps) -> Stamps:
    """Move ends written as 23:45-00:00 or 10:00-10:14 to where their intervals stop."""
    known = (start.wall != NONE) & (end.wall != NONE)
    overnight = known & (end.wall % DAY == 0) & (end.wall <= start.wall) & (start.wall % DAY > 0)
    wall = end.wall + overnight * DAY
    starts, ends = np.unique(start.wall[known][:SAMPLE_ROWS]), wall[known][:SAMPLE_ROWS]
    meeting = {short: np.isin(ends + short, starts).sum() for short in (0, SECOND, MINUTE, DAY)}
    short = 0 if 2 * meeting[0] >= max(meeting.values()) else max(meeting, key=meeting.__getitem__)
    if not (ends > start.wall[known][:SAMPLE_ROWS]).any():
        short = next((short for short in (SECOND, MINUTE, DAY) if meeting[short]), 0)
    return replace(end, wall=np.where(known, wall + short, NONE))
