"""The site file: one plant or meter, its sources, its variables and its schedules."""

from .site_file import Monitoring, Retention, Schedules, Site, load_site, make_site

__all__ = ["Monitoring", "Retention", "Schedules", "Site", "load_site", "make_site"]
