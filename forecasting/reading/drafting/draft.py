"""Write the draft of a site file from exports, with every guess marked."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...base.errors import ReadError
from ...base.units import WATTS, Capacity
from ...site.variables import quantity_of
from ..tables.opening import open_table
from .guesses import Column, Survey, guess_devices, guess_kind, guess_variables, survey

GUESS, FILL_IN = "GUESS", "FILL IN"
QUESTIONS = {
    "timezone": "the site's time zone, such as Asia/Bangkok",
    "latitude": "degrees north, such as 13.74",
    "longitude": "degrees east, such as 100.53",
    "capacity": "the plant's rated output, such as 8 kW",
}
_TARGETS = {"solar": ("power", "irradiance"), "load": ("load",), "peak": ("demand",)}


@dataclass(frozen=True)
class Export:
    """Files with the same columns, as one source."""

    path: str
    survey: Survey


def survey_files(
    files: Sequence[Path], folder: Path, sheet: str | None, encoding: str | None
) -> list[Export]:
    """Look at files. Those with equal headers share a glob, if one matches them and no others."""
    alike: dict[tuple[str, ...], list[Path]] = {}
    looks: dict[tuple[str, ...], Survey] = {}
    for file in dict.fromkeys(file.absolute() for file in files):
        table = open_table(file, sheet, encoding)
        names = tuple(table.names)
        alike.setdefault(names, []).append(file)
        # Of daily files, one whose dates settle the order of day and month is the better witness.
        if names not in looks or looks[names].date_orders:
            looks[names] = survey(table)
    return [
        Export(path, looks[names])
        for names, group in alike.items()
        for path in _paths(group, folder)
    ]


def _paths(files: list[Path], folder: Path) -> list[str]:
    def written(path: Path) -> str:
        try:
            return Path(
                os.path.relpath(path.parent.resolve(), folder.resolve()), path.name
            ).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    names = [file.name for file in files]
    head = _shared_start(names).rstrip("0123456789-")
    tail = _shared_start([name[len(head) :][::-1] for name in names])[::-1].lstrip("0123456789-")
    pattern = f"{glob.escape(head)}*{glob.escape(tail)}"
    if len(files) > 1 and set(files[0].parent.glob(pattern)) == set(files):
        return [f"{glob.escape(written(files[0]).removesuffix(names[0]))}{pattern}"]
    return [written(file) for file in files]


def _shared_start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def needed_keys(exports: Sequence[Export], kind: str) -> list[str]:
    """The keys that no file can tell."""
    if kind != "solar":
        return ["timezone"]
    has_power = any("power" in columns for columns in _measured(exports, kind))
    return [key for key in QUESTIONS if key != "capacity" or has_power]


def likely_kind(exports: Sequence[Export]) -> str:
    """The kind of site that the files suggest."""
    return guess_kind([export.survey for export in exports])


def draft_site(
    exports: Sequence[Export], kind: str, given: Mapping[str, Any], options: Mapping[str, str]
) -> str:
    """A site file. `given` are the keys that the user stated; `options` go into every source."""
    lines = [
        f"# Drafted by `fahsai init`. Check each {GUESS}, complete each {FILL_IN}, and then",
        "# run `fahsai check` on this file.",
        _line("name", given["name"]),
        _line("kind", kind, "" if "kind" in given else f"{GUESS}: solar, load or peak"),
    ]
    for key in dict.fromkeys([*needed_keys(exports, kind), *given]):
        if key not in ("name", "kind"):
            lines.append(
                _line(key, given.get(key), "" if key in given else f"{FILL_IN}: {QUESTIONS[key]}")
            )
    lines.append("sources:")
    for export, measured in zip(exports, _measured(exports, kind), strict=True):
        source = _source_lines(export, kind, measured, options, given.get("capacity"))
        lines += [f"  - {source[0]}", *(f"    {line}" for line in source[1:])]
    return "\n".join(lines) + "\n"


def _measured(exports: Sequence[Export], kind: str) -> list[dict[str, Column]]:
    """Each export's variables. Where no name tells, it holds the target, or else extra inputs."""
    found = [dict(guess_variables(export.survey.columns, kind, ahead=False)) for export in exports]
    for export, variables in zip(exports, found, strict=True):
        columns = export.survey.columns
        if not columns:
            raise ReadError(
                f"{export.path} has no column of numbers. Leave it out, or export it again."
            )
        if export.survey.issue_time:
            variables.clear()
        elif not guess_variables(columns, kind, ahead=True):
            left = [c for c in columns if all(c is not used for used in variables.values())]
            powers = [c for c in left if c.unit and c.unit.measures("power")]
            powers = powers or [c for c in left if not c.unit] or left
            if powers and not any(target in other for other in found for target in _TARGETS[kind]):
                variables[_TARGETS[kind][0]] = max(powers, key=lambda c: float(np.nanstd(c.values)))
            elif not variables:
                variables.update({_extra_name(column): column for column in columns[:3]})
    return found


