"""The local clock, working days and public holidays, which demand follows."""

import re
import zlib
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..base.errors import SiteError, did_you_mean
from ..site import Site

if TYPE_CHECKING:
    from holidays import HolidayBase

_DAY = pd.Timedelta(days=1)
_SATURDAY = 5


def load_calendar(site: Site, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """Per interval: the local `hour`, `weekday` and `utc_offset` [ns], and `day_types`."""
    local = starts.tz_convert(site.timezone).tz_localize(None).as_unit("ns")
    dates = local.normalize()
    days = day_types(site, dates.min(), dates.max()).loc[dates].set_axis(starts)
    return days.assign(
        hour=local.hour,
        weekday=local.day_of_week,
        utc_offset=local.asi8 - starts.as_unit("ns").asi8,
    )


def day_types(site: Site, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    """A row for each local date from `first` to `last`, both midnights without a zone.

    Columns: `day_off` (not a working day), `holiday`, `holiday_id` (the same number each year, 0
    on other days), `before_holiday`, `after_holiday`, and `bridge` (a working day between a holiday
    and another day off). Without a `country`, Saturday and Sunday are the only days off.
    """
    dates = pd.date_range(first - _DAY, last + _DAY, unit="ns")
    if site.country is None:
        off, ids = np.asarray(dates.day_of_week >= _SATURDAY), np.zeros(len(dates), np.int64)
    else:
        found = _holidays(site, site.country, range(dates[0].year, dates[-1].year + 1))
        off = np.array([not found.is_working_day(day) for day in dates.date])
        ids = np.array([_holiday_id(found.get(day)) for day in dates.date], np.int64)
    holiday = ids > 0
    columns = {
        "day_off": off[1:-1],
        "holiday": holiday[1:-1],
        "holiday_id": ids[1:-1],
        "before_holiday": holiday[2:] & ~holiday[1:-1],
        "after_holiday": holiday[:-2] & ~holiday[1:-1],
        "bridge": ~off[1:-1] & off[:-2] & off[2:] & (holiday[:-2] | holiday[2:]),
    }
    return pd.DataFrame(columns, index=dates[1:-1])


def _holiday_id(names: str | None) -> int:
    """A checksum of the first name, without a remark such as "(observed)"."""
    return 1 + zlib.crc32(re.split(r" \(|;", names)[0].encode()) if names else 0


def _holidays(site: Site, code: str, years: range) -> "HolidayBase":
    """The calendar of a country or region, such as `TH` or `GB-ENG`."""
    import holidays
    from holidays.registry import EntityLoader

    country, _, region = code.strip().partition("-")
    if country.upper() not in set(EntityLoader.get_country_codes()):
        raise SiteError(
            f"{site.path.name}: country: {code!r} is not a country whose holidays are "
            "known. Write its ISO 3166 code, such as TH, US or GB, or with a region, such as "
            "GB-ENG. Leave the key out to do without holidays."
        )
    regions = holidays.country_holidays(country.upper()).subdivisions
    spelled = {name.upper(): name for name in regions}
    if region and region.upper() not in spelled:
        raise SiteError(
            f"{site.path.name}: country: {country.upper()} has no region {region!r}. "
            f"{did_you_mean(region, regions)}"
        )
    # Without a language, the holidays' names would follow the user's locale.
    return holidays.country_holidays(
        country.upper(), spelled.get(region.upper()), years, language="en_US"
    )
