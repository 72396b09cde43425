"""Rows that a mistyped year or a reset clock puts far from the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...base.errors import ReadError
from ...base.findings import Finding
from ..text import limits
from ..text.dates import DAY
from ..text.wording import counted
from ..times.stamps import Times
from .extract import Extract

_FAR_DAYS = 300  # a wrong year, less what a wrong month could explain
_BEFORE_LOGGERS = 10 * 365  # 1980, in days


def without_outlier_dates(
    name: str, parts: Sequence[Extract]
) -> tuple[list[Extract], list[Finding]]:
    """Leave such rows out where they are few, and refuse a span beyond the limit."""
    days = [_days(part.arrays["stamp"]) for part in parts]
    every_day = np.unique(np.concatenate(days))
    frequent = sum(map(len, parts)) > 2 * len(every_day)
    isolated = _isolated_days(parts, days, every_day, frequent)
    kept, findings = [], []
    for part, own_days in zip(parts, days, strict=True):
        stamps = part.arrays["stamp"]
        outlier = np.zeros(len(part), bool)
        if frequent and own_days[-1] - own_days[0] > _FAR_DAYS:
            outlier[_out_of_order(stamps)] = True
        if isolated and np.isin(isolated, own_days).any():
            outlier |= np.isin(stamps // DAY, isolated)
        if outlier.any():
            text = (
                f"{part.name}: left out {counted(outlier.sum(), 'row')} about a year or more from "
                f"the rows around, first {_date(stamps[outlier][0] // DAY)}. Correct the year."
            )
            findings.append(Finding("warning", "stray_times", text))
            part = replace(
                part, arrays={key: array[~outlier] for key, array in part.arrays.items()}
            )
        if len(part):
            kept.append(part)
    first = min(part.arrays["stamp"].min() for part in kept) // DAY
    last = max(part.arrays["stamp"].max() for part in kept) // DAY
    if frequent and last - first > limits.MAX_SPAN_YEARS * 366:
        raise ReadError(
            f"{name} runs from {_date(first)} to {_date(last)}, and Fahsai's limit is "
            f"{limits.MAX_SPAN_YEARS} years. Correct or remove the rows with a wrong year."
        )
    if frequent and last < _BEFORE_LOGGERS:
        text = (
            f"{name} ends on {_date(last)}. A spreadsheet may have taken a Buddhist year such as "
            "67 for 1967, or the logger's clock was never set. Use the original export."
        )
        findings.append(Finding("warning", "stray_times", text))
    return kept, findings


def _date(day: int) -> np.datetime64:
    return np.datetime64(int(day), "D")


def _days(stamps: Times) -> Times:
    """The days that have rows, found block by block so that no large array is made."""
    blocks = (stamps[begin : begin + 2**16] // DAY for begin in range(0, len(stamps), 2**16))
    return np.unique(np.concatenate([b[np.r_[True, b[1:] != b[:-1]]] for b in blocks]))


def _isolated_days(
    parts: Sequence[Extract], days: list[Times], every_day: Times, frequent: bool
) -> list[int]:
    """One or two days with few rows, far from all other days."""
    gaps = np.diff(every_day)
    far = _FAR_DAYS if frequent or not len(gaps) else max(_FAR_DAYS, 6 * np.median(gaps))
    clusters = np.split(every_day, np.flatnonzero(gaps > far) + 1)
    total = sum(map(len, parts))

    def rows_on(cluster: Times) -> int:
        near = (p for p, own in zip(parts, days, strict=True) if np.isin(cluster, own).any())
        return sum(int(np.isin(part.arrays["stamp"] // DAY, cluster).sum()) for part in near)

    few = min(max(total / 100, 2), total / 4)
    isolated = [day for c in clusters if len(c) <= 2 and rows_on(c) <= few for day in c]
    return isolated if len(isolated) < len(every_day) else []


def _out_of_order(stamps: Times) -> NDArray[np.intp]:
    """Single rows far from two neighbours that agree, in a file that is otherwise in order."""
    if (stamps[1:] >= stamps[:-1]).all():
        return np.array([], np.intp)
    steps = np.diff(stamps)
    jumps = np.flatnonzero((steps > _FAR_DAYS * DAY) | (steps < -_FAR_DAYS * DAY))
    if len(jumps) < 2 or min((steps < 0).sum(), (steps > 0).sum()) > max(len(steps) / 100, 1):
        return jumps[:0]
    rows = jumps[1:][np.diff(jumps) == 1]
    return rows[np.abs(stamps[rows + 1] - stamps[rows - 1]) < 2 * DAY]
