"""Guess what an export holds, for the draft of a site file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...base.errors import ReadError
from ...base.units import Unit, find_unit
from ...site.source import Label
from ...site.variables import quantity_of
from ..sources.extract import device_column, device_name
from ..tables.numbers import Floats, read_numbers
from ..tables.table import SAMPLE_ROWS, Table
from ..text.cells import EMPTY, NUMBER, kind_of
from ..text.dates import DAY, NONE, plain
from ..times.intervals import usual_step
from ..times.outside_dates import with_outside_dates
from ..times.stamps import AmbiguousDates, DateHints, Times
from ..times.time_columns import TimeColumns, evidence_of_ends, find_time_columns, read_stamps
from ..times.wide import VALUE, unfolded
from ..values.quantities import looks_like_counter
from ..values.row_units import common_unit

_JUDGED_ROWS = 20_000
_SOLAR = r"pv|solar|generat|produc|yield|invert|ertrag|erzeug|ผลิต|\bac\b|\bpac\b"
_LOAD = (
    r"load|demand|consum|consomm|netzlast|import|usage|verbrauch|afname|volume|peak"
    r"|โหลด|ความต้องการ|การใช้"
)
_POWER = r"power|\bp ?(ac|tot)\b|^p$|tot ?w\b|leistung|กำลัง|meter"
_MODULE = r"module|panel|\bpv\b|cell|\bbom\b|แผง"
_TEMPERATURE = r"temp|\bt ?(air|amb|2m|nwp)\b|อุณหภูมิ"
# Per variable: what its name may say, what makes it the best of several, and what rules it out.
_CLUES = {
    "power": (
        f"{_POWER}|{_SOLAR}",
        r"active|\bp?ac\b|tot|meter|power",
        rf"{_LOAD}|irr|temp|factor|angle|zenith|azimuth",
    ),
    "load": (f"{_LOAD}|{_POWER}", rf"{_LOAD}|actual|total", rf"{_SOLAR}|export|factor"),
    "demand": (f"{_LOAD}|{_POWER}", "peak|demand", _SOLAR),
    "generation": (_SOLAR, "power", r"irr|temp|angle|zenith|azimuth"),
    "irradiance": (
        r"irr|\bghi\b|\bsw ?dwn|^g\(|\bpoa\b|radiat|insol|\bi ?nwp\b|รังสี|ความเข้มแสง",
        r"ghi|global|total",
        r"clear ?sky|dif+use|direct|\bd[hn]i\b|daily",
    ),
    "module_temperature": (rf"({_MODULE}).*temp|temp.*({_MODULE})|\bt ?mod", "avg", "$^"),
    "temperature": (_TEMPERATURE, r"ambient|air|avg", rf"{_MODULE}|internal|cabinet|sink|dew"),
    "humidity": (r"humid|\brh\b|feucht|ความชื้น", "relative", "$^"),
    "wind_speed": (r"wind ?sp|\bws\b|ความเร็วลม", "avg", "gust|dir"),
    "uv_index": (r"\buvi?\b", "index", "$^"),
}
_BY_NAME_ONLY = ("generation", "module_temperature", "humidity", "uv_index")
_WANTED = {
    "solar": (
        "power",
        "irradiance",
        "module_temperature",
        "temperature",
        "humidity",
        "wind_speed",
        "uv_index",
    ),
    "load": ("load", "generation", "temperature"),
    "peak": ("demand",),
}
_AHEAD = re.compile(r"forecast|nwp|predict|prognos|ahead|พยากรณ์")
_PARTIAL = re.compile(r"reactive|apparent|\bdc\b|phs|phase|\bl[123]\b|mppt|string|\bm(in|ax)\b")


@dataclass(frozen=True)
class Column:
    """A column of numbers."""

    name: str
    unit: Unit | None
    values: Floats
    parts: tuple[str, ...] = ()  # the columns that take turns in it, as tariffs do

    @property
    def words(self) -> str:
        """The name with its words apart, as in "air temp avg" for AirTemp_Avg."""
        return plain(re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])|(?<=^[A-Z])(?=nwp)", " ", self.name))


@dataclass(frozen=True)
class Survey:
    """What can be told from one table without a site file."""

    time: Sequence[str]  # empty where the reader had better find it by itself
    label: Label
    label_reason: str
    step: int
    date_orders: Sequence[str]  # where the dates leave a choice
    where: tuple[str, list[str]] | None  # a column of devices, and its values
    devices: Sequence[str]  # each row's value in that column
    stamps: Times
    columns: Sequence[Column]
    issue_time: str | None


def survey(table: Table) -> Survey:
    """Look at a table's first rows."""
    table = table.head(_JUDGED_ROWS)
    wide = unfolded(table) if table.get(VALUE) is None else table
    is_wide, table = wide is not table, with_outside_dates(wide).head(_JUDGED_ROWS)
    issued = [n for n, name in enumerate(table.names) if re.search(r"issue|^run|init", name, re.I)]
    issued = [n for n in issued if kind_of(table.text(n)[0].as_py()) not in (NUMBER, EMPTY)][:1]
    time = find_time_columns(table, issued)
    orders: list[str] = []
    try:
        stamps, ends = read_stamps(table, time, DateHints())
    except AmbiguousDates as doubt:
        orders = list(doubt.candidates)
        stamps, ends = read_stamps(table, time, DateHints(order=orders[0]))
    wall = np.unique(stamps.wall[stamps.wall != NONE])
    devices = None if issued else device_column(table.head(SAMPLE_ROWS), stamps.wall[:SAMPLE_ROWS])
    if devices and len(wall) > 0.8 * len(table):
        devices = None
    beside = range(len(table.columns) - 1 if is_wide else 0)  # a day's totals are not its readings
    names = [table.names[n] for n in time.start]
    lasting = not re.search(r"\d:\d\d|:$", " ".join(names))  # not this export's offset or title
    label, reason = _label(table, time, wall, ends is not None)
    return Survey(
        time=names if lasting and not time.end and table.added_time is None else [],
        label=label,
        label_reason=reason,
        step=usual_step(wall),
        date_orders=orders,
        where=devices and (table.names[devices[0]], devices[1]),
        devices=list(map(device_name, table.text(devices[0]).to_pylist())) if devices else [],
        stamps=stamps.wall,
        columns=_joining_turns(_numeric_columns(table, {*time.start, *time.end, *issued, *beside})),
        issue_time=table.names[issued[0]] if issued else None,
    )


