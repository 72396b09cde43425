"""How well each column suits a variable, by its name, its unit and its values.

A score is a sum of points. A name that says the variable gives 3, as does a unit of power.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.units import UNITS
from ...site.variables import quantity_of
from . import vocabulary as names
from .column import Column
from .sums import are_siblings, is_total_of_others, sums_of_plants
from .vocabulary import words_of

RECOGNISED = 2.0  # the least score of a column that is taken although there are others
_CLEAR_LEAD = 0.75
_RULED_OUT = -1.0
_MOST_CANDIDATES = 12
_HOTTEST_AIR = 55.0  # [C]


@dataclass(frozen=True)
class Ranking:
    """The best column, and the others from which the file cannot tell it."""

    best: Column
    score: float
    candidates: Sequence[Column] = ()  # best first; empty where there is no question


def rank_power(
    columns: Sequence[Column], variable: str, capacity_w: float | None = None
) -> Ranking | None:
    """The column for `power`, `generation`, `load` or `demand`; None if none could be power."""
    possible = [column for column in columns if column.could_be_power]
    in_sums = {id(part) for column in possible for part in column.parts}
    if variable in ("power", "generation"):
        hybrid = any(c.says(names.BATTERY) and c.varies and not c.says("volt") for c in columns)
        possible += sums_of_plants([c for c in possible if id(c) not in in_sums and not c.parts])
        points = [_as_generation(c, hybrid) + _fits(c, capacity_w) for c in possible]
    else:
        points = [_as_load(column, variable) for column in possible]
    if not possible:
        return None
    largest = max(possible, key=lambda column: 0 if column.parts else column.peak)
    scores = {
        column: score + _as_power(column) - 3 * (id(column) in in_sums)
        for column, score in zip(possible, points, strict=True)
    }
    scores[largest] += 2 * is_total_of_others(largest, possible)
    best, *others = sorted(possible, key=lambda column: -scores[column])
    if scores[best] >= RECOGNISED:
        others = [c for c in others if scores[c] > scores[best] - _CLEAR_LEAD]
    elif scores[best] > _RULED_OUT:
        others = [c for c in others if scores[c] > _RULED_OUT]
    rivals = [
        c for c in others[:_MOST_CANDIDATES] if are_siblings(best, c) or not best.agrees_with(c)
    ]
    # A column that shows no sign of being power is taken only where little else could be meant.
    named_otherwise = variable == "power" and not re.fullmatch(
        names.UNNAMED, words_of(best.names[0])
    )
    no_sign = scores[best] < RECOGNISED and not is_electrical(best) and not best.follows_sun
    unlikely = no_sign and (len(columns) > 3 or named_otherwise)
    in_question = rivals or unlikely or scores[best] <= _RULED_OUT
    return Ranking(best, scores[best], [best, *rivals][:_MOST_CANDIDATES] if in_question else ())


def is_electrical(column: Column) -> bool:
    """Whether the name or unit of a column that could be power says anything of electricity."""
    words = (names.ELECTRICAL, names.SOLAR, names.AC_OUTPUT, names.INVERTER)
    return bool(column.unit or column.parts) or any(map(column.says, words))


def _as_power(column: Column) -> float:
    """What makes any column of power or energy better than another."""
    return (
        2 * (column.unit is not None)
        + (column.unit.quantity == "power" if column.unit else 0.5 * column.says(names.POWER))
        - 0.5 * column.is_counter
        - (column.is_counter and column.says(names.LONG_PERIOD))
        - 3 * column.says(names.PHASE)
        - 2.5 * (not column.varies and len(column.values) > 1)
        - 0.1 * bool(column.parts)
    )


def _as_generation(column: Column, hybrid: bool) -> float:
    named = column.says(f"{names.SOLAR}|{names.AC_OUTPUT}|{names.INVERTER}|{names.PANELS}")
    # A battery's discharge is in the AC output, so only the panels' power follows the sun.
    if hybrid:
        side = 3 * column.says(names.PANELS) - column.says(names.AC_OUTPUT)
    else:
        side = column.says(names.AC_OUTPUT) - column.says(names.DC_INPUT)
    return (
        (3 if named else column.says(names.ELECTRICAL))
        + side
        + {True: 2, None: 0, False: -4}[column.follows_sun]
        - 7 * column.says(f"{names.LOAD}|{names.IMPORT}|{names.BATTERY}")
        + 7 * (column.says(names.SOLAR) and column.says(r"^(?!.*\bto\b).*\b(house|home|net)\b"))
        - 2.5 * column.says(f"{names.EXPORT}|{names.GRID}")
        - 3 * column.says(names.EXTREME)
    )


def _fits(column: Column, capacity_w: float | None) -> bool:
    """Whether its highest hours are of the plant's size, perhaps with another prefix."""
    if not capacity_w or not column.hourly.any():
        return False
    share = column.hourly.abs().max() / capacity_w
    return any(0.5 <= share * prefix <= 1.2 for prefix in (1e-3, 1, 1e3, 1e6))


