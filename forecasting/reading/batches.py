"""A source's files, joined into runs of rows that share a logging interval and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ReadError
from ..findings import Finding
from . import limits
from .dates import DAY, NONE
from .extract import Extract
from .intervals import intervals_by_run, intervals_of, usual_step
from .numbers import Floats
from .series import Series, differ
from .source import Label
from .stamps import Times

_FAR = 300 * DAY  # a wrong year, less what a wrong month could explain


@dataclass(frozen=True)
class Spacing:
    """How stamps become intervals."""

    label: Label
    zone: str
    lone_step: int  # where a single stamp cannot tell


@dataclass(frozen=True)
class Repeats:
    """Values that gave way to another, different one for the same interval."""

    in_file: int = 0
    across_files: int = 0
    first: int = NONE  # the stamp of the earliest


@dataclass(frozen=True)
class Batch:
    """Rows sorted by stamp; among equal stamps, the row that should win comes last.

    `arrays` are those of `Extract`, and `file`: the position of each row's extract in `parts`.
    """

    parts: Sequence[Extract]
    arrays: Mapping[str, NDArray[Any]]
    spacing: Spacing

    def take(self, rows: NDArray[Any]) -> "Batch":
        """Some rows, by mask or by position."""
        return replace(self, arrays={name: array[rows] for name, array in self.arrays.items()})

    def devices(self, key: str | None) -> Iterator[tuple[int, "Batch"]]:
        """The rows of each value of an array; all of them as one, without a key."""
        if key is None:
            yield 0, self
            return
        for device in np.unique(self.arrays[key]):
            yield int(device), self.take(self.arrays[key] == device)

    @cached_property
    def _intervals(self) -> tuple[Times, Times]:
        """Each row's start and end."""
        stamps = self.arrays["stamp"]
        if "end" in self.arrays:
            return stamps, self.arrays["end"]
        fresh = np.r_[True, stamps[1:] != stamps[:-1]]
        if fresh.all():
            return self._intervals_of(stamps)
        start, end = self._intervals_of(stamps[fresh])
        position = np.cumsum(fresh) - 1
        return start[position], end[position]

    def _intervals_of(self, stamps: Times) -> tuple[Times, Times]:
        label, zone, lone_step = self.spacing.label, self.spacing.zone, self.spacing.lone_step
        return intervals_of(stamps, label, zone, self.parts[0].months, lone_step)

    def series(self, values: Floats, by_run: bool) -> tuple[Series, Repeats]:
        """A column's values without blanks and repeats. Runs stay one after another."""
        stamps, files = self.arrays["stamp"], self.arrays["file"]
        start, end = self._intervals
        present = ~np.isnan(values)
        if "end" in self.arrays and not by_run:  # a range that spans other rows is their total
            following = np.searchsorted(stamps, stamps, side="right")
            present &= end <= np.r_[stamps, np.iinfo(np.int64).max][following]
        instant = self.spacing.label == "instant" and "end" not in self.arrays
        known = (
            self.arrays["issue"]
            if by_run
            else stamps
            if instant and not self.parts[0].months
            else end
        )
        rows: Any = slice(None) if present.all() else np.flatnonzero(present)
        if by_run:
            rows = np.flatnonzero(present)[np.argsort(known[present], kind="stable")]
        series = Series(start[rows], end[rows], known[rows], values[rows], by_run)
        stamps, files = stamps[rows], files[rows]

        replaced = series.start[1:] == series.start[:-1]
        if by_run:
            replaced &= series.known[1:] == series.known[:-1]
        lost = np.flatnonzero(replaced)
        lost = lost[differ(series.value[lost], series.value[lost + 1])]
        in_file = int((files[lost] == files[lost + 1]).sum())
        repeats = Repeats(in_file, len(lost) - in_file, int(stamps[lost[0]]) if len(lost) else NONE)
        if replaced.any():
            series, stamps = series.take(np.r_[~replaced, True]), stamps[np.r_[~replaced, True]]
        return series if "end" in self.arrays else self._respaced(series, stamps), repeats

    def _respaced(self, series: Series, stamps: Times) -> Series:
        """A run, or a column logged less often than the rows, has a spacing of its own."""
        if series.issued:
            own = intervals_by_run(stamps, series.known, self.spacing.label)
            return replace(series, start=own[0], end=own[1]) if own else series
        opening = stamps[:49]
        step = usual_step(opening)
        regular = len(opening) > 6 and np.mean(np.abs(np.diff(opening) - step) <= step / 10) > 0.9
        if not regular or step < 1.5 * np.median((series.end - series.start)[:49]):
            return series
        start, end = self._intervals_of(stamps)
        return replace(
            series,
            start=start,
            end=end,
            known=series.known if self.spacing.label == "instant" else end,
        )


