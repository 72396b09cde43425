"""One variable's values with their intervals, and the ways that several such are combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...base.grid import as_times
from ..tables.numbers import Floats
from ..text.dates import DAY
from ..times.stamps import Times

Key = TypeVar("Key")

_JUDGED_INTERVALS = 2000  # first intervals in which no two parts have a value, if they take turns
_LONGEST_WAIT = 7 * DAY  # after which a device is no longer waited for


@dataclass(frozen=True)
class Series:
    """The columns of a channel as arrays. `issued` tells that `known` is a run's issue time."""

    start: Times
    end: Times
    known: Times
    value: Floats
    issued: bool = False

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: NDArray[Any]) -> "Series":
        """Some rows, by mask or by position."""
        if rows.dtype == bool and rows.all():
            return self
        return Series(
            self.start[rows], self.end[rows], self.known[rows], self.value[rows], self.issued
        )

    def in_order(self) -> "Series":
        """Sorted by start, and then by when it was known."""
        if (self.start[1:] > self.start[:-1]).all():
            return self
        return self.take(np.lexsort((self.known, self.start)))


def as_channels(series: Mapping[Key, Series]) -> dict[Key, pd.DataFrame]:
    """The frames that `Readings` describes.

    Variables of one file mostly have the same times. Those are held once, and pandas copies them
    if anyone writes to them.
    """
    columns: dict[tuple[int, int], pd.Series] = {}

    def column(array: NDArray[Any]) -> pd.Series:
        place = array.ctypes.data, len(array)
        if place not in columns or not len(array):
            own = array if array.flags.writeable else array.copy()
            columns[place] = pd.Series(as_times(own) if own.dtype == np.int64 else own, copy=False)
        return columns[place]

    names = ("start", "end", "known", "value")
    return {
        key: pd.DataFrame({name: column(getattr(one, name)) for name in names}, copy=False)
        for key, one in series.items()
    }


def joined(parts: Sequence[Series]) -> Series:
    """The parts' rows, one after another."""
    if len(parts) == 1:
        return parts[0]
    times = [
        np.concatenate([getattr(p, name) for p in parts] or [np.array([], np.int64)])
        for name in ("start", "end", "known")
    ]
    values = np.concatenate([part.value for part in parts] or [np.array([])])
    return Series(times[0], times[1], times[2], values, any(part.issued for part in parts))


def differ(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """Whether values differ by more than the rounding of a unit conversion."""
    return ~np.isclose(first, second, rtol=1e-9, atol=0)


def overlay(older: Series, newer: Series) -> tuple[Series, int]:
    """Both, with the newer winning where they overlap; and how many values that changed."""
    if not len(older) or not len(newer):
        return newer if len(newer) else older, 0
    if older.issued or newer.issued:
        both = joined([older, newer]).in_order()
        replaced = (both.start[1:] == both.start[:-1]) & (both.known[1:] == both.known[:-1])
        changed = differ(both.value[1:][replaced], both.value[:-1][replaced])
        return both.take(np.r_[~replaced, True]), int(changed.sum())
    first = np.searchsorted(newer.end, older.start, side="right")
    covered = first < np.searchsorted(newer.start, older.end)
    changed = differ(older.value[covered], newer.value[first[covered]])
    return joined([older.take(~covered), newer]).in_order(), int(changed.sum())


def summed(parts: Sequence[Series], devices: bool) -> tuple[Series, int, int]:
    """The sum where every part has a value; how many intervals lacked one; how many went without.

    `devices` may come and go: one counts from its first reading, until it is silent for a week.
    Parts that take turns, such as tariffs, need no other beside them.
    """
    if len(parts) == 1:
        return parts[0], 0, 0
    if all(np.array_equal(part.start, parts[0].start) for part in parts) and not parts[0].issued:
        known = reduce(np.maximum, (part.known for part in parts))
        return replace(parts[0], known=known, value=np.sum([p.value for p in parts], axis=0)), 0, 0
    rows = joined(parts).in_order()
    if not len(rows):
        return rows, 0, 0
    fresh = rows.start[1:] != rows.start[:-1]
    if rows.issued:
        fresh |= rows.known[1:] != rows.known[:-1]
    begins = np.flatnonzero(np.r_[True, fresh])
    total = replace(rows.take(begins), value=np.add.reduceat(rows.value, begins))
    total = replace(total, end=np.minimum.reduceat(rows.end, begins))
    total = replace(total, known=np.maximum.reduceat(rows.known, begins))
    present = np.diff(np.r_[begins, len(rows)])
    expected = sum(_is_expected(part, total.start) for part in parts) if devices else len(parts)
    together = np.maximum.accumulate(present > 1)
    if (
        together[:_JUDGED_INTERVALS].any()
        or sum(len(p) > 0 and p.start[0] <= total.start[:_JUDGED_INTERVALS][-1] for p in parts) < 2
    ):
        together[:] = True
    whole = (present >= expected) | ~together
    whole[1:] &= total.issued | (total.start[1:] >= total.end[:-1])
    partial = whole & together & (present < sum(bool(len(part)) for part in parts))
    return total.take(whole), int((~whole).sum()), int(partial.sum())


def _is_expected(device: Series, times: Times) -> NDArray[np.bool_]:
    if not len(device):
        return np.zeros(len(times), bool)
    latest = np.searchsorted(device.start, times, side="right") - 1
    # Devices wake at different moments on the first morning.
    from_the_start = device.start[0] - times[0] <= DAY
    return np.where(latest < 0, from_the_start, times - device.end[latest] <= _LONGEST_WAIT)
