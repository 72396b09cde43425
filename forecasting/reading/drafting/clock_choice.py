"""What a source's stamps mean: their zone, and which part of an interval they mark."""

import re

import numpy as np

from ..text.dates import DAY, HOUR, MINUTE, NONE, plain
from ..times.clock import changes_around, locate, offset_at, without_mislabelled_hour
from ..times.intervals import rounded_gaps
from ..times.stamps import Stamps
from ..times.time_columns import evidence_of_ends
from ..times.zones import noted_zones, unused_zone_note
from . import daylight
from .column import Column
from .entries import Ask, Entry, Question, asked, guessed
from .survey import Survey

# Searched in the lines above the data and the names of the columns: label, and whose export it is.
_KNOWN_EXPORTS = (
    (r"_radiation_instant|_irradiance_instant", "instant", "Open-Meteo's instant radiation"),
    (r"shortwave_radiation|global_tilted_irradiance", "end", "Open-Meteo's radiation"),
    (r"\bssrd\b", "end", "ERA5's radiation"),
    (r"nasa/power|allsky_sfc", "start", "NASA POWER"),
    (r"\bnsrdb\b", "instant", "the NSRDB"),
    (r"pvgis|\bh_sun\b", "instant", "PVGIS"),
    (r"settlementdate.*totaldemand", "end", "AEMO"),
    (r"^toa5\b", "end", "a Campbell Scientific logger"),
    (r"version csv\d?\|tool", "end", "an SMA logger"),
    (r"\brate a\b.*\brate b\b", "end", "a meter of PEA or MEA"),
)
_MARKS = {
    "start": "the start of its interval",
    "end": "the end of its interval",
    "instant": "an instant",
    "change": "a change, and the value holds until the next row",
}
# Beyond half an interval, how far the middle of the daylight may be from solar noon [min].
_FITS, _SUSPECT, _WRONG = 25, 35, 50


def label_entry(look: Survey, column: Column, zone: str | None, longitude: float | None) -> Entry:
    """The source's `label`, judged on its main column. `zone` is that of the file's clock."""
    label, reason = _stated_label(look, column) or (
        _label_by_sun(look, column, zone, longitude) or _label_by_first_stamp(look, column)
    )
    return guessed("label", label, f"a stamp marks {_MARKS[label]} ({reason})")


def _stated_label(look: Survey, column: Column) -> tuple[str, str] | None:
    table = look.table
    names = " ".join(table.names[n] for n in look.time.start).casefold()
    if look.has_ends:
        return "start", "the file gives both ends"
    if _is_logged_on_change(column, names) and not look.is_forecast:
        return "change", "rows come at uneven times, as in Home Assistant's history"
    if evidence := evidence_of_ends(table.head(300), look.time):
        return "end", evidence
    if re.search(r"start|begin|from|เริ่ม", names):
        return "start", "the time column's name says so"
    if column.is_counter and column.step < DAY:
        return "instant", "a counter is read at a moment"
    header = plain(" ".join(cell for row in (*table.preamble, table.names) for cell in row))
    for pattern, label, whose in _KNOWN_EXPORTS:
        if column.step < DAY and re.search(pattern, header):
            return label, f"as in exports of {whose}"
    return None


def _is_logged_on_change(column: Column, time_names: str) -> bool:
    if column.unit and column.unit.quantity in ("energy", "irradiation") and not column.is_counter:
        return False
    if re.search(r"last[ _]?(changed|updated)", time_names):
        return True
    gaps = rounded_gaps(np.diff(column.wall))
    if len(gaps) < 50 or column.parts:
        return False
    short, long = np.quantile(gaps, [0.1, 0.9])
    on_a_grid = short > 0 and np.mean(gaps % rounded_gaps(np.array([int(short)])) == 0) > 0.8
    return bool(long > 4 * short and not on_a_grid and np.mean(np.diff(column.values) == 0) < 0.01)


