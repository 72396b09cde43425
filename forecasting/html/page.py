"""The blocks of a report, and their rendering as one HTML file that needs no network.

All text is escaped and figures are images, so nothing from a user's files can become markup.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real

import pandas as pd

from ..base.findings import Finding


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Link:
    """A link to a fixed address of ours. Never give it an address from a user's files."""

    text: str
    url: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Findings:
    """Findings, coloured by level."""

    items: Sequence[Finding]


@dataclass(frozen=True)
class Tiles:
    """Headline figures: label -> value."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class Table:
    """A frame's columns, as titled. The index is not shown."""

    frame: pd.DataFrame
    caption: str = ""
    highlight: int | None = None  # position of a row to stress
    folded: bool = False  # show only the caption until it is clicked
    decimals: Mapping[str, int] = field(default_factory=dict)  # per column; default 2

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(dtype) for dtype in self.frame.dtypes]

    @property
    def rows(self) -> list[list[str]]:
        places = [self.decimals.get(column) for column in self.frame.columns]
        return [
            [format_cell(value, count) for value, count in zip(row, places, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]


@dataclass(frozen=True)
class Image:
    """A picture as a data URI; `figures.drawing` makes one."""

    uri: str
    caption: str


Block = Text | Link | Bullets | Findings | Tiles | Table | Image


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def format_cell(value: object, decimals: int | None = None) -> str:
    """A value as a person reads it: a dash where it is missing, and few digits."""
    if value is None or value is pd.NaT or value is pd.NA:
        return "\N{EN DASH}"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}"
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return "\N{EN DASH}"
    if decimals is not None:
        return f"{number:z,.{decimals}f}"
    if 0 < abs(number) < 0.01:
        return f"{number:.2g}"
    return f"{number:z,.{0 if abs(number) >= 1000 else 2}f}"


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """A whole HTML document."""
    from jinja2 import Environment, PackageLoader  # a forecast does not need it

    loader = PackageLoader(__name__.rpartition(".")[0])
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    template = environment.get_template("page.html")
    return template.render(title=title, subtitle=subtitle, sections=sections)
