"""One entry of a site file's `sources`.

A new kind of source is a class here, added to `AnySource`, and a reader in
reading/sources/all_sources.py.
"""

import re
from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from ..base.errors import did_you_mean
from ..base.settings import Settings, Zone, refuse_unknown_keys
from ..base.units import UNITS, find_unit
from .timing import DelayText
from .variables import quantity_of

Label = Literal["start", "end", "instant"]  # which part of its interval a stamp marks
SourceLabel = Literal[Label, "change"]  # change: a value holds until the next row
DateOrder = Literal["dmy", "mdy", "ymd"]
EACH_FILE = "files"  # as `sum_over`: every file is one device

_RESERVED = ("start", "end", "issue_time")
_ENVIRONMENT_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_VARIABLE = re.compile(r"[^\W\d_][\w\u0e00-\u0e7f]{0,63}")  # Thai vowel marks are not \w


def _as_text(given: Any) -> Any:
    if isinstance(given, bool):
        raise ValueError("YAML takes this word for true or false. Put quotes around it.")
    return str(given) if isinstance(given, int | float) else given


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def can_name_variable(name: str) -> bool:
    return bool(_VARIABLE.fullmatch(name)) and not (name in _RESERVED or name.endswith("_forecast"))


def _variable_name(name: str) -> str:
    if not can_name_variable(name):
        raise ValueError(
            f"{name!r} cannot name a variable. Use letters, digits and underscores, starting with "
            "a letter; not start, end, issue_time or a name ending in _forecast. The variable "
            "comes first, as in {power: YOUR COLUMN}."
        )
    return name


def known_encoding(name: str | None) -> str | None:
    """Refuse a name that is not a text encoding's."""
    try:
        "a".encode(name or "ascii").decode(name or "ascii", "replace")
    except (LookupError, ValueError):
        raise ValueError(
            f"unknown encoding {name!r}. Write one such as utf-8, cp874, cp1252 or gbk."
        ) from None
    return name


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(_as_list), Field(min_length=1)]


class Source(Settings):
    """What the columns mean, wherever the rows come from. docs/site-file.md has each key."""

    key: ClassVar[str]  # the key that makes a source one of this kind
    misplaced: ClassVar[str]  # what to say of its other keys in a source of another kind
    can_skip_old_rows: ClassVar[bool] = False

    label: SourceLabel
    timezone: Zone | None = None
    time: Texts | None = None
    issue_time: Texts | None = None
    where: dict[Text, Texts] = {}
    columns: dict[Annotated[str, AfterValidator(_variable_name)], Texts] = {}
    forecasts: dict[Annotated[str, AfterValidator(_variable_name)], Texts] = {}
    units: dict[str, Text] = {}
    sum_over: Text | None = None
    counter: dict[str, bool] = {}
    scale: dict[str, float] = {}
    missing: Annotated[list[float], BeforeValidator(_as_list)] = []
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    ignore_offsets: bool = False
    delay: DelayText | None = None
    curtailed: Text | None = Field(None, min_length=1)

    @field_validator("units")
    @classmethod
    def _units_that_suit(cls, units: dict[str, str]) -> dict[str, str]:
        for variable, text in units.items():
            quantity, unit = quantity_of(variable), find_unit(text)
            if quantity and not (unit and unit.measures(quantity)):
                choices = [name for name, known in UNITS.items() if known.measures(quantity)]
                raise ValueError(
                    f"{text!r} is not a unit for {variable}. {did_you_mean(text, choices)}"
                )
        return units

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        variables = [*self.columns, *self.forecasts]
        if not variables:
            raise ValueError("nothing is read from it. Add columns: {VARIABLE: YOUR COLUMN}.")
        for key in ("units", "counter", "scale"):
            for variable in getattr(self, key):
                if variable not in variables:
                    raise ValueError(
                        f"{key} names {variable!r}, which is not among this source's variables. "
                        f"{did_you_mean(variable, variables)}"
                    )
        if 0 in self.scale.values():
            raise ValueError("a scale of 0 would erase the readings. Use 1 to leave them as is.")
        if self.issue_time and not self.forecasts:
            raise ValueError("issue_time applies to forecasts. List the columns under forecasts.")
        if self.label == "change" and self.forecasts:
            raise ValueError(
                "label: change applies to measured columns. Give the forecasts a source of their "
                "own, with label: start, end or instant."
            )
        if self.curtailed and not self.columns:
            raise ValueError("curtailed applies to measured columns. Move it to their source.")
        return self

    @property
    @abstractmethod
    def title(self) -> str:
        """What messages call the source. Never a database's URL."""

    @property
    def value_columns(self) -> list[str]:
        """Every column that holds a variable's values, once."""
        wanted = (*self.columns.values(), *self.forecasts.values())
        return list(dict.fromkeys(name for names in wanted for name in names))

    @property
    def named_columns(self) -> list[str]:
        """Every column that any key names, once."""
        devices = None if self.sum_over == EACH_FILE else self.sum_over
        named = [*(self.time or ()), *(self.issue_time or ()), *self.value_columns, *self.where]
        return list(dict.fromkeys(filter(None, [*named, devices, self.curtailed])))

    @property
    def power_columns(self) -> set[str]:
        """The columns that hold power or energy."""
        wanted = (*self.columns.items(), *self.forecasts.items())
        return {name for key, names in wanted if quantity_of(key) == "power" for name in names}

    def unit_of(self, column: str) -> str:
        """The unit stated for the variable in a column; empty if there is none."""
        wanted = (*self.columns.items(), *self.forecasts.items())
        return next((self.units.get(name, "") for name, held in wanted if column in held), "")


