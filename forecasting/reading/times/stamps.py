"""A column of dates and times as they stood on the clock, before any zone is applied."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...base.errors import ReadError
from ..tables.table import cast_to_array, distinct
from ..text import limits
from ..text.dates import (
    CLOCK_START,
    DAY,
    NONE,
    ORDERS,
    SECOND,
    Clock,
    Day,
    parse_clock,
    parse_day,
    plain,
)

Times = NDArray[np.int64]  # nanoseconds, with NONE for no time

_EARLIEST = np.datetime64(f"{limits.FIRST_YEAR}-01-01", "us").astype(np.int64)
_LATEST = np.datetime64(f"{limits.LAST_YEAR + 1}-01-01", "us").astype(np.int64)
_EXCEL_1970 = 25569
_NUMERIC = re.compile(r"\d{5,}([.,]\d*)?(e\+?\d+)?|\d+(\.\d*)?e\+\d+", re.ASCII)
_CLEAR_RATIO = 3  # times as dense, for one order of day and month to beat another


@dataclass(frozen=True)
class Stamps:
    """Clock readings. `offset` and `marked` are None where no stamp has one."""

    wall: Times
    offset: Times | None = None  # from UTC, as written; NONE where a stamp has none
    marked: NDArray[np.bool_] | None = None  # followed by "DST"
    months: int = 0  # 1, 3 or 12 where stamps name whole months, quarters or years
    order: str = ""  # of day, month and year, where the text left a choice
    zone: str = ""  # where the table names its own
    elapsed: Times | None = None  # midnight's offset, for rows that count the time since then
    periods: int = 0  # in a day, where rows number them


class AmbiguousDates(ReadError):
    """Dates fit more than one order of day, month and year."""

    def __init__(
        self, message: str = "", candidates: Mapping[str, Times] | None = None, usual: str = ""
    ) -> None:
        super().__init__(message)
        self.candidates = dict(candidates or {})
        self.usual = usual  # the order that most who write dates in this style mean


@dataclass(frozen=True)
class DateHints:
    """What is known about dates beyond their own text."""

    zone: str = "UTC"
    order: str | None = None
    monthly: bool = False  # rows are expected a month apart
    zone_is_stated: bool = False  # for this file, so that it overrides a header's "UTC"
    among_files: bool = False  # whose dates are better evidence of the order than a style is
    periods: int = 0  # in a day, where other files have shown it


def parse_stamps(cells: pa.ChunkedArray, hints: DateHints) -> Stamps:
    """Read typed times, numbers that stand for times, or text."""
    if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
        return _typed_stamps(cells)
    text = cells.cast(pa.string())
    sample = [cell.strip() for cell in text.slice(0, 200).drop_null().to_pylist() if cell.strip()]
    numeric = sum(bool(_NUMERIC.fullmatch(cell)) for cell in sample)
    if 2 * numeric > len(sample):
        return _numeric_stamps(text, hints)
    if sample and (suffix := iso_suffix(sample[0])) is not None:
        with suppress(pa.ArrowInvalid):
            return _iso_stamps(text, len(suffix))
    return _text_stamps(_date_first(pc.fill_null(text, ""), sample), hints)


def iso_suffix(cell: str) -> str | None:
    """The offset, perhaps empty, of a stamp that Arrow reads; None for other stamps."""
    match = re.fullmatch(r"(?:19|20)\d\d-\d\d-\d\d[ T][\d:.]+(Z|[-+]\d\d:?\d\d|)", cell)
    return match[1] if match else None


def _iso_stamps(text: pa.ChunkedArray, suffix_length: int) -> Stamps:
    if not suffix_length:
        return Stamps(_nanoseconds(text))
    codes, suffixes = distinct(pc.fill_null(_sliced(text, -suffix_length, 2**31 - 1), "Z"))
    offsets = np.array([parse_clock(f"0:00 {cell}").offset for cell in suffixes.to_pylist()])
    if (offsets == NONE).any():
        raise pa.ArrowInvalid("not every stamp ends in an offset")
    return Stamps(_nanoseconds(_sliced(text, 0, -suffix_length)), offsets[codes])


def _sliced(text: pa.ChunkedArray, start: int, stop: int) -> pa.ChunkedArray:
    return pc.binary_slice(text.cast(pa.binary()), start, stop).cast(pa.string())


def _nanoseconds(cells: pa.ChunkedArray) -> Times:
    """ISO text or typed times, without years out of bounds. Microseconds hold any year."""
    micros = cast_to_array(cells, pa.timestamp("us"), np.int64)
    outside = np.flatnonzero((micros < _EARLIEST) | (micros >= _LATEST))
    micros[outside] = 0
    micros *= 1000
    if len(outside):  # blank, or perhaps in the Buddhist era
        text = pc.fill_null(cells.take(outside).cast(pa.string()), "")
        micros[outside] = _text_stamps(text, DateHints()).wall
    return micros


def _typed_stamps(cells: pa.ChunkedArray) -> Stamps:
    zone = getattr(cells.type, "tz", None)
    utc = _nanoseconds(cells.cast(pa.timestamp("us", zone), safe=False).cast(pa.timestamp("us")))
    if not zone:
        return Stamps(utc)
    if zone == "UTC":
        return Stamps(utc, np.zeros(len(utc), np.int64))
    local = pa.array(utc, pa.timestamp("ns", zone), mask=utc == NONE).to_pandas()
    wall = local.dt.tz_localize(None).to_numpy(copy=True).view(np.int64)
    return Stamps(wall, np.where(utc == NONE, NONE, wall - utc))


def _numeric_stamps(text: pa.ChunkedArray, hints: DateHints) -> Stamps:
    """Excel's day numbers, Unix times from seconds to nanoseconds, or 20240131 and its like."""
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), ",", ".")
    text = pc.if_else(pc.match_substring_regex(text, r"^\d+(\.\d*)?(e\+?\d+)?$"), text, None)
    numbers = text.cast(pa.float64()).to_numpy()
    usual = np.nanmedian(numbers[:200])
    if re.fullmatch(r"(19[7-9]\d|20\d\d|25\d\d)(0[1-9]|1[0-2])(\d\d){0,4}", f"{usual:.0f}"):
        digits = pc.replace_substring_regex(pc.fill_null(text, ""), r"\.0*$", "")
        return _text_stamps(pc.replace_substring_regex(digits, r"^(\d{8})(\d+)", r"\1T\2"), hints)
    if usual < 1e5:
        # A sheet saved as text keeps only the decimals that it showed.
        decimals = max(len(c.partition(".")[2]) for c in text.drop_null()[:200].to_pylist())
        grain = {3: 300, 4: 60}.get(decimals, 1)
        seconds, offset = np.round((numbers - _EXCEL_1970) * 86400 / grain) * grain, None
    else:
        per_second = next((10.0**p for p in (0, 3, 6, 9) if 1e8 < usual / 10.0**p < 8e9), np.nan)
        seconds, offset = numbers / per_second, np.zeros(len(numbers), np.int64)
    valid = (seconds > _EARLIEST / 1e6) & (seconds < _LATEST / 1e6)
    millis = np.round(np.where(valid, seconds, 0) * 1000).astype(np.int64)
    return Stamps(np.where(valid, millis * (SECOND // 1000), NONE), offset)


def _date_first(text: pa.ChunkedArray, sample: list[str]) -> pa.ChunkedArray:
    """Bring cells to the form "date time", in ASCII digits."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        codes, cells = distinct(text)
        text = pa.chunked_array(
            [pa.array([plain(c).upper() for c in cells.to_pylist()]).take(codes)]
        )
    for pattern, rearranged in (
        (r"^\s*(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (\w.{5,})$", r"\2 \1"),
        (r"^(\D+ \d\d?) (\d\d:\d\d:\d\d\D*) (\d{4})$", r"\1 \3 \2"),
        (r"""^\s*(?:="|')(.*?)"?$""", r"\1"),
        (r"^(\d+[-/.]\d+[-/.]\d+) (\d\d?)$", r"\1 \2:00"),
        (r"^(\d+[-/.]?\d\d[-/.]?\d+)[ _](\d\d)-?(\d\d)-?(\d\d)?$", r"\1T\2\3\4"),
    ):
        if any(re.match(pattern, cell) for cell in sample[:20]):
            text = pc.replace_substring_regex(text, pattern, rearranged)
    return text


def _halves(text: pa.ChunkedArray) -> tuple[NDArray[np.int32], NDArray[np.int32], list[str]]:
    """Cut each cell where its time begins. Few halves are distinct, so few need parsing."""
    cells = text.combine_chunks()
    _, offsets, data = cells.buffers()
    edges = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    found = pc.find_substring_regex(cells, CLOCK_START).to_numpy()
    cuts = np.where(found < 0, edges[1:], edges[:-1] + found)
    # A match may begin with the date's last digit, which belongs to the first half.
    at_cut = np.frombuffer(data, np.uint8)[cuts[found >= 0]] if data else np.array([], np.uint8)
    cuts[found >= 0] += (at_cut >= ord("0")) & (at_cut <= ord("9"))
    doubled = np.empty(2 * len(cells) + 1, np.int32)
    doubled[::2], doubled[1::2] = edges, cuts
    halves = pa.Array.from_buffers(pa.string(), 2 * len(cells), [None, pa.py_buffer(doubled), data])
    codes, parts = distinct(pa.chunked_array([halves]))
    return codes[::2], codes[1::2], parts.to_pylist()


def _text_stamps(text: pa.ChunkedArray, hints: DateHints) -> Stamps:
    if not len(text):
        return Stamps(np.array([], np.int64))
    day_codes, clock_codes, parts = _halves(text)
    day_rows = np.bincount(day_codes, minlength=len(parts))
    clock_rows = np.bincount(clock_codes, minlength=len(parts))
    thai = hints.zone == "Asia/Bangkok"
    days = [parse_day(p, thai) if n else Day() for p, n in zip(parts, day_rows, strict=True)]
    clocks = [
        Clock(0) if not n or not part else parse_clock(part, hints.zone)
        for part, n in zip(parts, clock_rows, strict=True)
    ]
    midnights = np.array([day.midnights for day in days])
    spans = np.array([day.months for day in days])
    readable = (midnights != NONE).any(axis=1)
    # Subtotal rows such as "March 2024" among finer stamps are not stamps themselves.
    months = int(np.bincount(spans, day_rows * readable).argmax())
    midnights[spans != months] = NONE
    since_midnight = np.array([clock.since_midnight for clock in clocks])[clock_codes]

    if months == 1 and _lack_years(parts, midnights[:, 0], since_midnight):
        midnights[:] = NONE

    def wall(order: str) -> Times:
        midnight = midnights[:, ORDERS.index(order)][day_codes]
        return np.where(
            (midnight == NONE) | (since_midnight == NONE), NONE, midnight + since_midnight
        )

    if (midnights == midnights[:, :1]).all():
        stamps = Stamps(wall(ORDERS[0]))
    elif hints.order:
        stamps = Stamps(wall(hints.order), order=hints.order)
    else:
        _refuse_half_converted(parts, midnights)
        counts = day_rows @ (midnights != NONE)
        candidates = {
            o: wall(o) for o, n in zip(ORDERS, counts, strict=True) if n >= 0.9 * counts.max()
        }
        usual = "dmy" if any(day.day_first_style for day in days) else ""
        order = choose_order(candidates, hints.monthly, "" if hints.among_files else usual)
        if order is None:
            raise AmbiguousDates(parts[int(readable.argmax())].strip(), candidates, usual)
        stamps = Stamps(candidates[order], order=order)

    offsets = np.array([clock.offset for clock in clocks])
    marks = np.array([clock.marked for clock in clocks])
    return replace(
        stamps,
        offset=offsets[clock_codes] if (offsets != NONE).any() else None,
        marked=marks[clock_codes] if marks.any() else None,
        months=months,
    )


def _lack_years(parts: list[str], midnights: Times, since_midnight: Times) -> bool:
    """Whether "14-Mar" and its like are days: as months they have clocks, or lie a year apart."""
    dated = np.flatnonzero(midnights != NONE)
    if not len(dated) or re.search(r"\d{4}", parts[dated[0]]):
        return False
    yearly = len(dated) > 1 and np.median(np.abs(np.diff(midnights[dated]))) >= 365 * DAY
    return bool(yearly or (since_midnight > 0).any())


class SwappedDates(ReadError):
    """A spreadsheet took day for month in the dates where it could, and left the rest as text."""


def _refuse_half_converted(parts: list[str], midnights: Times) -> None:
    fixed = (midnights == midnights[:, :1]).all(axis=1) & (midnights[:, 0] != NONE)
    loose = ~fixed & (midnights != NONE).any(axis=1)
    if fixed.sum() < 2 or (midnights[loose, :2] != NONE).all(axis=1).any():
        return
    dates = pd.DatetimeIndex(midnights[fixed, 0].view("datetime64[ns]"))
    if dates.day.max() <= 12 and dates.month.nunique() > dates.day.nunique():
        raise SwappedDates(parts[int(fixed.argmax())].strip())


def choose_order(candidates: Mapping[str, Times], monthly: bool, usual: str = "") -> str | None:
    """The order that gives the most regular series; None where two are about as good."""
    if len(candidates) == 1:
        return next(iter(candidates))
    walls = {order: wall[wall != NONE] for order, wall in candidates.items()}
    times = {order: np.unique(wall).astype(float) for order, wall in walls.items()}

    def step(order: str) -> float:
        return float(np.median(np.diff(times[order]))) if len(times[order]) > 1 else DAY

    def sparseness(order: str, trimmed: float) -> float:
        ends = int(trimmed * len(times[order]))
        inner = times[order][ends : len(times[order]) - ends]
        return (np.ptp(inner) / step(order) + 1) / len(inner) if len(inner) else np.inf

    left = list(candidates)
    for trimmed in (0.02, 0):  # first without the extremes, where a mistyped year would be
        scores = {order: sparseness(order, trimmed) for order in left}
        left = [order for order in left if scores[order] <= _CLEAR_RATIO * min(scores.values())]
    for keeps in (
        lambda order: len(walls[order]) == max(map(len, walls.values())),
        lambda order: (np.diff(walls[order]) >= 0).all() or (np.diff(walls[order]) <= 0).all(),
        lambda order: monthly and 28 * DAY <= step(order) <= 31 * DAY,
        lambda order: order == usual,
    ):
        left = [order for order in left if keeps(order)] or left
    same = all(np.array_equal(candidates[order], candidates[left[0]]) for order in left)
    return left[0] if same else None
