"""Find where a table's data begins, and what the rows above it call each column."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...base.errors import ReadError
from ...base.units import find_unit
from ..text.cells import (
    CLOCK,
    DATE,
    EMPTY,
    NUMBER,
    WORDS,
    YEAR,
    fold,
    is_comment,
    kind_of,
    month_number,
)

Row = Sequence[str]

# Rows of these say how a column was logged, not what it is.
_NOT_NAMES = re.compile(
    r"avg|average|mean|min|max|smp|tot|sum|std|counter|analog|status|ts|rn|v|a|hz|degrees?|\[.*\]"
)
_MOST_METADATA_LIKE_DATA = 20  # rows


@dataclass(frozen=True)
class Heading:
    """What the header says about one column."""

    name: str  # unique in its table
    written: str = ""  # as in the row of names
    aliases: tuple[str, ...] = ()  # from the other header rows, alone and joined to the name
    below: tuple[str, ...] = ()  # cells between the name and the data, such as a unit


def find_header(name: str, rows: Sequence[Row]) -> tuple[int, list[Heading]]:
    """The index of the first data row, and a heading per column, from a table's first rows."""
    width = max(map(len, rows), default=0)
    rows = [[cell.strip() for cell in row] + [""] * (width - len(row)) for row in rows]
    content = {n: row for n, row in enumerate(rows) if any(row) and not is_comment(row[0])}
    kinds = {n: [kind_of(cell) for cell in row] for n, row in content.items()}
    for upper, lower in pairwise(content):
        if _names_times(content[upper], kinds[upper], content[lower], kinds[lower]):
            kinds[upper] = [kind if kind == EMPTY else WORDS for kind in kinds[upper]]
            break
    typical = _typical_kinds(list(kinds.values()))
    if DATE not in typical and NUMBER not in typical:
        raise NoData(f"{name} has no rows of data. Export it again with dates and readings.")
    key = next(typical.index(kind) for kind in (DATE, CLOCK, NUMBER) if kind in typical)
    first = _first_data_row(content, kinds, typical, key)
    above = [(n, row) for n, row in content.items() if n < first]
    # Numbers and then a blank line close a block of metadata.
    closing = [n for n, _ in above[:-1] if NUMBER in kinds[n] and not any(rows[n + 1])]
    above = [(n, row) for n, row in above if n > max(closing, default=-1)]
    last_remark = next((row for row in reversed(rows[:first]) if any(row)), None)
    if last_remark and is_comment(last_remark[0]) and _names_all(last_remark, typical):
        above = [(0, [last_remark[0].lstrip("#/ "), *last_remark[1:]])]
    return first, _headings(above, typical, key)


class NoData(ReadError):
    """A file, sheet or column lacks what is wanted. One such among many files is no error."""


def _names_times(row: Row, kinds: list[str], below: Row, kinds_below: list[str]) -> bool:
    """Whether dates stand above numbers, or years above a month's row, as their names."""
    if kinds.count(DATE) > 1 and NUMBER not in kinds:
        return list(zip(kinds, kinds_below, strict=True)).count((DATE, NUMBER)) > 1
    numbers = [cell for cell, kind in zip(row, kinds, strict=True) if kind == NUMBER]
    years = len(numbers) > 1 and all(map(YEAR.fullmatch, numbers)) and kinds[0] != NUMBER
    return years and any(map(month_number, below[:3])) and not any(map(month_number, row[:3]))


def _names_all(row: Row, typical: list[str]) -> bool:
    cells = [cell for cell, kind in zip(row, typical, strict=True) if kind != EMPTY]
    return len(cells) > 1 and all(kind_of(cell) == WORDS for cell in cells)


