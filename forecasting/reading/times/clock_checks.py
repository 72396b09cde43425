"""Signs that a table's stamps do not mean what they were taken for."""

import numpy as np

from ...base.errors import ReadError
from ...base.findings import Finding
from ...site.source import Source
from ..tables.table import Table
from ..text.dates import DAY, HOUR, NONE
from ..text.wording import counted
from .clock import Located, changes_around
from .stamps import DateHints, Stamps, Times
from .time_columns import TimeColumns, evidence_of_ends
from .zones import unused_zone_note

_JUDGED_ROWS = 5000


def report_wrapped_clock(table: Table, wall: Times) -> list[Finding]:
    """Regular rows whose clock starts again under the same date, at times not given elsewhere."""
    wall = wall[:_JUDGED_ROWS]
    steps = np.diff(np.where(wall == NONE, 0, wall))
    for n in np.flatnonzero((steps[1:-1] < 0) & (steps[:-2] == steps[2:])) + 1:
        lacking = steps[n - 1] - steps[n]
        regular = 0 < steps[n - 1] <= HOUR and lacking in (DAY // 2, DAY)
        if regular and (wall == wall[n + 1]).sum() == 1:
            cause = "a day runs on past midnight" if lacking == DAY else "AM and PM are missing"
            text = (
                f"{table.place(int(n) + 1)}: the clock starts again under the same date, and was "
                f"read as written. If {cause}, export calendar dates with 24-hour times."
            )
            return [Finding("warning", "wrapped_clock", text)]
    return []


def report_zone(table: Table, time: TimeColumns, stamps: Stamps, hints: DateHints) -> list[Finding]:
    if hints.zone_is_stated or not (
        note := unused_zone_note(table, time.start, stamps, hints.zone)
    ):
        return []
    zone = stamps.zone or hints.zone
    text = f"{table.name} was read on the clock of {zone}, but {note}, or confirm timezone: {zone}."
    return [Finding("warning", "zone", text)]


def report_end_stamps(head: Table, time: TimeColumns) -> list[Finding]:
    if not (evidence := evidence_of_ends(head, time)):
        return []
    text = f"{head.name}: {evidence}, which suggests label: end. Check the source's label."
    return [Finding("warning", "label", text)]


def report_clock(
    skipped: Table, source: Source, zone: str, columns: list[int | None], located: Located
) -> list[Finding]:
    """Readings in an hour that the clock skipped suggest that the file keeps another clock."""
    findings = []
    if located.repeated:
        text = (
            f"{skipped.name}: the order of rows, or their DST marks, put {located.repeated:,} of "
            f"them in the second pass through an hour that the clock in {zone} repeats."
        )
        findings.append(Finding("info", "repeated_hour", text))
    if located.moved:
        text = (
            f"{skipped.name} has {counted(located.moved, 'row')} in an hour that the clock in "
            f"{zone} skips, and none in the hour after it, so they were read as that later hour. "
            "If the file's clock ignores summer time, give the source its timezone."
        )
        findings.append(Finding("warning", "skipped_hour", text))
    if not len(skipped):
        return findings
    cells = [skipped.text(n).to_pylist() for n in columns if n is not None]
    valued = [any(c.isdigit() for c in "".join(row)) for row in zip(*cells, strict=True)]
    if not any(valued):
        return findings
    standard = int(changes_around(located.utc, zone)[1].min())
    fixed = (
        f"timezone: Etc/GMT{-standard // HOUR:+d} (winter time all year) or "
        if standard % HOUR == 0 and standard
        else ""
    )
    text = (
        f"{skipped.place(valued.index(True))} has a reading in an hour that the clock in {zone} "
        f"skips. If the file's clock ignores summer time, give the source {fixed}timezone: UTC."
    )
    if located.unrepeated and not located.repeated and not source.timezone:
        raise ReadError(
            f"{text} It has no repeated hour in autumn either. If it does follow the local "
            f"clock, confirm that with timezone: {zone}."
        )
    return [
        *findings,
        Finding("warning", "skipped_hour", f"{text} Such rows ({sum(valued):,}) were left out."),
    ]
