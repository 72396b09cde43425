"""Read anyone's forecasts from a file, in the site's unit."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...base.arrays import Floats
from ...base.errors import ReadError, SiteError
from ...base.findings import Finding
from ...base.grid import Grid, as_times
from ...base.units import convert, find_unit
from ...models.kinds import kind_of
from ...reading.tables.containers import find_files
from ...reading.tables.numbers import read_numbers, without_markers
from ...reading.tables.opening import open_tables
from ...reading.tables.table import Table
from ...reading.text.dates import DAY, HOUR, NONE
from ...reading.times.intervals import intervals_of
from ...reading.times.stamps import Times
from ...site import Site
from ...site.source import FileSource
from ..forecasts import Forecasts, split_by_model
from ..options import FileOptions, Role
from .columns import Columns
from .layouts import Entries, Layout

_STEADY_RUN = 3  # equal gaps in a row that show an issue's targets to have another length
_FLAGS = {
    r"\b(date)_(order): (\w+)(?: in the source)?": r"--\1-\2 \3",
    r'\bdecimal: ("[.,]")(?: in the source)?': r"--decimal \1",
    r"(?<=set )(?:the source's )?(decimal|encoding)\b": r"--\1",
    r"the source's time key": "--column start=NAME",
    r" in the source(?= to confirm)": "",
}


def read_forecasts(path: Path, site: Site, options: FileOptions) -> list[Forecasts]:
    """The forecasts for a site in a long, wide or plain file, by model and version."""
    try:
        return _read(path, site, _as_the_site_reads(path, site, options))
    except ReadError as error:
        raise ReadError(_with_flags(str(error))) from None


def _with_flags(text: str) -> str:
    """The reader's remedies name keys of a source. Here they are flags."""
    for key, flag in _FLAGS.items():
        text = re.sub(key, flag, text)
    return text


def _open(path: Path, options: FileOptions) -> Columns:
    return Columns(open_tables(path, options.sheet, options.encoding)[0], options)


def _read(path: Path, site: Site, options: FileOptions) -> list[Forecasts]:
    columns, notes = _rows_for(site, _open(path, options))
    zone = options.timezone or site.timezone
    labels = pd.DataFrame({role: _texts(columns, role) for role in ("model", "model_version")})
    interval = Grid.parse(options.resolution or site.resolution, zone).length.value
    layout = Layout(columns, zone, interval, labels.groupby(list(labels)).ngroup().to_numpy())
    entries = layout.entries(unit.quantity if (unit := find_unit(site.unit)) else "")

    table = labels.iloc[entries.row].reset_index(drop=True)
    if len(columns.given("forecast")) > 1:
        table["model"] = (
            table["model"] + " " + np.array(columns.table.names)[entries.column]
        ).str.strip()
    table["forecast"], table["unit"], warnings = _values(columns, entries, kind_of(site).signed)
    warnings = [*columns.table.findings, *warnings[:3]]
    notes += [replace(warning, text=_with_flags(warning.text)) for warning in warnings]
    start, end = _intervals(table, entries, layout)
    table = table.assign(
        issue_time=as_times(entries.issue), start=as_times(start), end=as_times(end)
    )
    table = table[table["start"].notna() | table["forecast"].notna()]  # not remarks, nor headers
    if table["start"].isna().all():
        raise ReadError(
            f"{path.name}: no row has times that can be read ({entries.description}). Name the "
            "right columns, as in --column start=NAME."
        )
    assumed = bool((table["unit"] == "").all())
    notes.append(Finding("info", "read", _describe(columns.table, table, entries, site)))
    return [
        replace(
            part, findings=tuple(notes), unit_assumed=assumed, clock_assumed=not entries.certain
        )
        for part in split_by_model(in_site_unit(table, site, path.name), path)
    ]


def files_by_site(
    paths: Sequence[Path], sites: Sequence[Site], options: FileOptions
) -> list[list[Path]]:
    """Each site's files: those whose `site` column names it, or else one each, in order."""
    if len(sites) == 1:
        return [list(dict.fromkeys(paths))]
    shares: list[list[Path]] = [[] for _ in sites]
    for position, path in enumerate(paths):
        names = set(_texts(_open(path, options), "site").str.casefold())
        owners = [n for n, site in enumerate(sites) if site.name.casefold() in names]
        if not owners and len(paths) != len(sites):
            raise SiteError(
                f"It is not clear which site {path.name} is for. Give one file per site, in the "
                "sites' order, or a column of site names (--column site=NAME)."
            )
        for owner in owners or [position]:
            if path not in shares[owner]:
                shares[owner].append(path)
    return shares


def in_site_unit(table: pd.DataFrame, site: Site, source: str) -> pd.DataFrame:
    """Convert `forecast` from each row's `unit`. A blank one is the site's already."""
    values, wanted = table["forecast"].to_numpy(float, copy=True), find_unit(site.unit)
    hours = ((table["end"] - table["start"]) / pd.Timedelta(hours=1)).to_numpy()
    for text, rows in table.groupby("unit").indices.items():
        if wanted is None or text in ("", site.unit):
            continue
        given = find_unit(text)
        if given is None or not given.measures(wanted.quantity):
            raise ReadError(
                f"{source} gives forecasts in {text!r}, which cannot be converted to {site.unit}. "
                "Give the right unit with --unit, or another column with --column forecast=NAME."
            )
        values[rows] = convert(values[rows], given, wanted, hours[rows])
    return table.assign(forecast=values)


