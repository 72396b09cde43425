"""Units as people and loggers write them, and conversion between them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9, "TW": 1e12}

# An amount per interval, divided by the interval's hours, is a rate.
RATE_OF = {"energy": "power", "irradiation": "irradiance"}


@dataclass(frozen=True)
class Unit:
    """`value * factor + offset` is in W, Wh, W/m2, Wh/m2, Celsius, m/s or percent."""

    name: str
    quantity: str
    factor: float = 1.0
    offset: float = 0.0

    def measures(self, quantity: str) -> bool:
        """Whether values in this unit can be converted to a quantity."""
        return quantity in (self.quantity, RATE_OF.get(self.quantity))


def _watt_hours(prefix: str) -> str:
    return " ".join(f"{prefix}watt{hours}" for hours in ("hour", "hours", "-hour", "-hours"))


_SPELLINGS = {
    Unit("W", "power"): "watt watts วัตต์",
    Unit("kW", "power", 1e3): "kilowatt kilowatts กิโลวัตต์ 千瓦 квт",
    Unit("MW", "power", 1e6): "megawatt megawatts เมกะวัตต์ 千kw 兆瓦 мвт",
    Unit("GW", "power", 1e9): "gigawatt gigawatts",
    Unit("TW", "power", 1e12): "",
    Unit("Wh", "energy"): f"{_watt_hours('')} วัตต์ชั่วโมง",
    Unit("kWh", "energy", 1e3): f"{_watt_hours('kilo')} กิโลวัตต์ชั่วโมง กิโลวัตต์-ชั่วโมง 千瓦时 квтч",
    Unit("MWh", "energy", 1e6): f"{_watt_hours('mega')} เมกะวัตต์ชั่วโมง 千kwh 兆瓦时 мвтч",
    Unit("GWh", "energy", 1e9): _watt_hours("giga"),
    Unit("TWh", "energy", 1e12): _watt_hours("tera"),
    # Japanese and Chinese grid operators count in ten thousands.
    Unit("万kW", "power", 1e7): "万千瓦",
    Unit("万kWh", "energy", 1e7): "万千瓦时 万度",
    Unit("W/m2", "irradiance"): "wm-2 wm2 w/sqm watt/m2 watts/m2 watts/meter2 w/mq",
    Unit("kW/m2", "irradiance", 1e3): "kwm-2 kwm2",
    Unit("Wh/m2", "irradiation"): "whm-2 whm2",
    Unit("kWh/m2", "irradiation", 1e3): "kwhm-2 kwhm2",
    Unit("J/m2", "irradiation", 1 / 3600): "jm-2",
    Unit("J/cm2", "irradiation", 1e4 / 3600): "",
    Unit("kJ/m2", "irradiation", 1e3 / 3600): "kjm-2",
    Unit("MJ/m2", "irradiation", 1e6 / 3600): "mjm-2",
    Unit("C", "temperature"): "celsius centigrade องศาเซลเซียส",
    Unit("F", "temperature", 5 / 9, -160 / 9): "fahrenheit",
    Unit("K", "temperature", 1.0, -273.15): "kelvin",
    Unit("m/s", "speed"): "ms-1 mps m/sec meters/second metres/second",
    Unit("km/h", "speed", 1 / 3.6): "kmh kph kmph km/hr kmh-1",
    Unit("mph", "speed", 0.44704): "miles/hour mi/h miles/hr",
    Unit("knots", "speed", 1852 / 3600): "knot kn kt kts",
    Unit("%", "share"): "percent pct %rh",
    Unit("fraction", "share", 100.0): "",
}
UNITS = {unit.name: unit for unit in _SPELLINGS}
_BY_SPELLING = {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.name.casefold(), *others.split())
}
# A degree sign that went through the wrong code page is one or two arbitrary characters.
_DEGREES = re.compile(r"^(?:deg(?:rees?)?\.?|[^\x00-\x7f]{1,2}|\?|o(?=c))(?=[cfk]$|cel|fah)")
_PER_PERIOD = re.compile(r"(,|(/| per ) ?(\d|min|h|d|mo|y|int|per)).*")
# A unit that is joined to the word before it, as in UsageKwh, TotW and Thai, which has no spaces.
_JOINED = re.compile(
    r"(?<=[Pp]eak)Wh?$|(?<=[A-Za-z][a-jl-z])W[hH]?$|(?<=[a-z])[KMG](?:W[hH]?|wh?)$"
    r"|(?<=[A-Za-z])(?<![Pp]ea|[Ww]ee|[Bb]an|[Rr]ac|[Pp]ar)kW[hH]?$"  # k may end a word
    r"|(?<=[A-Za-z])kwh$|(?i:^[km]wh(?=/hh))|(?<=[Tt]emp)[CF]$|(?:กิโล|เมกะ)วัตต์(?:-?ชั่วโมง)?"
)
_LETTERED = re.compile(r"(?i)(rate|phase|phs|tariff|channel|building|block|zone|meter|inverter)")
_WIND = re.compile(r"(?i)wind|speed|spd|gust|(?<![a-z])(ws|ff)(?![a-z])|ลม")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


def find_unit(text: str) -> Unit | None:
    """The unit that a text spells, or None.

    >>> find_unit("[W/㎡]").name, find_unit("deg F").name
    ('W/m2', 'F')
    """
    plain = unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-")
    plain = re.sub(r"[\s^*·_()\[\]]", "", plain)
    return _BY_SPELLING.get(_DEGREES.sub("", plain)) or _BY_SPELLING.get(
        re.sub(r"(?<=w)(ac|dc)$", "", plain)
    )


def unit_in_name(name: str, joined: bool = True) -> Unit | None:
    """The unit in a column's name: in brackets, as one of its words, or `joined` to one.

    >>> unit_in_name("Ptot (kW)").name, unit_in_name("WS_mph_Avg").name
    ('kW', 'mph')
    >>> unit_in_name("HouseUsageKwh").name, unit_in_name("Phase C"), unit_in_name("ALLSKY_KT")
    ('kWh', None, None)
    """
    name = unicodedata.normalize("NFKC", name)
    for inside in reversed(_BRACKETED.findall(name)):
        if inside == "C" and re.search(r"(?i)\b[km]?wh\b", name):  # a phase
            continue
        if unit := find_unit(inside) or find_unit(_PER_PERIOD.sub("", inside.split(" in ")[-1])):
            return unit
    words = re.split(r"[\s_,;:|]+|(?<=\w)\.(?=\w)| ?/ |(?<=[a-z]{3})/", _BRACKETED.sub(" ", name))
    words = [word for word in words if word]
    for last in reversed(range(len(words))):
        pair = words[max(last - 1, 0) : last + 1]
        prefixed = pair[0] in ("k", "K") and find_unit("".join(pair))
        unit = prefixed or find_unit("/".join(pair)) or find_unit(words[last])
        # Inside a name, a lone letter is more often a phase, and "8 kW" a rating.
        ambiguous = len(words[last]) == 1 or pair[0].replace(".", "").isdecimal()
        is_letter = words[last].upper() in ("C", "F", "K") and _LETTERED.fullmatch(pair[0])
        is_clearness = words[last].casefold() in ("kt", "kn") and not _WIND.search(name)
        if unit and (last == len(words) - 1 or not ambiguous) and not (is_letter or is_clearness):
            return unit
    endings = (match[0] for word in reversed(words) if (match := _JOINED.search(word)))
    return find_unit(next(endings, "")) if joined else None


def convert(values: Any, given: Unit, wanted: Unit, hours: Any = None) -> Any:
    """Values in another unit. `hours` is each interval's length, to turn amounts into rates."""
    if given == wanted:
        return values
    if given.quantity != wanted.quantity:
        values = values / hours
    if given.offset or wanted.offset:
        return (values * given.factor + given.offset - wanted.offset) / wanted.factor
    if given.factor < wanted.factor:  # dividing by 1000 is exact where multiplying by 0.001 is not
        return values / (wanted.factor / given.factor)
    return values * (given.factor / wanted.factor)


@dataclass(frozen=True)
class Capacity:
    """A plant's rated output."""

    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Capacity":
        """Read a number and a unit of power, such as ``8 kW`` or ``1.5MWp``."""
        match = re.fullmatch(r"\s*(\d{1,12}(?:\.\d+)?)\s*([kmg]?w)(?:p|ac|dc)?\s*", text, re.I)
        unit = find_unit(match[2]) if match else None
        if not match or not unit or float(match[1]) <= 0:
            raise ValueError(
                f"{text!r} is not a capacity. Write a number and a unit, like 8 kW or 1.5 MW."
            )
        return cls(float(match[1]), unit.name)