def _label_by_sun(
    look: Survey, column: Column, zone: str | None, longitude: float | None
) -> tuple[str, str] | None:
    """Hourly means that are stamped at their end seem to come half an hour after the sun."""
    if column.step < 15 * MINUTE or zone is None or longitude is None:
        return None
    if len(wall := daylight.middays(column)) < (10 if column.step == HOUR else 30):
        return None
    late = daylight.typical(daylight.minutes_after_noon(_in_utc(look, wall, zone), longitude))
    label = {-1: "start", 0: "instant", 1: "end"}.get(round(late / (column.step / MINUTE / 2)))
    if label == "instant" and column.step < HOUR and column.could_be_power:
        return None  # shade at one end of the day moves a plant's daylight by as much
    return (label, "the hours of daylight fit that") if label else None


def _in_utc(look: Survey, wall: np.ndarray, zone: str) -> np.ndarray:
    stamps = look.stamps
    if stamps.offset is None:
        return wall - offset_at(wall, stamps.zone or zone)
    given = np.flatnonzero((stamps.offset != NONE) & (stamps.wall != NONE))
    given = given[np.argsort(stamps.wall[given])]
    return wall - stamps.offset[given[np.searchsorted(stamps.wall[given][:-1], wall)]]


def _label_by_first_stamp(look: Survey, column: Column) -> tuple[str, str]:
    first = look.stamps.wall[look.stamps.wall != NONE].min() % DAY
    if 0 < column.step < DAY and first == column.step:
        return "end", "the first comes one interval after midnight"
    if first == 0:
        return "start", "the first is at midnight"
    return "start", "nothing in the file tells; else write end or instant"


def zone_entry(
    look: Survey, column: Column, zone: str, longitude: float | None, ask: Ask
) -> Entry | None:
    """The source's `timezone`; None where nothing speaks against the site's `zone`."""
    stamps = look.stamps
    if stamps.offset is not None or stamps.months or column.step >= DAY:
        return None
    zone = stamps.zone or zone
    winter = int(changes_around(stamps.wall, zone)[1].min())
    others = list(dict.fromkeys(["UTC", _fixed_zone(winter) or "UTC"]))
    noted = [
        _fixed_zone(z) for z in noted_zones(look.table, look.time.start, zone) if isinstance(z, int)
    ]
    problem = ""
    if _has_skipped_hour(look, column, zone):
        problem = f"it has readings in the hour that {zone} skips in spring"
        if noted and noted[0]:
            return guessed("timezone", noted[0], f"the file names this offset, and {problem}")
    elif unused_zone_note(look.table, look.time.start, stamps, zone):
        problem = "it names another zone, or a fixed offset"
    if longitude is not None and len(wall := daylight.middays(column)):
        summer = offset_at(wall, zone) != winter
        slack = column.step / MINUTE / 2
        late = {z: daylight.lateness(wall, z, longitude, summer) for z in (zone, *others)}
        misfit = {z: max(np.abs(m).max() - slack, np.ptp(m) * 0.8) for z, m in late.items()}
        fitting = [z for z in others if misfit[z] <= _FITS]
        if len(fitting) == 1 and (problem or misfit[zone] > _SUSPECT):
            return guessed("timezone", fitting[0], f"the daylight fits this clock, and not {zone}")
        if misfit[zone] > _WRONG:
            hours = max(late[zone], key=abs) / 60
            problem = (
                f"on that of {zone}, its daylight is {abs(hours):.1f} h too "
                f"{'late' if hours > 0 else 'early'} for the site's longitude"
            )
    if not problem:
        return None
    choices = list(dict.fromkeys(filter(None, [*noted, *others[::-1], zone])))
    text = f"Which clock does {look.table.name} keep? {problem[0].upper()}{problem[1:]}."
    return asked(Question("timezone", text, choices), ask)


def _fixed_zone(offset: int) -> str:
    if offset % HOUR:
        return ""
    return f"Etc/GMT{-offset // HOUR:+d}" if offset else "UTC"


def _has_skipped_hour(look: Survey, column: Column, zone: str) -> bool:
    """Whether the clock runs through a change to summer time, as one that ignores it does."""
    if look.stamps.elapsed is not None or look.stamps.periods:
        return False
    ends = bool(evidence_of_ends(look.table.head(300), look.time))
    stamps, _, _ = without_mislabelled_hour(Stamps(np.unique(column.wall)), None, zone, ends)
    skipped = locate(stamps, zone, ends).skipped
    # A lone 02:00 may be the end of the interval before, unless 03:00 is there too.
    return bool(np.isin(stamps.wall[skipped] + HOUR, stamps.wall).any())
