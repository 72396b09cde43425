"""Find the columns that give a table's time, and read them together."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import ReadError
from ...site.source import Source
from ..tables.table import SAMPLE_ROWS, Table, distinct
from ..text.cells import CLOCK, DATE, EMPTY, NUMBER, fold, kind_of
from ..text.dates import DAY, NONE
from .ends import closing_midnights, exclusive, last_minutes, split_range
from .numbered import LENGTHS, PARTS, Numbered, UnclearPeriods, numbered_time, part_of, plus
from .stamps import (
    AmbiguousDates,
    DateHints,
    Stamps,
    SwappedDates,
    Times,
    choose_order,
    parse_stamps,
)
from .zones import header_zone, on_clock_of, on_own_clock

_TIME_WORDS = re.compile(
    r"time|date|stamp|epoch|unix|period|month|yymmdd|^(ts|dt|ds|t)$|datum|zeit|เวลา|วัน"
)
_END_WORDS = re.compile(
    r"(?<![a-z])end|end$|eind|stop|until|(^|[ _])(to|tot|bis|fin)($|[ _(])|สิ้นสุด|ถึง"
)
# When a row was stored, not when it was measured.
RECORD_WORDS = re.compile(r"(?i)creat|updat|insert|receiv|modif|revis|upload|export|import|publi")
_EDGE_WORDS = re.compile(r"(?<![a-z])(start|begin|end|from|to|at|ts)(?![a-z])")
_CLOCK_WORDS = ("time", "timeofday", "zeit", "uhrzeit", "เวลา")
_OWN_MIDNIGHT = r"[ T](0?0:00|12:00(:00)? ?AM)[:.0]*(Z|[-+]\d\d:?\d\d)?$"
_HOUR_RANGE = r"^\s*(\d\d?)[^\d:.]{1,5}(\d\d?)\s*$"  # 22 - 23


class NoDates(ReadError):
    """No column of a table holds dates."""


@dataclass(frozen=True)
class TimeColumns:
    """The columns that together give each row's stamp, and those that give its end, if any."""

    start: tuple[int, ...]
    end: tuple[int, ...] = ()


def time_columns_of(table: Table, source: Source) -> TimeColumns:
    """Those that the source names, or else those found among the columns that it does not."""
    if source.time:
        added = [] if table.added_time is None else [table.added_time]
        return TimeColumns(tuple(dict.fromkeys([*map(table.find, source.time), *added])))
    others = (table.get(name) for name in source.named_columns if name not in source.where)
    return find_time_columns(table, {column for column in others if column is not None})


def find_time_columns(table: Table, exclude: Collection[int] = ()) -> TimeColumns:
    """The most finely varying time in the table, with its end where a second time gives that."""
    head = table.head(SAMPLE_ROWS)
    found = {group: _sample_times(head, group) for group in _time_groups(head, exclude)}
    found = {group: wall for group, wall in found.items() if (wall != NONE).any()}
    if not found:
        raise NoDates(
            f"{table.name}: no column of dates was found among {', '.join(table.names[:12])}. "
            "Name it with the source's time key, as in time: [Date, Time]. Dates need a year. A "
            "file of one day may have the date in its name instead, as in roof-2024-01-31.csv."
        )
    variety = {group: len(np.unique(wall[wall != NONE])) for group, wall in found.items()}
    finest = max(variety.values())
    measured = {g: n for g, n in variety.items() if not RECORD_WORDS.search(table.names[g[0]])}
    if max(measured.values(), default=0) > max(finest / 8, 1):
        variety = measured
    fine = [group for group in variety if variety[group] >= 0.9 * max(variety.values())]
    for start, end in permutations(fine, 2):
        same_zone = header_zone(table, start) == header_zone(table, end)
        if same_zone and _is_end_of(found[start], found[end], [table.names[n] for n in end]):
            return TimeColumns(start, end)
    zoned = [group for group in fine if header_zone(table, group) is not None]
    local = [group for group in fine if "local" in fold(table.names[group[0]])]
    return TimeColumns((zoned or local or fine)[0])


def _is_end_of(start: Times, end: Times, names: list[str]) -> bool:
    both = (start != NONE) & (end != NONE)
    named = any(_END_WORDS.search(name.casefold()) for name in names)
    return named and bool(both.any() and np.median(end[both] - start[both]) > 0)


def evidence_of_ends(head: Table, time: TimeColumns) -> str:
    """Why stamps seem to mark the ends of their intervals; empty if nothing says so."""
    for column in time.start:
        name = head.names[column]
        if re.search(r"(?<![a-z])(end|ending|he)(?![a-z])|สิ้นสุด", _words(name)):
            return f"the time column is called {name!r}"
        last_hour = r"^24$" if part_of(head, column) == "hour" else r"(^|[ T])24[:.]00([:.]00)?$"
        if pc.any(pc.match_substring_regex(head.text(column), last_hour)).as_py():
            return "its days close with hour 24"
    return ""


