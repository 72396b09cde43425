"""The rows of `latest.csv` and `latest_energy.csv`, as the API gives them."""

import csv
import io
import math
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import (
    AfterValidator,
    AwareDatetime,
    Field,
    PlainSerializer,
    TypeAdapter,
    WithJsonSchema,
)

from ..base.errors import StorageError

_Row = TypeVar("_Row")

# Pydantic would write the offset +00:00 as Z, which the CSV files never do.
Time = Annotated[
    AwareDatetime,
    PlainSerializer(datetime.isoformat, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Number = Annotated[float, AfterValidator(lambda x: x if math.isfinite(x) else None)] | None
ForecastStatus = Literal["ok", "degraded", "fallback"]


@dataclass(frozen=True, slots=True)
class ForecastRow:
    """The mean value in the interval from `start` to `end`. `q05` is its 5 % quantile."""

    site: str
    model: str
    issue_time: Time
    start: Time
    end: Time
    step: int
    forecast: Number
    q05: Number
    q10: Number
    q25: Number
    q50: Number
    q75: Number
    q90: Number
    q95: Number
    unit: str | None
    status: ForecastStatus


@dataclass(frozen=True, slots=True)
class EnergyRow:
    """The energy of one local day."""

    site: str
    model: str
    issue_time: Time
    day: date
    measured: Annotated[Number, Field(description="So far, at the issue time.")]
    forecast: Annotated[Number, Field(description="Of the whole day, `measured` included.")]
    q05: Number
    q10: Number
    q25: Number
    q50: Number
    q75: Number
    q90: Number
    q95: Number
    unit: str | None
    complete: Annotated[
        bool, Field(description="False if the horizon ends before the day's output does.")
    ]


_TABLES: dict[type, TypeAdapter] = {
    ForecastRow: TypeAdapter(list[ForecastRow]),
    EnergyRow: TypeAdapter(list[EnergyRow]),
}


def read_rows(path: Path, shape: type[_Row]) -> list[_Row]:
    """A stored table's rows, with None for empty cells. An absent file has no rows."""
    try:
        lines = csv.reader(io.StringIO(path.read_text("utf-8")))
        names = next(lines, [])
        if "issue_time" not in names:
            raise csv.Error
        cells = [dict(zip(names, [cell or None for cell in line], strict=True)) for line in lines]
        return _TABLES[shape].validate_python(cells)
    except FileNotFoundError:
        return []
    except (OSError, ValueError, csv.Error):
        raise StorageError(f"{path} is damaged. The next forecast replaces it.") from None
