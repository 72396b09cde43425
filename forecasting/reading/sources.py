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
        sep = "\t" if files[0].suffix == ".txt" else ","
        table = pd.concat([pd.read_csv(f, comment="#", sep=sep) for f in files])
        stamps = pd.DatetimeIndex(pd.to_datetime(table.iloc[:, 0].astype(str))).as_unit("ns")
        step = pd.Series(stamps.sort_values()).diff().median()
        zone = source.timezone or site.timezone
        if step.days >= 28:
            start = stamps.tz_localize(zone).tz_convert("UTC")
            end = stamps + pd.DateOffset(months=round(step.days / 30.4))
            end = end.tz_localize(zone).tz_convert("UTC")
        else:
            start = stamps - step if source.label == "end" else stamps
            if start.tz is None:
                start = start.tz_localize(zone, ambiguous=~start.duplicated(), nonexistent="NaT")
            start = start.tz_convert("UTC")
            end = start + step
        for wanted, into in ((source.columns, measured), (source.forecasts, forecasts)):
            for variable, column in wanted.items():
                frame = pd.DataFrame({"start": start, "end": end, "known": end})
                frame["value"] = table[column].to_numpy(float)
                frame = frame.dropna().drop_duplicates("start").sort_values("start")
                if into is forecasts:
                    frame["known"] = frame["known"].where(frame["known"].isna())
                into[variable] = frame.reset_index(drop=True)
    return Readings(measured, forecasts)
