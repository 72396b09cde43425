"""Which unit each of a site's variables is reported in."""

from ..site import Site


def reporting_unit(site: Site, variable: str) -> str:
    """The unit that reading converts a variable to."""
    if variable == "irradiance":
        return "W/m2"
    if variable == "power" and site.rating:
        return site.rating.unit
    return next((s.units[variable] for s in site.sources if variable in s.units), "")
