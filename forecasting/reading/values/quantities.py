"""What logged values mean: a running counter, or generation with its sign turned."""

import re

import numpy as np

from ..tables.numbers import Floats
from ..text.dates import HOUR
from .series import Series

# Both judgements rest on the first readings alone, so that later ones cannot change them.
_JUDGED_CHANGES = 200
_JUDGED_VALUES = 100_000
_COUNTER_NAME = re.compile(
    r"total|counter|cumul|accum|lifetime|reading|index|daily|today|stand|สะสม"
)
_LONGEST_GAP = HOUR  # a longer gap hides when the energy flowed, and perhaps a reset


def named_like_counter(name: str) -> bool:
    """Whether a column's name suggests a running total."""
    return bool(_COUNTER_NAME.search(name.casefold()))


def looks_like_counter(values: Floats, name: str) -> bool:
    """Whether amounts rise until they restart, and hardly ever sink as amounts per interval do."""
    values = np.abs(values[:_JUDGED_VALUES])
    values = values[~np.isnan(values)]
    moved = np.flatnonzero(np.diff(values))[:_JUDGED_CHANGES]
    before, after = values[moved], values[moved + 1]
    rises = int((after > before).sum())
    resets = int((after < 0.25 * before).sum())
    decreases = len(moved) - rises - resets
    if decreases > rises / 30 or resets > rises / 3:
        return False
    far_above_steps = rises and np.median(before) > 100 * np.median(np.abs(after - before))
    return bool(rises >= 12 or (rises and (far_above_steps or named_like_counter(name))))


def increments(counter: Series, instants: bool) -> tuple[Series, int]:
    """The amount between each reading of a counter and the one before, and the number of resets.

    A count belongs to the moment from which its row is known: its stamp, or its interval's end.
    """
    moments = counter.known if instants and not counter.issued else counter.end
    amounts, resets = _amounts(np.abs(counter.value))
    waited = np.diff(moments)
    longest = np.maximum(1.5 * (counter.end - counter.start)[1:], _LONGEST_GAP)
    usable = ~np.isnan(amounts) & (waited > 0) & (waited <= longest)
    if counter.issued:
        usable &= np.diff(counter.known) == 0
    amounts[counter.value[1:] < 0] *= -1
    series = Series(moments[:-1].copy(), moments[1:], counter.known[1:], amounts, counter.issued)
    return series.take(usable), resets


def increments_on_change(counter: Series) -> tuple[Series, int]:
    """As `increments`, for counts that each hold from their start until the next row."""
    amounts, resets = _amounts(np.abs(counter.value))
    before, after = counter.start[:-1], counter.start[1:]
    usable = ~np.isnan(amounts) & ((counter.end[:-1] == after) | (after - before <= _LONGEST_GAP))
    amounts[counter.value[1:] < 0] *= -1
    return Series(before, after, after, amounts).take(usable), resets


def _amounts(counts: Floats) -> tuple[Floats, int]:
    """The rise to each count, NaN where it cannot be known; and how often the count fell."""
    before, after = counts[:-1], counts[1:]
    rise = after - before
    fell = rise < 0
    # A counter that reads 0 while its device is off comes back to where it was.
    last_fall = np.maximum.accumulate(np.where(fell, np.arange(len(fell)), -1))
    before_fall = np.where(last_fall >= 0, before[last_fall], np.inf)
    at_once = last_fall == np.arange(len(fell)) - 1
    came_back = (
        (before < before_fall) & (after >= before_fall) & ((rise > before_fall / 2) | at_once)
    )
    valid = ~fell & ~came_back
    if len(rise) and before[0] == 0:  # likewise for one that starts out switched off
        first_count = int((after > 0).argmax())
        valid[first_count] &= rise[first_count] <= 100 * rise[
            first_count + 1 : first_count + 7
        ].max(initial=0)
    largest = np.maximum.accumulate(np.where(valid, rise, 0))
    restarted = fell & (after < before / 2) & (after <= 2 * largest)
    restarted[:-1] &= ~came_back[1:]
    amounts = np.where(valid, rise, np.where(restarted, after, np.nan))
    # Subtracting large counts leaves noise in digits that the meter never had.
    return amounts.round(9), int(fell.sum())


def looks_negated(values: Floats, capacity: float | None) -> bool:
    """Whether generation is logged below zero. Night draw and error codes do not count."""
    values = values[:_JUDGED_VALUES]
    if capacity is None:
        sizes = np.unique(np.abs(values[values != 0][:5000]))
        capacity = float(np.quantile(sizes, 0.9)) if len(sizes) else np.inf
    sizeable = np.unique(values[np.abs(values) > 0.05 * capacity][:_JUDGED_CHANGES])
    return len(sizeable) > 1 and bool((sizeable < 0).mean() > 0.9)
