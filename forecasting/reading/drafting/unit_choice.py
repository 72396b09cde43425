"""The unit of a column: as the file states it, or as its values and the capacity allow."""

import numpy as np

from ...base.units import UNITS, Unit
from ...site.variables import quantity_of
from ..text.dates import HOUR
from . import vocabulary as names
from .column import Column
from .entries import Ask, Entry, Question, asked, guessed

_POWERS, _ENERGIES = ("W", "kW", "MW"), ("Wh", "kWh", "MWh")
# A plant's highest readings as a share of its capacity, from a dull winter to a cold, clear day.
_LOWEST_PEAK, _HIGHEST_PEAK = 0.05, 1.4
_LARGEST_PLANT = 3e9  # [W]
_HOUSEHOLD_KW = 30
_HOUSEHOLD = r"house|\bhome\b|^sensor "  # the last is how Home Assistant names an entity
_METER_BILL = r"usage|consumption|verbr|afname|electricity|import|consomm"


def unit_entry(variable: str, column: Column, capacity_w: float | None, ask: Ask) -> Entry | None:
    """The line under `units`; None where the variable's usual unit needs no saying."""
    quantity = quantity_of(variable)
    stated = column.unit if column.unit and column.unit.measures(quantity) else None
    if quantity != "power":
        if stated:
            return guessed(variable, stated.name, "as the file says")
        return _weather_unit(variable, column, ask)
    capacity_w = capacity_w if variable == "power" else None
    if stated:
        return _checked(variable, column, stated, capacity_w, ask)
    possible, reach = _possible(column), f"readings reach {column.peak:,.6g}"
    if capacity_w:
        fitting = [unit for unit in possible if _fits(column, UNITS[unit], capacity_w)]
        reason = "only this one fits the capacity"
    else:
        fitting = _usual_for_load(column, possible) if variable == "load" else []
        reason = "this one is usual for such a meter"
    if len(fitting) == 1:
        return guessed(variable, fitting[0], f"the file gives no unit; {reach}, and {reason}")
    text = f"Which unit is {column.names[0]!r} in? The file gives none, and {reach}."
    if set(possible) & set(_ENERGIES) and not column.is_counter:
        text += " Wh, kWh and MWh mean energy per interval."
    elif column.step == HOUR and possible == _POWERS:
        text += " For kWh in each hour, write kW."
    return asked(Question(variable, text, fitting or possible), ask)


def _possible(column: Column) -> tuple[str, ...]:
    """Power or energy, as far as the name and the values tell. Per hour, they are one number."""
    power, energy = column.says(names.POWER), column.says(names.ENERGY)
    if column.is_counter or (energy and not power):
        return _ENERGIES
    logged_on_change = column.says("^sensor ")
    if (power and not energy) or column.step == HOUR or logged_on_change:
        return _POWERS
    return _POWERS + _ENERGIES


def _peak_watts(column: Column, unit: Unit) -> float:
    per_hour = HOUR / (column.step or HOUR) if unit.quantity == "energy" else 1
    return column.peak * unit.factor * per_hour


def _fits(column: Column, unit: Unit, capacity_w: float) -> bool:
    lowest = _LOWEST_PEAK / (5 if column.step > HOUR else 1)  # a day's mean includes the night
    return lowest <= _peak_watts(column, unit) / capacity_w <= _HIGHEST_PEAK


def _usual_for_load(column: Column, possible: tuple[str, ...]) -> list[str]:
    """A home draws hundreds of watts, and a bill counts kilowatt hours."""
    if column.says(_HOUSEHOLD):
        return [
            unit
            for unit in possible
            if 0.05 < _peak_watts(column, UNITS[unit]) / 1e3 < _HOUSEHOLD_KW
        ]
    if column.says(_METER_BILL) and column.peak < _HOUSEHOLD_KW:
        return [unit for unit in possible if unit.startswith("k")]
    return []


def _checked(
    variable: str, column: Column, stated: Unit, capacity_w: float | None, ask: Ask
) -> Entry:
    """The file's unit, unless the readings are a thousand times off the capacity."""
    alike = _POWERS if stated.quantity == "power" else _ENERGIES
    fitting = [unit for unit in alike if capacity_w and _fits(column, UNITS[unit], capacity_w)]
    too_large = capacity_w and _peak_watts(column, stated) > _HIGHEST_PEAK * capacity_w
    if not fitting or stated.name in fitting or not (too_large or column.follows_sun):
        return guessed(variable, stated.name, "as the file says")
    problem = f"the file says {stated.name}, but readings of {column.peak:,.0f} fit the capacity"
    if _peak_watts(column, stated) > _LARGEST_PLANT:
        return guessed(variable, fitting[0], f"{problem} only in {fitting[0]}")
    text = (
        f"Which unit is {column.names[0]!r} in? Check the capacity too: {problem} in {fitting[0]}."
    )
    return asked(Question(variable, text, [stated.name, fitting[0]]), ask)


def _weather_unit(variable: str, column: Column, ask: Ask) -> Entry | None:
    quantity, usual = quantity_of(variable), float(np.median(column.values))
    reason = f"the file gives no unit; readings reach {column.peak:,.4g}"
    if quantity == "temperature" and usual > 200:
        return guessed(variable, "K", reason)
    if variable == "temperature" and column.peak > 55:
        return guessed(variable, "F", reason)
    if quantity == "share" and column.peak <= 1:
        return guessed(variable, "fraction", reason)
    if quantity != "irradiance" or not column.peak or 30 < column.peak < 2000:
        return None
    if column.peak < 1.5 and column.step <= HOUR:
        return guessed(variable, "kW/m2", reason)
    choices = [name for name, unit in UNITS.items() if unit.measures(quantity)]
    return asked(
        Question(variable, f"Which unit is {column.names[0]!r} in? ({reason}).", choices), ask
    )
