"""Whether a model still suits a site file that was edited since its training."""

from ..site import Site
from .kinds import kind_of
from .model import Model


def mismatch(model: Model, site: Site) -> str | None:
    """Why a model must be trained again, or None if it still suits the site."""
    return incompatibility(model, site) or weather_change(model, site)


def incompatibility(model: Model, site: Site) -> str | None:
    """Why a model cannot forecast for a site at all, or None."""
    then, now = _identity(model.site), _identity(site)
    changed = ", ".join(key for key in now if then[key] != now[key])
    return f"the site's {changed} changed since {model.name} was trained" if changed else None


def weather_change(model: Model, site: Site) -> str | None:
    """Which other weather a model now gets, or None. Each weather model has errors of its own."""
    for variable in model.forecaster.inputs(model.site).ahead:
        then, now = _weather_origin(model.site, variable), _weather_origin(site, variable)
        if then and now and then != now:
            return f"{model.name} was trained on weather from {then}, and now gets it from {now}"
    return None


def _weather_origin(site: Site, variable: str) -> str | None:
    if any(variable in source.forecasts for source in site.sources):
        return "the site's own sources"
    supplied = site.weather and variable in site.weather.variables(site.kind)
    return site.weather.model if site.weather and supplied else None


def _identity(site: Site) -> dict[str, object]:
    """A model is meaningless for a site that differs from its own in any of these."""
    return {
        "target": (site.kind, site.target, "generation" in site.variables),
        "unit": site.unit,
        "capacity": kind_of(site).scale(site),
        "resolution": site.grid.length,
        "timezone": site.timezone,
        "horizon": site.horizon,
        "delay": (site.delay, {v: d for v in site.variables if (d := site.delay_of(v))}),
        "position": (site.latitude, site.longitude),
    }
