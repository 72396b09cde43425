"""Units of power and energy, and amounts written with one."""

import re
from dataclasses import dataclass

WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}


@dataclass(frozen=True)
class Capacity:
    """A plant's rated output."""

    value: float
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Capacity":
        match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kKMG]?W)p?\s*", text)
        if not match or float(match[1]) <= 0:
            raise ValueError(f"{text!r} is not a capacity. Write a number and a unit, like 8 kW.")
        return cls(float(match[1]), match[2].replace("K", "k"))
