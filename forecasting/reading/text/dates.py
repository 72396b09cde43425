"""One date or one time of day, as text."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from . import limits

SECOND = 10**9  # times are integers of nanoseconds
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
NONE = -(2**63)  # NaT as an integer
ORDERS = ("dmy", "mdy", "ymd")

_BUDDHIST_ERA = 543
_MONTH_NAMES = (
    "january jan มกราคม มค januar janvier enero ene januari",
    "february feb กุมภาพันธ์ กพ februar février févr febrero februari",
    "march mar มีนาคม มีค märz mär mrz mars marzo maart mrt",
    "april apr เมษายน เมย avril avr abril abr",
    "may พฤษภาคม พค mai mayo mei",
    "june jun มิถุนายน มิย juni juin junio",
    "july jul กรกฎาคม กค juli juillet juil julio",
    "august aug สิงหาคม สค août agosto ago augustus",
    "september sep sept กันยายน กย septembre septiembre",
    "october oct ตุลาคม ตค oktober okt octobre octubre",
    "november nov พฤศจิกายน พย novembre noviembre",
    "december dec ธันวาคม ธค dezember dez décembre déc diciembre dic",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|at|de|t|m|be|年|月|日"
    r"|พศ|คศ|เวลา|(วัน)?(จันทร์|อังคาร|พุธ|พฤหัสบดี|ศุกร์|เสาร์|อาทิตย์)?(ที่)?"
)
_THAI = re.compile("[\u0e00-\u0e7f]")
_CLOCK = re.compile(
    r"[ t_,@:-]*(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|น\.?|uhr|hrs?|h)?"
    r" ?\(?(?P<zone>[a-z]{1,5}|\*)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?\)?"
    r"(?:\[[\w/+-]+\]|(?<=\d{4}) \([\w ]+\))?"
)
# Hours east of UTC. Names with several meanings, such as CST and IST, count only in their own zone.
_ZONE_NAMES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1},
    **{"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "ict": 7, "sgt": 8, "jst": 9, "aest": 10},
    **{"aedt": 11, "edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
# Where a time of day begins, after its date. RE2 and `re` both read this.
CLOCK_START = (
    r"[ T_,@-]\d\d?[:h]\d\d| \d\d?\.\d\d(\.\d\d)?( ?[^\d.]|$)| \d\d? ?[AaPp]\.?[Mm]\b"
    r"|\dT\d\d|\d:\d{4}$"
)


@dataclass(frozen=True)
class Day:
    """A date as read in each of `ORDERS`; NONE where that order makes no date."""

    midnights: tuple[int, ...] = (NONE, NONE, NONE)
    months: int = 0  # 1, 3 or 12 where it names a whole month, quarter or year
    day_first_style: bool = False  # dots or a Buddhist year, which month-first writers don't use


@dataclass(frozen=True)
class Clock:
    """A time of day, and what its text says about the zone."""

    since_midnight: int = NONE
    offset: int = NONE
    marked: bool = False  # followed by DST or *


def plain(text: str) -> str:
    """Text in one Unicode form and letter case, with ASCII digits and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
        text = "".join(
            str(unicodedata.decimal(c, c)) for c in text if unicodedata.category(c) != "Cf"
        )
    return " ".join(text.casefold().split())


@lru_cache(maxsize=2**16)
def parse_day(text: str, thai: bool = False) -> Day:
    """Read a date, month, quarter or year. With `thai`, a year such as 67 is Buddhist."""
    text = plain(text)
    if len(text) > 60 or re.search(r"[^\w\u0e00-\u0e7f ./,'-]", text):
        return Day()
    thai = thai or bool(_THAI.search(text))
    if quarter := re.fullmatch(r"(\d{4})[ -]?q([1-4])|q([1-4])[ /-]?(\d{4})", text):
        month = 3 * int(quarter[2] or quarter[3]) - 2
        return Day((_midnight(quarter[1] or quarter[4], month, 1, thai),) * 3, 3)
    tokens = re.findall(r"\d+|[^\d ./,'_-]+", re.sub(r"(?<=[\u0e00-\u0e7f])\.", "", text))
    numbers = [token for token in tokens if token.isdecimal()]
    words = [t for t in tokens if not t.isdecimal() and not _FILLER.fullmatch(t)]
    if not words:
        return _numeric_day(numbers, thai, dotted=text.count(".") >= 2)
    if len(words) > 1 or words[0] not in MONTHS or len(numbers) not in (1, 2):
        return Day()
    month = MONTHS[words[0]]
    if len(numbers) == 1:
        return Day((_midnight(numbers[0], month, 1, thai),) * 3, 1)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return Day((_midnight(year, month, int(day), thai),) * 3)


def _numeric_day(numbers: list[str], thai: bool, dotted: bool) -> Day:
    if len(numbers) == 1 and len(digits := numbers[0]) in (4, 6, 8):
        numbers = [part for part in (digits[:4], digits[4:6], digits[6:]) if part]
    widths = [len(number) for number in numbers]
    if widths == [4]:
        return Day((_midnight(numbers[0], 1, 1, thai),) * 3, 12)
    if len(widths) == 2 and max(widths) == 4 and min(widths) <= 2:
        month, year = sorted(numbers, key=len)
        return Day((_midnight(year, int(month), 1, thai),) * 3, 1)
    if len(widths) != 3:
        return Day()
    a, b, c = numbers
    year_first = _midnight(a, int(b), int(c), thai) if widths[2] <= 2 else NONE
    if widths[0] == 4:
        return Day((year_first,) * 3)
    either = (_midnight(c, int(b), int(a), thai), _midnight(c, int(a), int(b), thai))
    return Day((*either, year_first), day_first_style=dotted or int(c) > limits.LAST_YEAR)


def _midnight(year_text: str, month: int, day: int, thai: bool) -> int:
    year = int(year_text)
    if len(year_text) == 2:
        year += 2500 if thai and 43 <= year <= 85 else 2000 if year < 60 else 1900
    if year >= limits.FIRST_YEAR + _BUDDHIST_ERA:
        year -= _BUDDHIST_ERA
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        return NONE
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days * DAY
    except (ValueError, OverflowError):
        return NONE


@lru_cache(maxsize=2**17)
def parse_clock(text: str, zone: str = "UTC") -> Clock:
    """Read a time of day, up to 24:00. `zone` lends its meaning to a name such as CST."""
    match = _CLOCK.fullmatch(plain(text))
    if not match:
        return Clock()
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    since_midnight = hour * HOUR + minute * MINUTE + round(second * SECOND)
    if minute > 59 or second >= 61 or since_midnight > DAY:
        return Clock()
    if match["sign"]:
        offset = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE
        if offset > 14 * HOUR:
            return Clock()
        return Clock(since_midnight, -offset if match["sign"] == "-" else offset)
    if match["zone"] in (None, "dst", "*"):
        return Clock(since_midnight, marked=bool(match["zone"]))
    offset = _named_offsets(zone).get(match["zone"], NONE)
    return Clock() if offset == NONE else Clock(since_midnight, offset)


@lru_cache
def _named_offsets(zone: str) -> dict[str, int]:
    offsets = {"cst": -6 * HOUR} if zone.startswith(("America", "US", "UTC")) else {}
    offsets |= {name: hours * HOUR for name, hours in _ZONE_NAMES.items()}
    for month in (1, 7):
        moment = datetime(2024, month, 15, tzinfo=ZoneInfo(zone))
        if (offset := moment.utcoffset()) is not None:
            offsets[str(moment.tzname()).casefold()] = int(offset.total_seconds()) * SECOND
    return offsets