def _typical_kinds(kinds: list[list[str]]) -> list[str]:
    """Each column's most frequent kind of content, judged on the rows most likely to be data."""
    filled = [row for row in kinds if DATE in row or CLOCK in row or NUMBER in row]
    dated = [row for row in filled if DATE in row]
    ends_dated = sum(DATE in row for row in filled[-3:]) >= 2
    body = dated if 2 * len(dated) >= len(filled) or ends_dated else filled
    if filled and filled[-1][0] == CLOCK and DATE not in filled[-1]:  # the date is in a title
        body = [row for row in filled if row[0] == CLOCK]
    columns = zip(*body[(len(body) + 1) // 3 :], strict=True)
    counts = [Counter(kind for kind in column if kind != EMPTY) for column in columns]
    return [count.most_common(1)[0][0] if count else EMPTY for count in counts]


def _first_data_row(
    rows: dict[int, list[str]], kinds: dict[int, list[str]], typical: list[str], key: int
) -> int:
    """Metadata can look like data; a row of names that follows it gives it away."""
    others = [n for n, kind in enumerate(typical) if kind in (NUMBER, DATE) and n != key]
    keyed = [n for n in rows if kinds[n][key] == typical[key]]
    naming = [
        n
        for n in rows
        if kinds[n][key] != typical[key]
        and sum(kinds[n][c] == WORDS for c in others) >= max(0.75 * len(others), 1)
    ]
    # The header is the first such row that more data follows than precedes.
    header = next((n for n in naming if 2 * sum(k > n for k in keyed) >= len(keyed) > 0), -1)
    if sum(k < header for k in keyed) > _MOST_METADATA_LIKE_DATA:
        header = -1
    data = [n for n in keyed if n > header]
    first = next(
        (n for n in data if header >= 0 or any(kinds[n][c] != WORDS for c in others)), data[0]
    )
    # A mistyped stamp in the first row does not make it part of the header.
    while (
        first - 1 in rows
        and re.match(r"\d+[-/.]\d", rows[first - 1][key])
        and NUMBER in kinds[first - 1]
    ):
        first -= 1
    return first


def _headings(above: list[tuple[int, list[str]]], typical: list[str], key: int) -> list[Heading]:
    used = [column for column, kind in enumerate(typical) if kind != EMPTY]
    if len(used) == 1:  # the readings are blank so far
        used = list(range(len(typical)))

    def score(position: int) -> tuple[bool, int, int]:
        row = above[position][1]
        cells = [row[column] for column in used if column != key]
        full = sum(kind_of(cell) != EMPTY for cell in cells) >= 0.8 * len(cells)
        is_label = row[0].endswith((":", "="))
        return full and not is_label, len(set(filter(_could_name, cells))), position

    if not above:
        return [Heading(f"column {column + 1}") for column in range(len(typical))]
    best = max(range(len(above)), key=score)
    number, names = above[best]
    below = [row for _, row in above[best + 1 :]]
    groups: list[list[str]] = []
    for n, row in reversed(above[:best]):
        overhangs = any(
            cell and not names[column] for column, cell in enumerate(row) if column != key
        )
        if n != number - len(groups) - 1 or overhangs:
            break
        groups.append(_spread(row))

    written = [
        names[column] or next((row[column] for row in below if row[column]), "")
        for column in range(len(names))
    ]
    unique = _unique_names(written, [*groups, *below])
    headings = []
    for column, name in enumerate(written):
        lower = tuple(row[column] for row in below if row[column])
        upper = [row[column] for row in groups if row[column]]
        aliases = [*lower, *(row[column] for row in groups if row[column] and not row[key])]
        aliases += [f"{a} {b}" for c in (*upper, *lower) for a, b in ((c, name), (name, c))]
        headings.append(Heading(unique[column], name, tuple(aliases), lower))
    return headings


def _could_name(cell: str) -> bool:
    return (
        kind_of(cell) not in (EMPTY, NUMBER)
        and not find_unit(cell)
        and not _NOT_NAMES.fullmatch(cell.casefold())
    )


def _spread(row: list[str]) -> list[str]:
    """A merged cell's text belongs to the blank cells on its right too."""
    spread: list[str] = []
    for cell in row:
        spread.append(cell or (spread[-1] if spread else ""))
    return spread


def _unique_names(written: list[str], other_rows: list[list[str]]) -> list[str]:
    """Repeated names take another header row's word, or else their position."""
    places: dict[str, list[int]] = {}
    for column, name in enumerate(written):
        places.setdefault(fold(name), []).append(column)
    unique = [" ".join(name.split()) for name in written]
    for folded, columns in places.items():
        if folded and len({written[column] for column in columns}) == len(columns):
            continue
        distinct = (r for r in other_rows if len({r[c] for c in columns} - {""}) == len(columns))
        row = next((r for r in distinct if not r[columns[0]].endswith(":")), None)
        for column in columns:
            prefix = row[column] if row else f"column {column + 1}"
            unique[column] = f"{prefix} {unique[column]}".strip()
    return unique
