"""A last line without a line break: finished exports have one, and so do files being written."""

import re

import numpy as np
from numpy.typing import NDArray

from ...base.findings import Finding
from ..text.cells import NUMBER, kind_of

_CLEARLY = 1.3  # times as near to the reading before, for a longer number to be the likelier


def unfinished(name: str) -> Finding:
    """What to say of a last line that was left out."""
    text = (
        f"{name}: the last line looks unfinished and was left out. If it is whole, end it with a "
        "line break."
    )
    return Finding("info", "last_line", text)


def is_visibly_cut(before: list[list[str]], last: list[str]) -> bool:
    """Whether a row has fewer cells or decimals than those before it."""
    if len(last) < len(before[-1]):
        return True
    final = last[-1].strip()
    earlier = [row[-1].strip() for row in before if kind_of(row[-1]) == NUMBER]
    if not earlier or kind_of(final) != NUMBER:
        return False
    decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in (final, *earlier)]
    if final[-1] in ".," or (decimals[0] == 0 < min(decimals[1:])):
        return True
    fixed = len(earlier) >= 12 or (len(earlier) >= 3 and any(c.endswith("0") for c in earlier))
    return fixed and decimals[0] < min(decimals[1:]) == max(decimals[1:])


def lacks_digits(cell: str, values: NDArray[np.float64], decimal: str) -> bool:
    """Whether more digits would bring the last of some values, written as `cell`, into line."""
    value, earlier = abs(values[-1]), abs(values[-50:-1])
    earlier = earlier[earlier >= 0]
    if not len(earlier) or not earlier[-1] > _CLEARLY * value or not cell[-1:].isdecimal():
        return False
    before = float(earlier[-1])
    if (decimal or ".") in cell:
        step = 10.0 ** -len(cell.rpartition(decimal or ".")[2])
        longer = [(value, value + step)]
    else:
        longer = [(value * 10**n, (value + 1) * 10**n) for n in range(9 if value else 1)]
    nearest = [min(max(before, low), high) for low, high in longer]
    misfit = min(max(number / before, before / number) for number in nearest)
    return misfit < 3 and _CLEARLY * misfit * value < before
