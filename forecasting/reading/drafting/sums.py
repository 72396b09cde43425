"""Columns that are parts of one whole: tariffs, phases, strings or inverters."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .column import Column
from .vocabulary import ALWAYS_ADDED, TARIFF, WHOLE

_PART = re.compile(rf"{TARIFF}|\b(\d+|[a-el]|high|low|hoog|laag)\b")
_MOST_OVERLAP = 0.15  # of rows, for a change of tariff inside an interval


def certain_sums(columns: Sequence[Column]) -> list[Column]:
    """The sums of like-named columns or entities that take turns, or that are named as parts."""
    groups: dict[Hashable, list[Column]] = {}
    for column in filter(lambda c: c.could_be_power and _PART.search(c.words), columns):
        alike = _stem(column), column.unit
        groups.setdefault((*alike, *column.where.items()), []).append(column)
        for key in column.where:
            groups.setdefault((*alike, *_beside(column, key)), []).append(column)
    return [
        _added(parts)
        for parts in groups.values()
        if len(parts) > 1 and (_named_as_parts(parts) or _take_turns(parts))
    ]


def sums_of_plants(columns: Sequence[Column]) -> list[Column]:
    """The sums of devices or numbered columns that follow the sun, which may be one plant."""
    groups: dict[Hashable, list[Column]] = {}
    for column in filter(lambda c: c.could_be_power and not c.says(WHOLE), columns):
        for key in column.where:
            groups.setdefault((column.unit, *_beside(column, key)), []).append(column)
        if not column.where and _PART.search(column.words):
            groups.setdefault((column.unit, _stem(column)), []).append(column)
    sunny = (g for g in groups.values() if len(g) > 1 and all(c.follows_sun for c in g if c.varies))
    return list(map(_added, sunny))


def is_total_of_others(column: Column, columns: Sequence[Column]) -> bool:
    """Whether it equals the sum of all other columns of its kind, as a region's load does."""
    others = [
        other
        for other in columns
        if other is not column
        and not other.parts
        and other.could_be_power
        and other.unit == column.unit
    ]
    if column.parts or len(others) < 2 or any(other.peak > column.peak for other in others):
        return False
    total = pd.concat([other.flow for other in others]).groupby(level=0).sum()
    error = (column.flow - total.reindex(column.flow.index, fill_value=0)).abs().sum()
    return bool(error < 0.01 * column.flow.abs().sum())


def are_siblings(first: Column, second: Column) -> bool:
    """Whether they are one quantity of two devices. Equal values do not make those the same."""
    if first.parts or second.parts:
        return False
    numbered = first.words != second.words and _stem(first) == _stem(second)
    return numbered or (first.names == second.names and first.where != second.where)


def _named_as_parts(parts: Sequence[Column]) -> bool:
    letters = sorted(letter for part in parts for letter in re.findall(r"\b[abc]\b", part.words))
    phases = letters == ["a", "b", "c"] and all(part.says(r"\bact(ive)?\b") for part in parts)
    return phases or all(part.says(ALWAYS_ADDED) for part in parts)


def _stem(column: Column) -> str:
    return " ".join(_PART.sub(" ", column.words).split())


def _beside(column: Column, key: str) -> tuple[Hashable, ...]:
    """What entities share if they differ only in the column `key`."""
    return column.names, key, *(item for item in column.where.items() if item[0] != key)


def _take_turns(parts: Sequence[Column]) -> bool:
    flows = [part.flow for part in parts if part.varies or not any(p.is_counter for p in parts)]
    running = pd.concat([flow[flow != 0] for flow in flows]).groupby(level=0).size()
    return len(running) > 2 and bool((running > 1).mean() < _MOST_OVERLAP)


def _added(parts: Sequence[Column]) -> Column:
    first = parts[0]
    where = {key: tuple(dict.fromkeys(p.where[key][0] for p in parts)) for key in first.where}
    total = pd.concat([pd.Series(part.values, part.wall) for part in parts]).groupby(level=0).sum()
    # Rows that never share a stamp are one series as they stand.
    one_series = (
        len(total) > 0.98 * sum(len(part.wall) for part in parts)
        and all(part.step == first.step and not part.is_counter for part in parts)
        and bool(np.diff(total.index).min(initial=first.step) >= first.step)
    )
    shared = [word for word in first.words.split() if all(word in p.words.split() for p in parts)]
    return replace(
        first,
        names=tuple(dict.fromkeys(name for part in parts for name in part.names)),
        words=re.sub(r"\b(phs|phase|peak)\b", "", " ".join(shared)),
        wall=total.index.to_numpy(),
        values=total.to_numpy(),
        where=where,
        sum_over=None if one_series else next((k for k, v in where.items() if len(v) > 1), None),
        parts=tuple(parts),
    )
