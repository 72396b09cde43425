"""A source's files, joined into runs of rows that share a logging interval and units."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.grid import Grid
from ...site.source import EACH_FILE, SourceLabel
from ..tables.numbers import Floats
from ..text.dates import DAY, NONE
from ..times.intervals import intervals_by_run, intervals_of, usual_step
from ..times.stamps import Times
from ..values.on_change import hold_ends
from ..values.series import Series, differ
from .extract import Extract


@dataclass(frozen=True)
class Spacing:
    """How stamps become intervals."""

    label: SourceLabel
    zone: str
    grid: Grid  # the site's; it gives the interval where the stamps cannot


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

    def devices(self, sum_over: str | None) -> Iterator[tuple[int, "Batch"]]:
        """The rows of each device that a source adds up; all of them as one, if it adds none."""
        if sum_over is None:
            yield 0, self
            return
        devices = self.arrays["file" if sum_over == EACH_FILE else "device"]
        for device in np.unique(devices):
            yield int(device), self.take(devices == device)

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
        label, zone, grid = self.spacing.label, self.spacing.zone, self.spacing.grid
        if label == "change":
            return stamps, hold_ends(stamps, grid)
        return intervals_of(stamps, label, zone, self.parts[0].months, grid.length.value)

    def series(self, values: Floats, by_run: bool) -> tuple[Series, Repeats]:
        """A column's values without blanks and repeats. Runs stay one after another."""
        stamps, files = self.arrays["stamp"], self.arrays["file"]
        start, end = self._intervals
        present = ~np.isnan(values)
        if "end" in self.arrays and not by_run:  # a range that spans other rows is their total
            following = np.searchsorted(stamps, stamps, side="right")
            present &= end <= np.r_[stamps, np.iinfo(np.int64).max][following]
        instant = self.spacing.label == "instant" and "end" not in self.arrays
        known = self.arrays.get("known", stamps if instant and not self.parts[0].months else end)
        rows: Any = slice(None) if present.all() else np.flatnonzero(present)
        if by_run:
            known = self.arrays["issue"]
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
        if "end" in self.arrays or self.spacing.label == "change":
            return series, repeats
        return self._respaced(series, stamps), repeats

    def _respaced(self, series: Series, stamps: Times) -> Series:
        """A run, or a column logged less often than the rows, has a spacing of its own."""
        if series.issued:
            own = intervals_by_run(stamps, series.known, self.spacing.label)
            return replace(series, start=own[0], end=own[1]) if own else series
        opening = stamps[:49]
        step = usual_step(opening)
        regular = len(opening) > 6 and np.mean(np.abs(np.diff(opening) - step) <= step / 10) > 0.9
        if not regular or step < 1.5 * np.median(series.end[:49] - series.start[:49]):
            return series
        start, end = self._intervals_of(stamps)
        known = series.known if self.spacing.label == "instant" else end
        return replace(series, start=start, end=end, known=known)


def batches(parts: Sequence[Extract], spacing: Spacing) -> list[Batch]:
    """Join extracts, which come oldest first."""
    keys: list[tuple[Any, ...]] = []
    step = 0
    for part in parts:
        stamps = np.unique(part.arrays["stamp"][:2000])
        # A file of fewer rows goes with the one before.
        if spacing.label != "change" and (len(stamps) > 6 or not keys):
            step = min(usual_step(stamps), 25 * DAY)
        keys.append((step, tuple(part.units), part.months, tuple(part.arrays)))
    found = []
    for _, group in groupby(range(len(parts)), keys.__getitem__):
        numbers = np.fromiter(group, np.int32)
        alike = [parts[n] for n in numbers]
        arrays = {name: _joined([p.arrays[name] for p in alike]) for name in alike[0].arrays}
        rows = len(arrays["stamp"])
        arrays["file"] = (
            np.repeat(numbers, list(map(len, alike)))
            if len(alike) > 1
            else np.broadcast_to(numbers, rows)
        )
        batch = Batch(alike, arrays, spacing)
        in_order = (arrays["stamp"][1:] >= arrays["stamp"][:-1]).all()
        found.append(batch if in_order else batch.take(np.argsort(arrays["stamp"], kind="stable")))
    return found


def _joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
