"""Read a site's sources and weather."""

from ...forecasting.data.readings import Readings
from ...forecasting.models.kinds import target_span
from ...forecasting.reading.sources.all_sources import read_sources
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage, warn_of


@stage("ingest")
def ingest(run: SiteRun, lenient: bool = False) -> Readings:
    """With `lenient`, a source of inputs that cannot be read is only a warning."""
    readings = read_sources(run.site, run.folder.cache, lenient, workspace=run.workspace.root)
    site = run.site
    warn_of(readings.findings)
    if not site.sources:
        say(f"{site.name}: no sources yet, so forecasts come from the weather alone")
        return readings
    first, last = (time.tz_convert(site.timezone) for time in target_span(site, readings))
    count = len(readings.measured[site.target])
    say(f"{site.name}: read {count:,} values of {site.target}, {first:%Y-%m-%d} to {last:%Y-%m-%d}")
    return readings
