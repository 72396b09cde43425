"""Which column of which export holds each of a site's variables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...base.errors import ReadError
from ...base.units import WATTS, Capacity
from ..text.dates import DAY
from . import vocabulary as names
from .column import Column
from .exports import Export
from .ranking import RECOGNISED, Ranking, best_weather, is_electrical, rank_power

TARGETS = {"solar": "power", "load": "load", "peak": "demand"}
_WEATHER = {"solar": tuple(names.WEATHER), "load": ("temperature",), "peak": ()}
_NAMED_GENERATION = 4.0  # the score of a column with a telling name and a unit, or daylight


@dataclass
class Found:
    """One export's variables."""

    measured: dict[str, Column] = field(default_factory=dict)
    ahead: dict[str, Column] = field(default_factory=dict)
    candidates: Sequence[Column] = ()  # for the target, where the file does not settle it


def capacity_in_watts(given: Mapping[str, Any]) -> float | None:
    """The capacity among a site's keys, if it is there."""
    rating = Capacity.parse(given["capacity"]) if "capacity" in given else None
    return rating.value * WATTS[rating.unit] if rating else None


def likely_kind(exports: Sequence[Export], given: Mapping[str, Any]) -> str:
    """The kind of site that the `given` keys, and else the files, suggest."""
    if "capacity" in given or not exports:
        return "solar"
    columns = [column for export in exports for column in _measured_columns(export)]
    if columns and all(column.step >= 25 * DAY for column in columns):
        return "peak"
    if "country" in given:
        return "load"
    solar, load = (_best_score(exports, variable) for variable in ("power", "load"))
    has_sun = solar >= _NAMED_GENERATION or best_weather(columns, "irradiance", columns)
    if has_sun and ("latitude" in given or load < RECOGNISED):
        return "solar"
    is_named = any(c.could_be_power and c.says(names.LOAD) for c in columns)
    return "load" if load >= solar or (is_named and load >= RECOGNISED) else "solar"


def _best_score(exports: Sequence[Export], variable: str) -> float:
    rankings = (rank_power(_measured_columns(export), variable) for export in exports)
    return max((ranking.score for ranking in rankings if ranking), default=0)


def _measured_columns(export: Export) -> list[Column]:
    look = export.survey
    return [] if look.issue_time else [c for c in look.columns if not c.says(names.AHEAD)]


def find_variables(exports: Sequence[Export], kind: str, capacity_w: float | None) -> list[Found]:
    """Each export's variables. One in which nothing is recognised gives extra inputs."""
    found = [_weather(export, kind, alone=len(exports) == 1) for export in exports]
    left = [
        [
            c
            for c in _measured_columns(export)
            if c not in (*one.measured.values(), *one.ahead.values())
        ]
        for export, one in zip(exports, found, strict=True)
    ]
    rankings = [rank_power(columns, TARGETS[kind], capacity_w) for columns in left]
    _add_target(found, rankings, TARGETS[kind])
    if not any({TARGETS[kind], "irradiance"} & set(one.measured) for one in found):
        columns = next(filter(None, left), exports[0].survey.columns)
        one = found[next((n for n, own in enumerate(left) if own), 0)]
        one.measured, one.candidates = {TARGETS[kind]: columns[0], **one.measured}, columns[:12]
    if kind == "load":
        _add_generation(found, left)
    for export, one in zip(exports, found, strict=True):
        if not one.measured and not one.ahead:
            extras = one.ahead if export.survey.is_forecast else one.measured
            extras.update({_extra_name(column): column for column in export.survey.columns[:3]})
    return found


def _weather(export: Export, kind: str, alone: bool) -> Found:
    look, found = export.survey, Found()
    if not look.columns:
        raise ReadError(
            f"{export.path} has no column of numbers. Leave it out, or export it again."
        )
    all_ahead = look.issue_time or (look.is_forecast and not alone)
    ahead = [column for column in look.columns if all_ahead or column.says(names.AHEAD)]
    measured = [column for column in look.columns if column not in ahead]
    for columns, chosen in ((measured, found.measured), (ahead, found.ahead)):
        for variable in _WEATHER[kind]:
            if column := best_weather(columns, variable, look.columns):
                chosen[variable] = column
                columns.remove(column)
    return found


def _add_target(found: list[Found], rankings: Sequence[Ranking | None], target: str) -> None:
    """Every export that clearly has the target gives it. Otherwise the likeliest one does."""
    ranked = [(one, ranking) for one, ranking in zip(found, rankings, strict=True) if ranking]
    top = max((ranking.score for _, ranking in ranked), default=0)
    chosen = [(one, r) for one, r in ranked if r.score >= max(RECOGNISED, top - 3)]
    if any("irradiance" in one.measured for one in found):  # a weather station is a site too
        chosen = [(one, r) for one, r in chosen if is_electrical(r.best) or not one.measured]
        ranked = [(one, r) for one, r in ranked if not one.measured and r.best.follows_sun is None]
    for one, ranking in chosen or sorted(ranked, key=lambda pair: -pair[1].score)[:1]:
        one.measured = {target: ranking.best, **one.measured}
        one.candidates = ranking.candidates


def _add_generation(found: list[Found], left: Sequence[Sequence[Column]]) -> None:
    """A grid meter's reading is net of the generation already."""
    loads = [one.measured["load"] for one in found if "load" in one.measured]
    if any(load.says(f"{names.IMPORT}|{names.GRID}") for load in loads):
        return
    for one, columns in zip(found, left, strict=True):
        if any(column.says(r"^net\b") for column in columns):
            continue
        named = [c for c in columns if c.says(f"{names.SOLAR}|{names.BATTERY}") and c not in loads]
        ranking = rank_power(named, "generation")
        if ranking and ranking.score >= RECOGNISED and not ranking.candidates:
            one.measured["generation"] = ranking.best


def _extra_name(column: Column) -> str:
    words = "_".join(re.findall("[a-z0-9]+", column.words))[:40]
    return f"input_{words}".removesuffix("_forecast").rstrip("_")
