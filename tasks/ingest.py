"""Read a site's files."""

from ..forecasting.data.readings import Readings
from ..forecasting.models.kinds import target_span
from ..forecasting.reading.sources.all_sources import read_sources
from .site_run import SiteRun
from .stage import say, stage, warn_of


@stage("ingest")
def ingest(run: SiteRun, lenient: bool = False) -> Readings:
    """With `lenient`, a source of inputs that cannot be read is only a warning."""
    site = run.site
    readings = read_sources(site, run.folder.cache, lenient)
    warn_of(readings.findings)
    if not site.sources:
        say(f"{site.name}: no sources yet, so forecasts come from the weather alone")
        return readings
    first, last = (time.tz_convert(site.timezone) for time in target_span(site, readings))
    count = len(readings.measured[site.target])
    say(f"{site.name}: read {count:,} values of {site.target}, {first:%Y-%m-%d} to {last:%Y-%m-%d}")
    return readings