def _extra_name(column: Column) -> str:
    return f"input_{'_'.join(re.findall('[a-z0-9]+', column.words))[:40]}".removesuffix(
        "_forecast"
    ).rstrip("_")


def _source_lines(
    export: Export,
    kind: str,
    measured: Mapping[str, Column],
    options: Mapping[str, str],
    capacity: str | None,
) -> list[str]:
    look = export.survey
    ahead = dict(guess_variables(look.columns, kind, ahead=True))
    lines = [
        _line("path", export.path),
        _line(
            "label",
            look.label,
            f"{GUESS}: {look.label_reason}. A stamp marks a start, an end or an instant",
        ),
        *(_line(key, value) for key, value in options.items()),
        "# timezone: UTC  # only if the file's clock is not the site's",
    ]
    if look.time:
        lines.append(_line("time", look.time[0] if len(look.time) == 1 else list(look.time), GUESS))
    if look.issue_time:
        ahead = dict(guess_variables(look.columns, kind, ahead=False)) | ahead
        ahead = ahead or {_extra_name(look.columns[0]): look.columns[0]}
        lines.append(_line("issue_time", look.issue_time, GUESS))
    if look.date_orders:
        note = f"{GUESS}: the dates fit {' and '.join(look.date_orders)}"
        lines.append(_line("date_order", look.date_orders[0], note))
    if look.where:
        name, values = look.where
        note = f"{GUESS}: one or a list of {', '.join(values[:8])}; or use sum_over"
        chosen = guess_devices(look, next(iter((measured or ahead).values())))
        lines.append(_line("where", {name: chosen if len(chosen) > 1 else chosen[0]}, note))
        rows = np.isin(look.devices, chosen)
        measured = {key: c for key, c in measured.items() if not np.isnan(c.values[rows]).all()}
    for key, variables in (("columns", measured), ("forecasts", ahead)):
        if variables:
            lines.append(f"{key}:")
            lines += [
                f"  {_line(name, list(c.parts) or c.name, GUESS)}" for name, c in variables.items()
            ]
    lines += _unit_lines({**ahead, **measured}, capacity)
    used = {column.name for column in (*measured.values(), *ahead.values())}
    if others := [column.name for column in look.columns if column.name not in used]:
        more = f" and {len(others) - 12} more" if len(others) > 12 else ""
        lines.append(_comment(f"Other columns: {'; '.join(others[:12])}{more}"))
    return lines


def _unit_lines(variables: Mapping[str, Column], capacity: str | None) -> list[str]:
    lines = []
    for name, column in variables.items():
        if column.unit and column.unit.measures(quantity_of(name)):
            lines.append(f"  {_line(name, column.unit.name, f'{GUESS}: as the file says')}")
        elif quantity_of(name) == "power":
            highest = float(np.nanquantile(np.abs(column.values), 0.99))
            note = f"{GUESS}: the file gives no unit; readings reach {highest:,.6g}"
            note += ". For energy per interval, write Wh, kWh or MWh"
            lines.append(f"  {_line(name, _fitting_unit(highest, capacity), note)}")
    return ["units:", *lines] if lines else []


def _fitting_unit(highest: float, capacity: str | None) -> str:
    """The unit in which the highest readings come nearest to the capacity."""
    if not capacity or not highest:
        return "kW"
    rating = Capacity.parse(capacity)
    ratio = rating.value * WATTS[rating.unit] / highest
    return min(WATTS, key=lambda unit: abs(np.log(WATTS[unit] / ratio)))


def _line(key: str, value: Any, note: str = "") -> str:
    """One key on one line. YAML's writer quotes whatever in a name could mean something else."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**9).strip()
    if len(text.splitlines()) > 1:
        text = yaml.safe_dump(
            [value], default_flow_style=True, default_style='"', width=10**9
        ).strip()
    line = f"{key}:" if value is None else f"{key}: {text[1:-1]}"
    return f"{line}  {_comment(note)}" if note else line


def _comment(text: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in text)
