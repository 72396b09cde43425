"""When a site's next forecast is expected."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ..site import Site
from .rows import ForecastRow


def next_due(site: Site, forecast: list[ForecastRow]) -> datetime | None:
    """The time by which a forecast should have a successor; None without a forecast.

    That is the next interval, or the next of the site's `issue_times`. A cron line is not
    interpreted: with one, the next forecast is due when this one ends.
    """
    if not forecast:
        return None
    if site.schedules.forecast:
        return forecast[-1].end
    if not site.issue_times:
        return forecast[0].end
    issued, zone = forecast[0].issue_time, ZoneInfo(site.timezone)
    today = issued.astimezone(zone).date()
    times = (
        datetime.combine(today + timedelta(days), time.fromisoformat(clock), zone).astimezone(UTC)
        for days in (0, 1)
        for clock in site.issue_times
    )
    # A time inside the first interval is this forecast's own: a clock change can put it there.
    return min(due for due in times if due >= forecast[0].end)
