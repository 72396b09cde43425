"""Which column of a vendor's table holds what."""

import re
from dataclasses import dataclass

from ...base.errors import ReadError
from ...base.units import find_unit
from ...reading.tables.table import Table
from ...reading.text.cells import CLOCK, DATE, NUMBER, fold, kind_of
from ...reading.times.time_columns import column_kind
from ..options import FileOptions, Role

# Matched against whole names, without case, spaces, brackets or underscores.
_NAMES: dict[Role, str] = {
    "issue_time": r"(forecast|model|time|date)?(of)?(issu|origin|run|init|creat|publi|generated"
    r"|asof|base|ref|cutoff|made|vintage|sent|submi).*|.*(ออก|จัดทำ).*",
    "model": r"(forecast)?(model|vendor|provider|forecaster)(name|id)?",
    "model_version": r"(model)?version",
    "site": r"(site|plant|farm|station)(name|id)?",
    "unit": r"units?|uom",
    "step": r"step",
    "lead_hours": r"(lead|horizon)(time)?(h|hrs?|hours?)|hoursahead",
    "lead_minutes": r"(lead|horizon)(time)?(m|mins?|minutes?)|minutesahead",
    "days_ahead": r"days?ahead|dayoffset|leaddays?",
}
DAY_PREFIX = r"(?i)^\s*d(ay)? ?\+ ?"  # of D+1
_FORECAST = re.compile(r"forecast|predict|^pred|fcst|yhat|[pq]50|median|estimate|progno|พยากรณ์")
_NOT_FORECAST = re.compile(
    r"observ|^obs|actual|measur|error|lower|upper|[pq](?!50)\d\d|estimate[19]0"
    r"|^(lead|horizon|id$|index|column\d|unnamed|__)"
)


@dataclass(frozen=True)
class Columns:
    """A table, with the user's word on its columns."""

    table: Table
    options: FileOptions

    def given(self, role: Role) -> tuple[int, ...]:
        """The columns that the user named for a role."""
        return tuple(map(self.table.find, self.options.column.get(role, ())))

    def of(self, role: Role) -> tuple[int, ...]:
        """The columns that the user named for a role, or else those with its usual names."""
        if role in self.options.column or role not in _NAMES:
            return self.given(role)
        taken = {column for other in self.options.column for column in self.given(other)}
        named = [
            column
            for column, name in enumerate(self.table.names)
            if re.fullmatch(_NAMES[role], fold(name)) and column not in taken
        ]
        if role == "issue_time":  # "base load" and "run id" are none
            named = [column for column in named if self.is_time(column)]
        if role == "days_ahead" and not named:
            named = [n for n in range(len(self.table.columns)) if self._counts_days(n)]
        return tuple(named)

    def _counts_days(self, column: int) -> bool:
        first = self.table.columns[column][:1].to_pylist()
        return bool(first and re.fullmatch(f"{DAY_PREFIX}\\d+", str(first[0])))

    def with_roles(self) -> set[int]:
        """Every column that has a role other than the target's time."""
        roles: list[Role] = [*_NAMES, "forecast"]
        return {column for role in roles for column in self.of(role)}

    def forecasts(self, used: set[int], quantity: str) -> tuple[int, ...]:
        """The columns of forecasts: those named, or else the only one that can be."""
        if given := self.given("forecast"):
            return given
        table = self.table
        names = {n: fold(name) for n, name in enumerate(table.names) if n not in used}
        if exact := [n for n, name in names.items() if name == "forecast"]:
            return (exact[0],)
        possible = [
            n
            for n, name in names.items()
            if not _NOT_FORECAST.search(name)
            and (not (unit := find_unit(self.unit(n))) or not quantity or unit.measures(quantity))
            and self._holds_numbers(n)
        ]
        likely = [n for n in possible if _FORECAST.search(names[n])] or possible
        if len(likely) != 1:
            choices = ", ".join(repr(table.names[n]) for n in (likely or list(names))[:12])
            raise ReadError(
                f"{table.name}: it is not clear which column holds the forecasts"
                f"{f', among {choices}' if choices else ''}. Name it with --column forecast=NAME; "
                "repeat that to compare several."
            )
        return (likely[0],)

    def unit(self, column: int) -> str:
        """The unit in a column's header. The letter in `vendor_c` is not one of temperature."""
        unit = self.table.unit(column)
        lone_letter = unit in ("C", "F", "K") and "temp" not in fold(self.table.names[column])
        return "" if lone_letter else unit

    def is_time(self, column: int) -> bool:
        """Whether a column holds dates or times of day, or numbers that its name calls times."""
        kind, name = column_kind(self.table, column), fold(self.table.names[column])
        return kind in (DATE, CLOCK) or (
            kind == NUMBER and bool(re.search("time|date|stamp|epoch|unix|start|year|hour$", name))
        )

    def _holds_numbers(self, column: int) -> bool:
        cells = self.table.columns[column]
        step = 1 + len(cells) // 997  # throughout, since a column may begin blank
        sample = cells[::step].to_pylist()
        return any(kind_of(str(cell)) == NUMBER for cell in sample)
