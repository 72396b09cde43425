"""Choose the time from which a forecast is issued."""

import pandas as pd

from ..base.grid import parse_time
from ..data.readings import Readings
from ..models.kinds import target_span
from ..site import Site
from ..site.timing import at_times_of_day

_SEARCHED = pd.Timedelta(hours=50)  # holds every time of day, also around a clock change


def choose_issue_time(site: Site, readings: Readings, at: str | None) -> pd.Timestamp:
    """The grid's edge at or before `at`, which is a time in ISO 8601 or `now`.

    Without `at` it is the end of the data, or now for a site that has no sources. With a `delay`
    it is now while the newest rows are the last that are due, and else when they arrived. With
    `issue_times` it is one of those.
    """
    now = pd.Timestamp.now("UTC")
    if at:
        wanted = now if at.strip().lower() == "now" else parse_time(at, site.timezone, "--at")
        return site.grid.floor(wanted)
    end = site.grid.floor(target_span(site, readings)[1] if site.sources else now)
    if not site.delay and not site.issue_times:
        return end
    if site.delay and site.delay.daily:
        # A daily export is whole once it is due, even where it has no rows for the night.
        arrival = site.delay.arrival(pd.DatetimeIndex([end]), site.timezone)
        if arrival[0] <= now:
            end = max(end, site.grid.floor(site.delay.arrived_until(arrival, site.timezone)[0]))
    longest = site.delay.longest if site.delay else pd.Timedelta(0)
    times = _issue_times(site, end - _SEARCHED, end + longest + site.grid.length)
    due = site.delay.arrived_until(times, site.timezone) if site.delay else times
    waiting = times[due >= end + site.grid.length]  # for rows that the data lacks
    possible = (times <= max(now, end)) & (due < end + site.grid.length)
    newest = times[possible & (due >= end)]
    if len(newest) and len(waiting) and now >= waiting[0]:
        return newest[0]
    return times[possible][-1]


def _issue_times(site: Site, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    edges = site.grid.edges(start, end, site.grid.per_day)
    if not site.issue_times:
        return edges
    return edges[at_times_of_day(edges, site.issue_times, site.grid)]
