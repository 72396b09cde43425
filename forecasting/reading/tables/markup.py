"""The tables of a web page or of Excel's XML format, which portals often save as `.xls`."""

import re
from html.parser import HTMLParser

from ...base.errors import ReadError
from ..text import limits

_OPENING = re.compile(rb"\s*<[!?a-z]", re.IGNORECASE)


def is_markup(text: bytes) -> bool:
    """Whether text opens with a tag, and has a table."""
    return bool(_OPENING.match(text) and re.search(rb"(?i)<(ss:)?table\b", text))


def markup_rows(name: str, text: bytes) -> list[list[str]]:
    """The rows of all tables, one after another and equally long."""
    parser = _Rows(name)
    try:
        parser.feed(text.decode())
    except AssertionError as error:  # how the parser refuses a declaration
        raise ReadError(f"{name} is damaged ({error}). Export it again.") from None
    rows = [[" ".join(cell.split()) for cell in row] for row in parser.rows]
    return [row + [""] * (parser.width - len(row)) for row in rows]


class _Rows(HTMLParser):
    """A merged cell's text goes in its first place, as in a workbook."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.width, self.in_cell = name, 0, False
        self.rows: list[list[str]] = []
        self.taken_until: dict[int, int] = {}  # per column, the last row that a cell covers

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row"):
            self.rows.append([])
            self.in_cell = False
        elif tag in ("td", "th", "cell") and self.rows:
            self._open_cell({k: int(v) for k, v in attrs if v and re.fullmatch(r"\d{1,6}", v)})
        elif tag == "br":
            self.handle_data(" ")

    def _open_cell(self, sizes: dict[str, int]) -> None:
        row = self.rows[-1]
        column = max(len(row), sizes.get("ss:index", 0) - 1)
        while self.taken_until.get(column, 0) >= len(self.rows):
            column += 1
        across = max(sizes.get("colspan", 1), 1 + sizes.get("ss:mergeacross", 0))
        self.width = max(self.width, column + across)
        limits.refuse_above(self.width, limits.MAX_COLUMNS, self.name, "columns")
        limits.refuse_above(self.width * len(self.rows), limits.MAX_SHEET_CELLS, self.name, "cells")
        last_row = len(self.rows) + max(sizes.get("rowspan", 1) - 1, 0)
        self.taken_until |= dict.fromkeys(range(column, column + across), last_row)
        row += [""] * (column + 1 - len(row))
        self.in_cell = True

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "tr", "table"):
            self.in_cell = False

    def handle_data(self, data: str) -> None:
        if self.in_cell:
            self.rows[-1][-1] += data
