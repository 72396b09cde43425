"""What a single cell looks like, for telling headers from data and times from values."""

import re
from functools import lru_cache

from .dates import CLOCK_START, MONTHS, NONE, parse_day, plain

EMPTY, NUMBER, DATE, CLOCK, WORDS = "empty", "number", "date", "clock", "words"

# Compared after `plain`.
MISSING = frozenset(
    {"", "-", "--", "---", "----", "\u2013", "\u2014", ".", "?", "*", "***", "/", "m", "x", "n/e"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil", "\\n"}
    | {"inf", "-inf", "infinity", "unavailable", "unknown", "#div/0!", "#value!", "#ref!", "#num!"}
    | {"nd", "n/d", "n.d.", "missing", "no data", "nodata", "#n/a", "#nv", "ไม่มีข้อมูล"}
)

YEAR = re.compile(r"(?:19|20|25)\d\d(?:\.0+| ?[*pP]+)?")  # perhaps marked as provisional
_PLAIN_NUMBER = re.compile(r"-?\d+([.,]\d+)?(e0)?|true|false")
_PLAIN_STAMP = re.compile(r"(\d+[-/.]\d+[-/.]\d+)[ T]\d\d?:\d\d(:\d\d)?")
_NUMBER = re.compile(r"[-+(]?[.,]?\d[\d.,' ]*(e[-+]?\d+)?[-)]?( ?(%|°[cf]|[kmg]?wh?|w/m2))?")
_CLOCK = re.compile(
    r"\d\d?[:h]\d\d[\d:. apm]*(\D{1,4}\d\d?[:h]\d\d[\d:. apm]*|[-+z][\d:]*| ?\D{1,5})?"
)
# Not a spreadsheet's #N/A or #DIV/0!, nor a column of row numbers called #.
_COMMENT = re.compile(r'[" ]*(//|#(?![A-Z/0]+[!?]|N/A|"?([,;|]|$)))')
_AFTER_DATE = re.compile(f"{CLOCK_START}| (-|to|bis|ถึง) |[\u2013\u2014~]", re.IGNORECASE)


def is_comment(line: str) -> bool:
    """Whether a line, or a row's first cell, is a remark."""
    return ("#" in line or "//" in line) and bool(_COMMENT.match(line))


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> str:
    """One of EMPTY, NUMBER, DATE (with or without a time), CLOCK and WORDS."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return NUMBER
    if stamp := _PLAIN_STAMP.fullmatch(cell):  # its day is likely to be in the cache
        return kind_of(stamp[1])
    text = plain(cell[:200]).lstrip("='").strip('"')
    if text in MISSING or not text.strip("-=_+"):
        return EMPTY
    if _PLAIN_NUMBER.fullmatch(text):
        return NUMBER
    if _is_date(text):
        return DATE
    if _CLOCK.fullmatch(text):
        return CLOCK
    return NUMBER if _NUMBER.fullmatch(text) else WORDS


def _is_date(text: str) -> bool:
    if text.count(";") or text.count("|"):
        return False
    text = re.sub(r"^\d\d?:\d\d(:\d\d)?( ?[ap]m)?,? (?=\w.{5})", "", text)
    if year_last := re.fullmatch(r"(\D+ \d\d?) \d\d:\d\d:\d\d\D* (\d{4})", text):
        text = f"{year_last[1]} {year_last[2]}"
    text = re.sub(r"^(\d+[-/.]\d+[-/.]\d+)[ _][\d-]+$", r"\1", text)
    cut = _AFTER_DATE.search(text)
    day = text[: cut.start() + cut[0][0].isdigit()] if cut else text
    return max(parse_day(day).midnights) != NONE


def month_number(cell: str) -> int:
    """1 to 12 for a month's name on its own, and otherwise 0."""
    return MONTHS.get(plain(cell).replace(".", "").strip(" *"), 0)


@lru_cache(maxsize=2**12)
def fold(name: str) -> str:
    """A name without what people vary: case, spacing, brackets and Unicode form."""
    kept_apart = re.sub(r"(?<=\d)[ _-]+(?=\d)", "|", plain(name))  # INV 1-12 is not INV 11-2
    return re.sub(r"[\s_()\[\]{},:\"']|(?<=\w)-(?=\w)", "", kept_apart)