def _words(name: str) -> str:
    return re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?i:(?<=end)(?=time)|(?<=[a-z])(?=end$))", " ", name
    ).casefold()


def _sample_times(head: Table, group: tuple[int, ...]) -> Times:
    try:
        return read_stamps(head, TimeColumns(group), DateHints())[0].wall
    except AmbiguousDates as ambiguity:
        return next(iter(ambiguity.candidates.values()))
    except (SwappedDates, UnclearPeriods):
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
    if sample and part_of(head, column) == "hour":
        if re.match(_HOUR_RANGE, sample[0]):
            return CLOCK
        if re.match(r"HE ?\d", sample[0]):
            return NUMBER
    if 3 * kinds.count(DATE) > len(kinds):  # footnotes may outnumber a short table's rows
        return DATE
    return max(kinds, key=kinds.count, default=EMPTY)


def _time_groups(head: Table, exclude: Collection[int]) -> list[tuple[int, ...]]:
    """Each set of columns that could spell a time."""
    kinds = {n: column_kind(head, n) for n in range(len(head.columns)) if n not in exclude}
    parts = {part_of(head, n): n for n in reversed(kinds) if kinds[n] not in (EMPTY, DATE)}
    clocks = [n for n, kind in kinds.items() if kind == CLOCK]
    numbered = [parts[part] for part in LENGTHS if part in parts] if "hour" in parts else []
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
    if not dates:  # Unix times under a name such as "start"
        edges = [n for n in kinds if _EDGE_WORDS.search(_words(head.names[n]))]
        dates = [(n,) for n in edges if re.match(r"1\d{9}", head.text(n)[-1].as_py())]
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
                n for n in named if n not in date and (n,) not in dates and not part_of(head, n)
            ]
            timed = [n for n in unread if re.search("time|zeit|เวลา", fold(head.names[n]))]
            # With one row a day, such a column is a duration, as "Time in bulk" or "Run time" is.
            timed = [
                n
                for n in timed
                if fold(head.names[n]) in _CLOCK_WORDS or _divides(head, n, [wall.tolist()])
            ]
            periods = (
                [parts["period"]] if "period" in parts and date != (parts.get("year"),) else []
            )
            coarse = [wall.tolist(), *(head.text(n).to_pylist() for n in numbered)]
            periods = [n for n in periods if kinds[n] == NUMBER and _divides(head, n, coarse)]
            groups.append((*date, *(numbered + periods or timed[:1])))
    return groups


def _divides(head: Table, column: int, coarse: list[list[Any]]) -> bool:
    """Whether a column tells apart rows that are equal in some others."""
    finer = zip(*coarse, head.text(column).to_pylist(), strict=True)
    return len(set(finer)) > len(set(zip(*coarse, strict=True)))


