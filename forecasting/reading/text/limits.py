"""How much reading accepts. Ten years of 1-minute data is 5.3 million rows."""

from ...base.errors import ReadError

MAX_BYTES = 2**31 - 1  # of one file, and of all that one archive unpacks to
MAX_FILES = 20_000  # of one source, or in one archive
MAX_COLUMNS = 2_000
MAX_ROWS = 50_000_000  # of one source
MAX_SHEET_CELLS = 50_000_000
MAX_SPAN_YEARS = 50  # of readings more frequent than daily
FIRST_YEAR, LAST_YEAR = 1900, 2199
HEAD_ROWS = 500  # the header must end within these


def refuse_above(count: int, limit: int, name: str, what: str) -> None:
    """Stop at something larger than its limit."""
    if count > limit:
        raise ReadError(
            f"{name} has more than {limit:,} {what}, which is Fahsai's limit. Export a shorter "
            "period, fewer columns or a coarser interval."
        )