def _label(table: Table, time: TimeColumns, wall: Times, ranges: bool) -> tuple[Label, str]:
    if ranges:
        return "start", "the file gives both ends of each interval"
    names = " ".join(table.names[n] for n in time.start).casefold()
    if evidence := evidence_of_ends(table.head(300), time):
        return "end", evidence
    if re.search(r"start|begin|from|เริ่ม", names):
        return "start", "the time column's name says so"
    step = usual_step(wall)
    if 0 < step < DAY and wall[0] % DAY == step:
        return "end", "the first stamp comes one interval after midnight"
    if any(re.search("(?i)^(avg|tot)$", cell) for h in table.headings for cell in h.below):
        return "end", "loggers that list Avg or Tot under each name stamp the end"
    if len(wall) and wall[0] % DAY == 0:
        return "start", "the first stamp is at midnight"
    return "start", "nothing in the file tells"


def _numeric_columns(table: Table, skip: set[int]) -> list[Column]:
    columns, of_rows = [], common_unit(table.head(SAMPLE_ROWS))
    for n in sorted(set(range(len(table.columns))) - skip):
        try:
            numbers = read_numbers(table, n)
        except ReadError:
            continue
        if not np.isnan(numbers.values).all() and not _is_label(
            table.names[n], numbers.values, of_rows
        ):
            unit = find_unit(numbers.unit or table.unit(n) or of_rows)
            if re.search(r"(?i)(rate|phase|tariff|channel)[ _][cfk]$", table.names[n]):
                unit = None
            columns.append(Column(table.names[n], unit, numbers.values))
    return columns


