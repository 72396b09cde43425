"""The options of an audit, and of the files of forecasts that it reads."""

from typing import Annotated, Any, Literal, TypeVar, get_args

import pandas as pd
from pydantic import AfterValidator, Field, ValidationError, field_validator

from ..base.errors import SiteError, did_you_mean
from ..base.grid import Grid, parse_time
from ..base.settings import Settings, Zone, explain
from ..base.units import find_unit
from ..site.source import DateOrder, Label, Texts, known_encoding

Role = Literal[
    "issue_time",
    "start",
    "end",
    "forecast",
    "model",
    "model_version",
    "site",
    "unit",
    "step",
    "lead_hours",
    "lead_minutes",
    "days_ahead",
]
S = TypeVar("S", bound=Settings)


class AuditOptions(Settings):
    """Which forecasts to audit, and the coverage of the prediction intervals."""

    coverage: float = 0.9
    models: list[str] = []
    since: str | None = None
    until: str | None = None

    @field_validator("coverage")
    @classmethod
    def _as_share(cls, given: float) -> float:
        share = round(given / 100 if given > 1 else given, 9)
        if not 0.5 <= share <= 0.999:
            raise ValueError(f"{given:g} is out of range. Give 0.5 to 0.999, or 50 to 99.9.")
        return share

    def period(self, timezone: str) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """`since` and `until` in UTC."""
        return (
            parse_time(self.since, timezone, "--since") if self.since else None,
            parse_time(self.until, timezone, "--until") if self.until else None,
        )


class FileOptions(Settings):
    """How to read files of forecasts. Each field is detected if it is not given.

    docs/audit.md lists the values and defaults, as the options of `fahsai audit`.

    >>> FileOptions(column={"forecast": "Power"}, unit="MW").column
    {'forecast': ['Power']}
    """

    column: dict[Role, Texts] = Field({}, description="Column names, by what they hold.")
    timezone: Zone | None = Field(None, description="The zone of timestamps without an offset.")
    label: Label | None = Field(None, description="What a timestamp marks in its interval.")
    resolution: str | None = Field(None, description="The length of an interval, such as 30min.")
    unit: str | None = Field(None, description="The unit of the forecasts, such as MW or kWh.")
    date_order: DateOrder | None = Field(None, description="The order of day, month and year.")
    sheet: str | None = Field(None, description="A workbook's sheet, by name or position.")
    encoding: Annotated[str | None, AfterValidator(known_encoding)] = Field(
        None, description="The encoding of a text file, such as cp874."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    days_ahead: int = Field(
        0, ge=0, le=366, description="In a wide file, days from a row's date to the day forecast."
    )

    @field_validator("column", mode="before")
    @classmethod
    def _known_roles(cls, given: Any) -> Any:
        for role in given if isinstance(given, dict) else ():
            if role not in get_args(Role):
                raise ValueError(f"unknown role {role!r}. {did_you_mean(role, get_args(Role))}")
        return given

    @field_validator("resolution")
    @classmethod
    def _known_resolution(cls, given: str | None) -> str | None:
        if given is not None:
            Grid.parse(given, "UTC")
        return given

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, given: str | None) -> str | None:
        if given is not None and not find_unit(given):
            raise ValueError(f"{given!r} is not a unit. Write one such as kW, MW, kWh or W/m2.")
        return given


def checked(options: type[S], **given: Any) -> S:
    """Build options from the values that are not None. A `SiteError` names the wrong option."""
    try:
        return options(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        name, _, problem = explain(error).partition(":")
        raise SiteError(f"--{name.replace('_', '-')}:{problem}") from None