def read_stamps(
    table: Table, columns: TimeColumns, hints: DateHints
) -> tuple[Stamps, Stamps | None]:
    """Each row's stamp, and its end where the table gives ranges."""
    hints = replace(hints, order=hints.order or _header_order(table, columns.start))
    try:
        cells, numbered = _joined(table, columns.start, hints.periods)
        cells, last = split_range(cells)
        start = _with_numbers(cells, numbered, hints)
        hints = replace(hints, order=start.order or hints.order)
        if columns.end:
            last, numbered = _joined(table, columns.end, hints.periods)
        end = None if last is None else _with_numbers(last, numbered, hints)
    except AmbiguousDates as ambiguity:
        choices = " or ".join(f"date_order: {order}" for order in ambiguity.candidates)
        raise AmbiguousDates(
            f"{table.name}: dates such as {str(ambiguity)!r} could have the day or the month "
            f"first, and the rows do not settle it. Set {choices} in the source.",
            ambiguity.candidates,
            ambiguity.usual,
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
    start = on_own_clock(start, table, columns.start, hints)
    if numbered and numbered.period:
        wall = np.where(start.wall == NONE, NONE, start.wall + numbered.period)
        return replace(start, periods=DAY // numbered.period), replace(start, wall=wall)
    if not end:
        return closing_midnights(last_minutes(start)), None
    return start, exclusive(start, on_clock_of(end, start, hints.zone))


def _with_numbers(cells: pa.ChunkedArray, numbered: Numbered | None, hints: DateHints) -> Stamps:
    """Dates alone may be as regular a month apart as a day apart; with their hours they are not."""
    try:
        return plus(parse_stamps(cells, hints), numbered, hints.zone)
    except AmbiguousDates as ambiguity:
        walls = {o: plus(Stamps(w), numbered, "UTC").wall for o, w in ambiguity.candidates.items()}
        if not numbered or not (order := choose_order(walls, hints.monthly)):
            raise AmbiguousDates(str(ambiguity), walls, ambiguity.usual) from None
        return _with_numbers(cells, numbered, replace(hints, order=order))


def _header_order(table: Table, columns: tuple[int, ...]) -> str | None:
    """The order that a header such as DD.MM.YYYY spells out."""
    heading = table.headings[columns[0]]
    text = " ".join((heading.written, *heading.below)).casefold()
    spelled = re.search(r"\b([dmy])\1{0,3}[./-]([dmy])\2{0,3}[./-]([dmy])\3{0,3}\b", text)
    order = "".join(spelled.groups()) if spelled else None
    return order if order in ("dmy", "mdy", "ymd") else None


def _joined(
    table: Table, columns: tuple[int, ...], periods: int
) -> tuple[pa.ChunkedArray, Numbered | None]:
    """The columns as one, and the time that columns of plain hours or minutes add to it."""
    for column in columns:
        table = _with_half_of_day(table, column)
    if len(columns) == 1:
        return table.columns[columns[0]], None
    kinds = {column: column_kind(table, column) for column in columns}
    clocks = [column for column in columns if kinds[column] == CLOCK]
    dated = [column for column in columns if kinds[column] == DATE]
    others = [column for column in columns if column not in clocks + dated[:1]]
    parts = {column: part_of(table, column) for column in others}
    if not dated and "year" not in parts.values() and len(others) < 3:
        dated = [others.pop(0)] if others else clocks[:1]
    unnamed = iter(("hour", "minute", "second") if dated else [p for p in PARTS if p != "doy"])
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
        date = pc.binary_join_element_wise(date, clock_text(table, column), " ")
        date = pc.if_else(pc.ends_with(date, " "), "", date)  # a date without its time
    if "period" in by_part:  # the sum of the periods' numbers in a row of totals is no period
        dated_rows, cells = pc.match_substring_regex(date, r"\pN"), list(table.columns)
        for column in by_part.values():
            cells[column] = pc.if_else(dated_rows, table.text(column), "")
        table = replace(table, columns=cells)
    return date, numbered_time(table, by_part, periods)


def _with_half_of_day(table: Table, column: int) -> Table:
    """AM or PM may stand in the column after the time."""
    following = [cells[0].as_py() for cells in table.columns[column + 1 : column + 2] if len(cells)]
    if not any(cell in ("AM", "PM", "am", "pm") for cell in following):
        return table
    times = pc.replace_substring_regex(table.text(column), r"(?i) ?[ap]m *$", "")
    columns = list(table.columns)
    columns[column] = pc.binary_join_element_wise(times, table.text(column + 1), " ")
    has_clock = pc.any(pc.match_substring(times[:SAMPLE_ROWS], ":")).as_py()
    return replace(table, columns=columns) if has_clock else table


def clock_text(table: Table, column: int) -> pa.ChunkedArray:
    """Times of day as text. The order of the rows tells 2A:00 from 2B:00."""
    codes, cells = distinct(table.text(column))
    cells = pc.utf8_trim(cells, "=\"'")  # what keeps a spreadsheet from converting them
    cells = pc.replace_substring_regex(cells, _HOUR_RANGE, r"\1:00 - \2:00")
    cells = pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), r"^(0?\d)[AB]:", r"\1:")
    return pa.chunked_array([cells.take(codes)])


def _date_text(table: Table, column: int) -> pa.ChunkedArray:
    """Dates as text, without a midnight of their own."""
    cells = pc.utf8_trim_whitespace(table.text(column))
    if column_kind(table, column) == NUMBER:
        wall = parse_stamps(cells, DateHints()).wall
        cells = pa.chunked_array([pa.array(wall.view("datetime64[ns]"), mask=wall == NONE)])
        cells = pc.fill_null(cells.cast(pa.string()), "")
    if any(":" in cell for cell in cells.slice(0, SAMPLE_ROWS).to_pylist()):
        cells = pc.replace_substring_regex(cells, _OWN_MIDNIGHT, "")
    return _filled_down(cells)


def _filled_down(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Where most cells are blank, a date or a year stands only on the first of its rows."""
    blank = pc.equal(cells, "")
    if 2 * pc.sum(blank.slice(0, SAMPLE_ROWS), min_count=0).as_py() < min(len(cells), SAMPLE_ROWS):
        return cells
    return pc.fill_null(pc.fill_null_forward(pc.if_else(blank, None, cells)), "")