class FileSource(Source):
    """Files that a path or a pattern names."""

    key = "path"
    misplaced = "applies to files, not to a database. Remove it."

    path: Text
    sheet: Text | None = None
    encoding: Annotated[str | None, AfterValidator(known_encoding)] = None

    @property
    def title(self) -> str:
        return self.path


class DatabaseSource(Source):
    """A table or a query in a database."""

    key = "database"
    misplaced = (
        "needs a database. Add database: with the name of the environment variable that holds "
        "the database's URL."
    )
    can_skip_old_rows = True

    database: Text  # the environment variable that holds its URL
    table: Text | None = Field(None, min_length=1)
    query: Text | None = Field(None, min_length=1)

    @field_validator("database")
    @classmethod
    def _names_a_variable(cls, name: str) -> str:
        if not _ENVIRONMENT_VARIABLE.fullmatch(name):
            # The value is not quoted: it may be a URL with a password.
            raise ValueError(
                "write the name of an environment variable here, such as PLANT_DB, and put the "
                "database's URL in that variable. This keeps its password out of the site file."
            )
        return name

    @model_validator(mode="after")
    def _suits_a_database(self) -> Self:
        if self.table and self.query:
            raise ValueError("it has both table and query. Keep one of them.")
        if not self.table and not self.query:
            raise ValueError("a database needs table: NAME or query: SELECT ... Add one of them.")
        if self.sum_over == EACH_FILE:
            raise ValueError(f"sum_over: files {FileSource.misplaced}")
        return self

    @property
    def title(self) -> str:
        return f"{f'table {self.table}' if self.table else 'the query'} of {self.database}"


class FrameSource(Source):
    """A DataFrame in memory. No key makes one, so a site file cannot have it."""

    key = misplaced = ""

    _title: str = PrivateAttr()
    _rows: Any = PrivateAttr()

    def holding(self, title: str, rows: Any) -> Self:
        """Give it a DataFrame with text for its columns' names. The index is not read."""
        self._title, self._rows = title, rows
        return self

    @property
    def title(self) -> str:
        return self._title

    @property
    def rows(self) -> Any:
        return self._rows


AnySource = FileSource | DatabaseSource | FrameSource
# Every key that a source may have, and a kind that takes it.
SOURCE_KEYS: dict[str, type[AnySource]] = {
    key: kind for kind in get_args(AnySource) for key in kind.model_fields
}


def make_source(given: Any) -> AnySource:
    """Check a source as the kind that its keys name. Empty keys of other kinds are ignored."""
    if not isinstance(given, dict):
        return given if isinstance(given, AnySource) else FileSource.model_validate(given)
    refuse_unknown_keys(given, list(SOURCE_KEYS))
    filled = [key for key, value in given.items() if value not in (None, "")]
    kinds: list[type[AnySource]] = [kind for kind in get_args(AnySource) if kind.key in filled]
    if len(kinds) > 1:
        keys = f"{kinds[0].key} and {kinds[1].key}"
        raise ValueError(f"it has both {keys}. Give each a source of its own.")
    kind = kinds[0] if kinds else FileSource
    for key in filled:
        if key not in kind.model_fields:
            raise ValueError(f"{key} {SOURCE_KEYS[key].misplaced}")
    if not kinds:
        raise ValueError("path is required. Name the files to read, or a database.")
    return kind.model_validate({key: given[key] for key in given if key in kind.model_fields})