def _as_load(column: Column, variable: str) -> float:
    named = [column.says(words) for words in (names.LOAD, f"{names.IMPORT}|{names.GRID}")]
    extreme = column.says(names.EXTREME)
    return (
        (3 if named[0] else 2 if named[1] else column.says(names.ELECTRICAL))
        + column.says(names.WHOLE)
        + 0.5 * column.says(r"\bactive")
        + (column.says("peak|max") if variable == "demand" else -3 * extreme)
        - 7 * column.says(f"{names.SOLAR}|{names.EXPORT}|{names.BATTERY}")
        - 3 * column.says(names.PART_OF_LOAD)
        - (1.5 if any(named) else 4) * bool(column.follows_sun)
        - bool((column.flow == 0).mean() > 0.25)  # a whole building is seldom off
    )


def best_weather(
    columns: Sequence[Column], variable: str, among: Sequence[Column]
) -> Column | None:
    """The likeliest column for a weather variable. `among` are all columns of its table."""
    of_inverter = any(c.says(f"{names.AC_OUTPUT}|{names.INVERTER}|mppt") for c in among)
    has_sun = any(c.says(f"{names.SOLAR}|{names.WEATHER['irradiance'][0]}") for c in among)
    if variable == "module_temperature" and not (of_inverter or has_sun):
        return None  # a weather logger's "panel" is its wiring panel
    scores = {column: _as_weather(column, variable) for column in columns if not column.parts}
    if variable == "temperature":
        scores = {
            column: score - np.mean(column.values) / 1e4  # of equals, the coolest is the air
            for column, score in scores.items()
            if score and _could_be_air(column, of_inverter)
        }
    return max(
        (column for column in scores if scores[column] > 0), key=scores.__getitem__, default=None
    )


def _as_weather(column: Column, variable: str) -> float:
    named, best, never = map(column.says, names.WEATHER[variable])
    quantity = quantity_of(variable)
    suits = column.unit is not None and column.unit.measures(quantity)
    by_unit = suits and variable in ("irradiance", "wind_speed")
    lacks_area = variable == "irradiance" and column.unit == UNITS["W"] and column.says("ghi|rad")
    if never or (column.unit and not suits and not lacks_area) or not (named or by_unit):
        return 0
    is_rate = column.unit is not None and column.unit.quantity == quantity
    score = 1.0 + named + best + suits + 2 * is_rate + 4 * column.varies - column.is_counter
    if variable == "irradiance":  # of equals, a sensor in the shade or at the back reads less
        score += min(column.peak / 500, 1) * is_rate - 3 * (column.follows_sun is False)
    return score / 3 if column.says(names.EXTREME) else score


def _could_be_air(column: Column, of_inverter: bool) -> bool:
    """An inverter's own temperature is often just called "temperature", and is hotter than air."""
    if column.says(names.OUTDOORS):
        return True
    unit, highest = column.unit, float(np.quantile(column.values, 0.99))
    return not of_inverter and (not unit or highest * unit.factor + unit.offset < _HOTTEST_AIR)