def _as_the_site_reads(path: Path, site: Site, options: FileOptions) -> FileOptions:
    """A file that holds the site's measurements too is on the clock that its source states."""
    for source in (source for source in site.sources if isinstance(source, FileSource)):
        with suppress(ReadError, OSError):
            if any(map(path.samefile, find_files(site.folder, source.path))):
                keys = ("timezone", "label", "date_order", "sheet", "encoding", "decimal")
                known = {key: getattr(options, key) or getattr(source, key) for key in keys}
                if known["label"] == "change":  # forecasts are for intervals or instants
                    known["label"] = None
                return options.model_copy(update=known)
    return options


def _texts(columns: Columns, role: Role) -> pd.Series:
    found, table = columns.of(role), columns.table
    if not found:
        return pd.Series("", index=range(len(table)))
    return table.text(found[0]).to_pandas().str.strip()


def _rows_for(site: Site, columns: Columns) -> tuple[Columns, list[Finding]]:
    names, table = _texts(columns, "site"), columns.table
    own = (names.str.casefold() == site.name.casefold()).to_numpy()
    if own.any():
        return replace(columns, table=table.filter(own)), []
    others = [repr(name) for name in names.unique() if name]
    if len(others) > 1:
        raise ReadError(
            f"{table.name} is for {', '.join(others[:12])}, and none of them is {site.name!r}. "
            "Give the site file the name that the file uses, or keep only that site's rows."
        )
    texts = [f"{table.name} is for {name}, and was taken for {site.name}." for name in others]
    return columns, [Finding("warning", "site", text) for text in texts]


def _values(
    columns: Columns, entries: Entries, signed: bool
) -> tuple[Floats, np.ndarray, list[Finding]]:
    """Each entry's value and unit, and the warnings about them."""
    table, options, warnings = columns.table, columns.options, list[Finding]()
    values, units = np.empty(len(entries.row)), _texts(columns, "unit").to_numpy()[entries.row]
    for column, at in pd.Series(entries.column).groupby(entries.column).indices.items():
        numbers = read_numbers(table, int(column), options.decimal, options.unit or "")
        warnings += numbers.findings
        values[at] = without_markers(numbers.values, signed)[entries.row[at]]
        stated = np.where(units[at] == "", numbers.unit or columns.unit(int(column)), units[at])
        units[at] = options.unit or stated
    return values, units, warnings


def _intervals(table: pd.DataFrame, entries: Entries, layout: Layout) -> tuple[Times, Times]:
    """Each entry's start and end: as written, or else from the spacing of each model's targets."""
    if entries.end is not None:
        return np.where(entries.end == NONE, NONE, entries.stamp), entries.end
    start, end = np.full((2, len(table)), NONE)
    for rows in table.groupby(["model", "model_version"]).indices.values():
        rows = rows[entries.stamp[rows] != NONE]
        if len(rows):
            start[rows], end[rows] = _spans(
                entries.issue[rows], entries.stamp[rows], entries.label, layout
            )
    return start, end


def _spans(issue: Times, stamp: Times, label: str, layout: Layout) -> tuple[Times, Times]:
    stated = layout.columns.options.resolution is not None
    length = np.full(len(stamp), layout.interval) if stated else _gaps_within(issue, stamp, label)
    if length is not None and np.median(length) < DAY:
        start = stamp - {"start": 0, "instant": length // 2, "end": length}[label]
        return start, start + length
    distinct, position = np.unique(stamp, return_inverse=True)
    start, end = intervals_of(distinct, label, layout.zone, lone_step=layout.interval)
    if not stated and layout.interval < DAY and np.median(end - start) > 12 * HOUR:
        raise ReadError(
            f"{layout.columns.table.name} has about one target a day. Say how long each lasts, as "
            "in --resolution 30min or --resolution 24h."
        )
    return start[position], end[position]


def _gaps_within(issue: Times, stamp: Times, label: str) -> Times | None:
    """Each target's length, from the others of its issue; None if no issue has several."""
    entries = pd.DataFrame({"issue": issue, "stamp": -stamp if label == "end" else stamp})
    targets = entries[issue != NONE].drop_duplicates().sort_values(["issue", "stamp"])
    last = targets["issue"] != targets["issue"].shift(-1, fill_value=NONE)
    if last.all():
        return None
    gap = (targets["stamp"].shift(-1, fill_value=0) - targets["stamp"]).where(~last)
    usual = gap.mode().iloc[0]
    steady = gap.groupby((gap != gap.shift()).cumsum()).transform("size") >= _STEADY_RUN
    targets["length"] = gap.where(steady).groupby(targets["issue"]).ffill()
    length = entries.merge(targets, how="left")["length"].fillna(usual)
    return length.to_numpy(np.int64)


def _describe(read: Table, table: pd.DataFrame, entries: Entries, site: Site) -> str:
    minutes = (table["end"] - table["start"]).median() / pd.Timedelta(minutes=1)
    length = f"{minutes:g} min" if minutes <= 1440 else f"{minutes / 1440:.0f} days"
    units = " and ".join(filter(None, table["unit"].unique()))
    facts = [entries.description, f"targets last {length}"]
    if entries.end is None:
        facts.append(f"a stamp is its interval's {entries.label.replace('instant', 'middle')}")
    if entries.zone:
        facts.append(f"stamps without an offset are in {entries.zone}")
    if units or site.unit:
        facts.append(
            f"values are in {units}" if units else f"values are taken to be in {site.unit}"
        )
    sheet = f", {read.form}" if read.form.startswith("sheet") else ""
    return f"{read.name}{sheet}: {'; '.join(facts)}."
