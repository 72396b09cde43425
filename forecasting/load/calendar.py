"""The local clock, weekends and public holidays, which demand follows."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from ..base.errors import SiteError, did_you_mean
from ..site import Site

_SATURDAY_AND_SUNDAY = (5, 6)


def load_calendar(site: Site, starts: pd.DatetimeIndex) -> pd.DataFrame:
    """Per interval: local `hour`, `weekday`, `utc_offset` [ns], `holiday` and `day_off`."""
    local = starts.tz_convert(site.timezone).tz_localize(None).as_unit("ns")
    dates, weekend = _days_off(site, range(local[0].year, local[-1].year + 1))
    holiday = np.isin(local.to_numpy().astype("datetime64[D]"), np.array(dates, "datetime64[D]"))
    return pd.DataFrame(
        {
            "hour": local.hour,
            "weekday": local.day_of_week,
            "utc_offset": local.asi8 - starts.as_unit("ns").asi8,
            "holiday": holiday,
            "day_off": holiday | np.isin(local.day_of_week, list(weekend)),
        },
        index=starts,
    )


def _days_off(site: Site, years: range) -> tuple[list[date], Iterable[int]]:
    """The public holidays and the weekend's days, for a `country` such as `TH` or `GB-ENG`."""
    if site.country is None:
        return [], _SATURDAY_AND_SUNDAY
    import holidays
    from holidays.registry import EntityLoader

    country, _, region = site.country.strip().partition("-")
    if country.upper() not in set(EntityLoader.get_country_codes()):
        raise SiteError(
            f"{site.path.name}: country: {site.country!r} is not a country whose holidays are "
            "known. Write its ISO 3166 code, such as TH, US or GB, or with a region, such as "
            "GB-ENG. Leave the key out to do without holidays."
        )
    regions = holidays.country_holidays(country.upper()).subdivisions
    spelled = {code.upper(): code for code in regions}
    if region and region.upper() not in spelled:
        raise SiteError(
            f"{site.path.name}: country: {country.upper()} has no region {region!r}. "
            f"{did_you_mean(region, regions)}"
        )
    found = holidays.country_holidays(country.upper(), spelled.get(region.upper()), years)
    return list(found), found.weekend
