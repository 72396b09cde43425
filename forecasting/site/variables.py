"""The variables whose meaning Fahsai knows."""

# Each one's quantity, and the unit that it is reported in unless the site file implies another.
KNOWN = {
    "power": ("power", "kW"),
    "load": ("power", "kW"),
    "generation": ("power", "kW"),
    "demand": ("power", ""),
    "irradiance": ("irradiance", "W/m2"),
    "temperature": ("temperature", "C"),
    "module_temperature": ("temperature", "C"),
    "humidity": ("share", "%"),
    "wind_speed": ("speed", "m/s"),
    "uv_index": ("", ""),
}
GENERATED = ("power", "generation")


def quantity_of(variable: str) -> str:
    """What a variable measures; empty for an extra input."""
    return KNOWN.get(variable, ("", ""))[0]
