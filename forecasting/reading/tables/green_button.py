"""Green Button XML, the Atom feed of North American utilities (NAESB REQ.21, ESPI)."""

import re
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from ...base.errors import ReadError
from .header import Heading, NoData
from .table import Table

# The standard's codes for `flowDirection` and `uom`.
_DIRECTIONS = {"1": "import", "4": "net", "19": "export", "": "import"}
_UNITS = {"72": "Wh", "38": "W"}
_ELECTRICITY = ("", "0", "1", "2")  # as `commodity`: not stated, or metered at either voltage


def is_green_button(text: bytes) -> bool:
    """Whether text is XML in ESPI's namespace."""
    return bool(re.match(rb"\s*<", text)) and b"naesb.org/espi" in text[: 2**16]


def read_green_button(name: str, text: bytes) -> Table:
    """The columns `meter`, `start`, `end` [Unix time], and one per flow, such as `import (Wh)`.

    Gas, water and reactive power are left out.
    """
    rows: dict[tuple[str, int, int], dict[str, str]] = {}
    for meter, kind, block in _blocks(name, _parse(name, text)):
        unit = _UNITS.get(_text(kind, "uom"))
        if not unit or _text(kind, "commodity") not in _ELECTRICITY:
            continue
        column = f"{_DIRECTIONS.get(_text(kind, 'flowDirection'), 'other')} ({unit})"
        for reading in block.iter("IntervalReading"):
            try:
                start = int(_text(reading, "timePeriod/start"))
                seconds = int(
                    _text(reading, "timePeriod/duration") or _text(kind, "intervalLength")
                )
                exponent = int(_text(kind, "powerOfTenMultiplier") or 0)
            except ValueError:
                raise ReadError(
                    f"{name}: reading {len(rows) + 1:,} has no whole numbers for its start, "
                    "duration or multiplier. Download the file again."
                ) from None
            if value := _text(reading, "value"):
                rows.setdefault((meter, start, start + seconds), {})[column] = f"{value}e{exponent}"
    if not rows:
        raise NoData(f"{name} has no readings of electricity. Download the usage by interval.")
    columns: dict[str, list[str | None]] = {
        title: [str(key[n]) for key in rows] for n, title in enumerate(("meter", "start", "end"))
    }
    for flow in dict.fromkeys(flow for cells in rows.values() for flow in cells):
        columns[flow] = [cells.get(flow) for cells in rows.values()]
    return Table(
        name,
        [Heading(title, title) for title in columns],
        [pa.chunked_array([cells], pa.string()) for cells in columns.values()],
        np.arange(1, len(rows) + 1),
        form="Green Button XML",
    )


def _parse(name: str, text: bytes) -> Element:
    """The document, without namespaces in its tags."""
    if b"<!ENTITY" in text:  # entities can expand a small file to fill the memory
        raise ReadError(f"{name} declares XML entities, which Green Button does not. Remove them.")
    try:
        root = ElementTree.fromstring(text.decode().strip())
    except ElementTree.ParseError as error:
        raise ReadError(f"{name} is damaged or incomplete ({error}). Download it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _links(entry: Element, *relations: str) -> list[str]:
    links = entry.findall("link")
    return [link.get("href", "").rstrip("/") for link in links if link.get("rel") in relations]


def _blocks(name: str, root: Element) -> Iterator[tuple[str, Element, Element]]:
    """Each entry of readings, with its meter's name and its `ReadingType`."""
    entries = list(root.iter("entry")) or [root]
    kinds = [(e, kind) for e in entries if (kind := e.find(".//ReadingType")) is not None]
    series = [entry for entry in entries if entry.find(".//MeterReading") is not None]
    for entry in entries:
        if entry.find(".//IntervalReading") is None:
            continue
        addresses = _links(entry, "self", "up")
        related = [
            link for one in series if _owns(one, addresses) for link in _links(one, "related")
        ]
        linked = [kind for of, kind in kinds if set(_links(of, "self")) & set(related)]
        if not linked and len(kinds) != 1:
            raise ReadError(
                f"{name} does not link its readings to one ReadingType, so their unit is unknown. "
                "Download one meter's usage, or download it as CSV."
            )
        meter = re.search(r"UsagePoint/([^/]+)", " ".join(addresses))
        yield meter[1] if meter else "1", linked[0] if linked else kinds[0][1], entry


def _owns(meter_reading: Element, addresses: Sequence[str]) -> bool:
    """Whether a block's addresses lie under a `MeterReading`, or are among its related ones."""
    under = tuple(f"{link}/" for link in _links(meter_reading, "self"))
    return any(a.startswith(under) or a in _links(meter_reading, "related") for a in addresses)
