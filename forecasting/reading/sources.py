"""Read all of a site's sources."""

from pathlib import Path

import pandas as pd

from ..site import Site
from .channel import Readings


def read_sources(
    site: Site, cache: Path | None = None, recent: pd.Timedelta | None = None
) -> Readings:
    """Read every source of a site."""
    measured, forecasts = {}, {}
    for source in site.sources:
        files = sorted(site.folder.glob(source.path))
        table = pd.concat([pd.read_csv(f, comment="#", sep=None, engine="python") for f in files])
        stamps = pd.DatetimeIndex(pd.to_datetime(table.iloc[:, 0].astype(str))).as_unit("ns")
        step = pd.Series(stamps.sort_values()).diff().median()
        start = stamps - step if source.label == "end" else stamps
        zone = source.timezone or site.timezone
        start = start.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert("UTC")
        for wanted, into in ((source.columns, measured), (source.forecasts, forecasts)):
            for variable, column in wanted.items():
                frame = pd.DataFrame({"start": start, "end": start + step, "known": start + step})
                frame["value"] = table[column].to_numpy(float)
                frame = frame.dropna().drop_duplicates("start").sort_values("start")
                if into is forecasts:
                    frame["known"] = frame["known"].where(frame["known"].isna())
                into[variable] = frame.reset_index(drop=True)
    return Readings(measured, forecasts)
