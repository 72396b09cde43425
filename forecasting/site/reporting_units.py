"""Which unit each of a site's variables is reported in, from the site file alone."""

from collections.abc import Iterator

from ..base.units import find_unit, unit_in_name
from .site_file import Site
from .variables import KNOWN, quantity_of


def reporting_unit(site: Site, variable: str) -> str:
    """The unit that reading converts a variable to; empty where values stay as they are."""
    quantity, default = KNOWN.get(variable, ("", ""))
    if variable == "power" and site.rating:
        return site.rating.unit
    if variable == "demand" or not quantity:
        return next(_stated_units(site, variable), default)
    if quantity != "power":
        return default
    peers = ("power",) if variable == "power" else ("load", "generation")
    for peer in peers:
        for stated in _stated_units(site, peer):
            return stated.removesuffix("h").replace("万kW", "MW")
    return site.rating.unit if site.rating else default


def _stated_units(site: Site, variable: str) -> Iterator[str]:
    """Those under `units`, then those in the names of the variable's columns."""
    for source in site.sources:
        if text := source.units.get(variable):
            unit = find_unit(text)
            yield unit.name if unit else text
    for source in site.sources:
        for name in (*source.columns.get(variable, ()), *source.forecasts.get(variable, ())):
            # Stored models keep their unit: one joined to a word, as in TotW, never sets it.
            if (unit := unit_in_name(name, joined=False)) and unit.measures(quantity_of(variable)):
                yield unit.name
