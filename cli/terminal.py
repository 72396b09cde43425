"""Results go to standard output; progress and warnings to standard error."""

import io
import logging
import sys
import time
from typing import TYPE_CHECKING

from ..forecasting.base.secrets import clean_record

if TYPE_CHECKING:
    import pandas as pd

progress = logging.getLogger("fahsai")


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._started = time.time()

    def format(self, record: logging.LogRecord) -> str:
        if record.levelno >= logging.WARNING:
            return f"warning: {record.getMessage()}"
        minutes, seconds = divmod(int(record.created - self._started), 60)
        return f"{minutes:2d}:{seconds:02d}  {record.getMessage()}"


def show_progress() -> None:
    """Print Fahsai's own progress, and write UTF-8 whatever the console's code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # For the libraries' logs too.
    logging.setLogRecordFactory(lambda *args, **kw: clean_record(logging.LogRecord(*args, **kw)))
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    progress.handlers = [handler]
    progress.setLevel(logging.INFO)
    progress.propagate = False


def print_table(frame: "pd.DataFrame") -> None:
    """Print aligned columns, which are never cut or wrapped."""
    from ..forecasting.html.page import Table

    table = Table(frame)
    lines = [[str(name) for name in frame.columns], *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, table.numeric, strict=True)
        print(
            "  ".join(
                c.rjust(width) if right else c.ljust(width) for c, width, right in cells
            ).rstrip()
        )
