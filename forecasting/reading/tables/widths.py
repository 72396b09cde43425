"""Headers and rows with too few cells, after which names and values may not line up."""

from ...base.findings import Finding
from ..text.cells import DATE, NUMBER, kind_of
from ..text.wording import counted
from .header import Heading


def lacks_name_for_row_numbers(rows: list[list[str]], first: int) -> bool:
    """Whether rows start with a count that the header has no cell for, as in R's `write.table`."""
    sample = [row for row in rows[first : first + 5] if row]
    return (
        first > 0
        and all(len(row) == len(rows[first - 1]) + 1 and row[-1].strip() for row in sample)
        and [row[0].strip() for row in sample] == [str(n + 1) for n in range(len(sample))]
    )


def holds_dated_readings(row: list[str]) -> bool:
    return {DATE, NUMBER} <= {kind_of(cell) for cell in row[:8]}


def report_uneven_rows(
    name: str, headings: list[Heading], rows: list[list[str]], short_lines: list[int]
) -> list[Finding]:
    """Warn that cells were matched from the left, where the file does not show that to be right."""
    texts = []
    *others, last = headings
    numbers_under_last = any(
        len(row) > len(others) and kind_of(row[len(others)]) == NUMBER for row in rows[:20]
    )
    if others and all(h.written for h in others) and not last.written and numbers_under_last:
        texts.append(
            f"{name} has one column more than names in its header. The names were taken from the "
            "left; if it is the first column that lacks one, add it."
        )
    if short_lines and numbers_under_last:  # a remark left off the end shifts nothing
        texts.append(
            f"{name} has {counted(len(short_lines), 'row')} shorter than its header, first line "
            f"{min(short_lines)}. Their last columns were taken as missing; if other cells were "
            "left out, restore their separators."
        )
    return [Finding("warning", "uneven_rows", text) for text in texts]
