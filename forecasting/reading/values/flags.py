"""A column that is either set or not, such as a source's `curtailed`."""

import re

import numpy as np
from numpy.typing import NDArray

from ..tables.table import Table, distinct
from ..text.cells import MISSING
from ..text.dates import plain

_FALSE = {"false", "f", "no", "n", "off", "falsch", "nein", "faux", "non", "falso", "เท็จ", "ไม่"}
_NOT_SET = (MISSING - {"x", "*"}) | _FALSE  # people tick a cell with x
_ZERO = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?\d+)?( ?(%|[kmg]?wh?))?")


def read_flags(table: Table, column: int) -> NDArray[np.bool_]:
    """For each row, whether its cell is anything but zero, empty or false."""
    codes, cells = distinct(table.text(column))
    texts = map(plain, cells.to_pylist())
    return np.array([t not in _NOT_SET and not _ZERO.fullmatch(t) for t in texts], bool)[codes]