def _is_label(name: str, values: Floats, unit_of_rows: str) -> bool:
    """Whether numbers name the meter, and measure nothing."""
    named = re.search(r"(?i)serial|number|capacity|(\b|_)(id|no)\b", name)
    return bool((named or unit_of_rows) and np.nanstd(values) == 0)


def _joining_turns(columns: list[Column]) -> list[Column]:
    """Namesakes of which exactly one has a value in nearly every row, as one column."""
    joined = []
    for _, group in groupby(columns, lambda column: (column.words.split()[:1], column.unit)):
        alike = list(group)
        cells = np.array([column.values for column in alike])
        present = (~np.isnan(cells)).sum(axis=0)
        if len(alike) > 1 and np.mean(present == 1) > 0.95:
            values = np.where(present == 1, np.nansum(cells, axis=0), np.nan)
            alike = [replace(alike[0], values=values, parts=tuple(c.name for c in alike))]
        joined += alike
    return joined


def guess_kind(surveys: Sequence[Survey]) -> str:
    """Monthly data is a peak site's; a column named like consumption makes a load site."""
    if all(one.step >= 25 * DAY for one in surveys):
        return "peak"
    columns = [column for one in surveys for column in one.columns]
    if any(re.search(_LOAD, column.words) for column in columns):
        return "load"
    sunny = f"{_SOLAR}|{_CLUES['irradiance'][0]}"
    if any(re.search(sunny, column.words) for column in columns):
        return "solar"
    # Only a plant stands still for a good part of the time.
    idle = [
        np.mean(~(np.abs(c.values) > 0)) for c in columns if not c.unit or c.unit.measures("power")
    ]
    return "load" if idle and max(idle) < 0.2 else "solar"


def guess_variables(columns: Sequence[Column], kind: str, ahead: bool) -> Mapping[str, Column]:
    """The likeliest column for each of a kind's variables, among those known `ahead` or not."""
    left = [column for column in columns if bool(_AHEAD.search(column.words)) == ahead]
    chosen = {}
    for variable in _WANTED[kind]:
        if ahead and quantity_of(variable) == "power":
            continue
        merits = [_merit(column, variable) for column in left]
        if merits and max(merits) > 0:
            chosen[variable] = left.pop(merits.index(max(merits)))
    return chosen


def guess_devices(look: Survey, column: Column) -> list[str]:
    """The device with the most readings, and namesakes that take turns with it, as tariffs do."""
    devices = np.array(look.devices)
    names = list(dict.fromkeys(filter(str.strip, look.devices)))[:50]
    best = max(names, key=lambda name: np.count_nonzero(np.abs(column.values[devices == name]) > 0))
    own = look.stamps[devices == best]
    namesakes = (name for name in names if name.split()[0] == best.split()[0])
    return [
        best,
        *(name for name in namesakes if not np.isin(look.stamps[devices == name], own).any()),
    ]


def _merit(column: Column, variable: str) -> float:
    names, best, never = (bool(re.search(clue, column.words)) for clue in _CLUES[variable])
    suits = column.unit is not None and column.unit.measures(quantity_of(variable))
    if (
        never
        or (column.unit and not suits)
        or not (names or (suits and variable not in _BY_NAME_ONLY))
    ):
        return 0
    is_rate = column.unit is not None and column.unit.quantity == quantity_of(variable)
    varies = bool(np.nanmax(column.values) > np.nanmin(column.values))
    merit = 1.0 + names + best + suits + 2 * is_rate + 4 * varies
    if suits and not is_rate and looks_like_counter(column.values, column.name):
        merit -= 0.5
    return merit / 3 if _PARTIAL.search(column.words) else merit