def batches(parts: Sequence[Extract], spacing: Spacing, since: int | None = None) -> list[Batch]:
    """Join extracts, which come oldest first.

    With `since`, earlier rows are left out, except the first ones, on which judgements rest.
    """
    steps: list[int] = []
    for part in parts:
        stamps = np.unique(part.arrays["stamp"][:2000])
        steps.append(usual_step(stamps) if len(stamps) > 6 or not steps else steps[-1])
    found = []
    keys = [
        (step if step < 25 * DAY else 0, tuple(part.units), part.months, tuple(part.arrays))
        for step, part in zip(steps, parts, strict=True)
    ]
    for _, numbers in groupby(range(len(parts)), keys.__getitem__):
        numbered = list(numbers)
        alike = [parts[n] for n in numbered]
        kept = [_thinned(part, since, keep_start=n < 100) for n, part in enumerate(alike)]
        arrays = {name: _joined([part[name] for part in kept]) for name in kept[0]}
        arrays["file"] = np.repeat(
            np.array(numbered, np.int32), [len(part["stamp"]) for part in kept]
        )
        batch = Batch(alike, arrays, spacing)
        if (arrays["stamp"][1:] < arrays["stamp"][:-1]).any():
            batch = batch.take(np.argsort(arrays["stamp"], kind="stable"))
        if len(arrays["stamp"]):
            found.append(batch)
    return found


def _joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _thinned(part: Extract, since: int | None, keep_start: bool) -> Mapping[str, NDArray[Any]]:
    if since is None:
        return part.arrays
    stamps = part.arrays["stamp"]
    keep = stamps >= since
    if keep_start:
        keep |= stamps < stamps.min() + 70 * DAY
    rows = np.flatnonzero(keep)
    return {name: array[rows] for name, array in part.arrays.items()}


def without_strays(name: str, parts: Sequence[Extract]) -> tuple[list[Extract], list[Finding]]:
    """Leave out the few rows that a mistyped year or a reset clock puts far from the rest."""
    days = [_days(part.arrays["stamp"]) for part in parts]
    every_day = np.unique(np.concatenate(days))
    total = sum(map(len, parts))
    frequent = total > 2 * len(every_day)
    step = np.median(np.diff(every_day)) if len(every_day) > 1 else 1
    clusters = np.split(
        every_day, np.flatnonzero(np.diff(every_day) > max(_FAR // DAY, 6 * step)) + 1
    )
    stray_days = [
        day
        for cluster in clusters
        if len(clusters) > 1
        and len(cluster) <= 2
        and sum(
            _on_days(p, cluster).sum()
            for p, d in zip(parts, days, strict=True)
            if np.isin(cluster, d).any()
        )
        <= min(max(total / 100, 2), total / 4)
        for day in cluster
    ]
    kept, findings = [], []
    for part, own_days in zip(parts, days, strict=True):
        stray = (
            _out_of_line(part)
            if np.ptp(own_days) > _FAR // DAY and frequent
            else np.zeros(len(part), bool)
        )
        if stray_days and np.isin(stray_days, own_days).any():
            stray |= _on_days(part, np.array(stray_days))
        if stray.any():
            example = np.datetime64(int(part.arrays["stamp"][stray][0]), "ns").astype(
                "datetime64[D]"
            )
            text = (
                f"{part.name}: {stray.sum():,} rows, such as one dated {example}, lie about a year "
                "or more from the rows around them and were left out. Correct their year."
            )
            findings.append(Finding("warning", "stray_times", text))
            part = replace(part, arrays={key: array[~stray] for key, array in part.arrays.items()})
        if len(part):
            kept.append(part)
    left = np.setdiff1d(every_day, stray_days)
    if frequent and len(left) and np.ptp(left) > limits.MAX_SPAN_YEARS * 366:
        first, last = (np.datetime64(int(day), "D") for day in (left[0], left[-1]))
        raise ReadError(
            f"{name} runs from {first} to {last}, and Fahsai's limit is {limits.MAX_SPAN_YEARS} "
            "years. Correct or remove the rows with a wrong year."
        )
    return kept, findings


def _days(stamps: Times) -> Times:
    days = stamps // DAY
    return np.unique(days[np.r_[True, days[1:] != days[:-1]]])


def _on_days(part: Extract, days: Times) -> NDArray[np.bool_]:
    return np.isin(part.arrays["stamp"] // DAY, days)


def _out_of_line(part: Extract) -> NDArray[np.bool_]:
    """Single rows a year away from neighbours that agree, in a file that is otherwise in order."""
    stamps = part.arrays["stamp"]
    stray = np.zeros(len(stamps), bool)
    steps = np.diff(stamps)
    jumps = np.flatnonzero(np.abs(steps) > _FAR)
    if len(jumps) > 1 and min((steps < 0).sum(), (steps > 0).sum()) <= max(len(steps) / 100, 1):
        rows = jumps[1:][np.diff(jumps) == 1]
        stray[rows[np.abs(stamps[rows + 1] - stamps[rows - 1]) < 2 * DAY]] = True
    return stray
