"""A column that is either set or not, such as a source's `curtailed`."""

import re

import numpy as np
from numpy.typing import NDArray

from ..tables.table import Table, cells_with
from ..text.cells import MISSING
from ..text.dates import plain

_FALSE = {"false", "f", "no", "n", "off", "falsch", "nein", "faux", "non", "falso", "เท็จ", "ไม่"}
_NOT_SET = (MISSING - {"x", "*"}) | _FALSE  # people tick a cell with x
_ZERO = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?\d+)?( ?(%|[kmg]?wh?))?")


def read_flags(table: Table, column: int) -> NDArray[np.bool_]:
    """For each row, whether its cell is anything but zero, empty or false."""
    return ~cells_with(table, column, lambda c: plain(c) in _NOT_SET or _ZERO.fullmatch(plain(c)))
