"""The site file's dated entries: periods to exclude, and limits on the output."""

import re
from datetime import date
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ..base.errors import SiteError
from ..base.grid import parse_time
from ..base.settings import Settings
from ..base.units import UNITS, Capacity, convert

_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d")


def _date_or_time(given: Any) -> str:
    text = given.isoformat() if isinstance(given, date) else str(given).strip()
    try:
        if not _DATE_ALONE.match(text):
            raise SiteError(text)
        parse_time(text, "UTC", "")
    except SiteError:
        raise ValueError(
            f"{given!r} is not a date before 2262. Write it like 2025-03-01 or 2025-03-01T10:30."
        ) from None
    return text


DateOrTime = Annotated[str, BeforeValidator(_date_or_time)]


class Period(Settings):
    """A span of local time. A `to` without a time of day includes that whole day."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: DateOrTime = Field(alias="from")
    to: DateOrTime

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        start, end = self.bounds("UTC")
        if start >= end:
            raise ValueError(f"{self.to} is not after {self.start}. Swap `from` and `to`.")
        return self

    def bounds(self, timezone: str) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The start and the end, in UTC. The end is not part of the period."""
        to = self.to
        if _DATE_ALONE.fullmatch(to):
            to = f"{pd.Timestamp(to) + pd.Timedelta(days=1):%Y-%m-%d}"
        return parse_time(self.start, timezone, "exclude"), parse_time(to, timezone, "exclude")


class Limit(Settings):
    """The most that a plant may give from a local date on. A `power` of `none` ends a limit."""

    model_config = ConfigDict(serialize_by_alias=True)

    start: DateOrTime | None = Field(None, alias="from")  # None: from the beginning
    power: str | None

    @field_validator("power", mode="before")
    @classmethod
    def _power_with_unit(cls, given: Any) -> str | None:
        if given is None or str(given).lower() == "none":
            return None
        try:
            Capacity.parse(str(given))
        except ValueError:
            raise ValueError(
                f"{given!r} is not a power. Write a number above 0 and a unit, such as 6 kW."
            ) from None
        return str(given)

    def value(self, unit: str) -> float:
        """The limit in a unit of power; infinite where it is lifted."""
        if self.power is None:
            return float("inf")
        power = Capacity.parse(self.power)
        return float(convert(power.value, UNITS[power.unit], UNITS[unit]))
