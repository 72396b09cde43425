"""Requests to Open-Meteo's forecast API and previous runs API (https://open-meteo.com/en/docs)."""

import json
import logging
import os
import re
import time
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote_plus, urlsplit

import numpy as np
import pandas as pd

from ..base.arrays import Floats, Rows
from ..base.deadline import Deadline
from ..base.secrets import clean_record
from ..base.units import UNITS, find_unit
from ..site import Site
from ..site.weather import KEY_VARIABLE, Weather
from .answers import DAY, HOUR, LIVE, VARIABLES, Answer

MOST_FORECAST_DAYS = 16

_MOST_BYTES = 20 * 2**20  # three months of every variable and age take under 1 MB
_ALLOWED_DATES = re.compile(r"out of allowed range from (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)")
_LIMIT_PERIODS = {"Minutely": 60, "Hourly": HOUR, "Daily": DAY}


class ServiceError(Exception):
    """The service gave no usable answer. The message never holds the key."""

    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.status = status

    @property
    def limit_period(self) -> int | None:
        """The length of the period [s] whose request limit was reached, if one was."""
        if self.status != 429:
            return None
        return next((length for word, length in _LIMIT_PERIODS.items() if word in str(self)), 60)

    @property
    def affects_all_places(self) -> bool:
        return self.status not in (200, 400)

    @property
    def allowed_days(self) -> range | None:
        """The days since 1970 that the service offers, if the request was for others."""
        if not (match := _ALLOWED_DATES.search(str(self))):
            return None
        first, last = (int(np.datetime64(date, "D").astype(int)) for date in match.groups())
        return range(first, last + 1)


class OpenMeteo:
    """The service, as one site asks it. Each method makes one request."""

    def __init__(self, site: Site, weather: Weather) -> None:
        self._site, self._weather = site, weather
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        self.variables = weather.variables(site.kind)

    def address(self, live: bool) -> str:
        """The server of the newest run, or of past runs."""
        host = ("customer-" if self._key else "") + ("api" if live else "previous-runs-api")
        return self._weather.url or f"https://{host}.open-meteo.com"

    def newest_run(self, days: int, seconds: float) -> Answer:
        """The forecast for some days from today, within a time limit."""
        body = self._get([LIVE], {"forecast_days": days}, seconds)
        fetched = int(time.time()) + 1  # rounded up, so that it never counts as known too early
        today = (fetched - 1) // DAY
        return parse(body, self.variables, [LIVE], range(today, today + days), fetched)[0]

    def past_runs(self, days: range, lead_days: Sequence[int], seconds: float) -> list[Answer]:
        """An answer for each age, for some days since 1970, within a time limit."""
        asked = int(time.time())
        first, last = (str(np.datetime64(day, "D")) for day in (days[0], days[-1]))
        body = self._get(lead_days, {"start_date": first, "end_date": last}, seconds)
        return parse(body, self.variables, lead_days, days, asked)

    def _get(self, lead_days: Sequence[int], period: dict[str, Any], seconds: float) -> bytes:
        import httpx  # most readings make no request

        query = {
            "latitude": f"{self._site.latitude:.4f}",
            "longitude": f"{self._site.longitude:.4f}",
            "hourly": ",".join(_column(v, lead) for lead in lead_days for v in self.variables),
            "models": self._weather.model,
            # In any other zone the service applies today's offset to every date.
            "timezone": "GMT",
            "timeformat": "unixtime",
            "wind_speed_unit": "ms",
            **period,
            **({"apikey": self._key} if self._key else {}),
        }
        url = f"{self.address(LIVE in lead_days)}/v1/forecast"
        deadline = Deadline(seconds)
        try:
            status, body = deadline.call(lambda: _download(url, query, deadline))
        except (TimeoutError, httpx.TimeoutException):
            raise ServiceError(f"no answer within {seconds:.0f} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ImportError, ValueError) as error:
            raise ServiceError(self._printable(f"the connection failed: {error}")) from None
        if status != 200:
            raise ServiceError(self._printable(f"HTTP {status}{_reason(body)}"), status)
        return body

    def _printable(self, text: str) -> str:
        for secret in filter(None, (self._key, quote_plus(self._key))):
            text = text.replace(secret, "***")
        return "".join(c if c.isprintable() else " " for c in text)[:300].rstrip(". ")


def _download(url: str, query: dict[str, Any], deadline: Deadline) -> tuple[int, bytes]:
    import httpx

    # httpx logs every URL. A filter that returns the record keeps it.
    logging.getLogger("httpx").addFilter(clean_record)  # type: ignore[arg-type]
    use_proxy = urlsplit(url).hostname not in ("localhost", "127.0.0.1", "::1")
    seconds, body = deadline.seconds, bytearray()
    with httpx.stream("GET", url, params=query, timeout=seconds, trust_env=use_proxy) as response:
        for part in response.iter_bytes():
            body += part
            if not deadline.seconds_left:
                raise TimeoutError
            if len(body) > _MOST_BYTES:
                raise ServiceError("the answer is too large", 200)
        return response.status_code, bytes(body)


def _reason(body: bytes) -> str:
    try:
        return f", {json.loads(body)['reason']}"
    except (ValueError, LookupError, TypeError):
        return ""


def _column(variable: str, lead_days: int) -> str:
    return VARIABLES[variable].name + (f"_previous_day{lead_days}" if lead_days else "")


def parse(
    body: bytes, variables: tuple[str, ...], lead_days: Sequence[int], days: range, fetched: int
) -> list[Answer]:
    """An answer for each of `lead_days`, with every hour of `days` [since 1970], in our units.

    Raises `ServiceError` for a body that is cut off or has another form. The service streams its
    answers, so a failure can follow the status 200.
    """
    answers = []
    try:
        content = json.loads(body)
        hours, remainder = np.divmod(_stamps(content) - days.start * DAY, HOUR)
        inside = (hours >= 0) & (hours < 24 * len(days))
        if remainder.any() or not inside.any():
            raise ServiceError("the answer is for other times than those asked for", 200)
        for lead in lead_days:
            values = np.full((len(variables), 24 * len(days)), np.nan)
            for row, variable in zip(values, variables, strict=True):
                if variable == variables[0] or _column(variable, lead) in content["hourly"]:
                    row[hours[inside]] = _values(content, variable, lead)[inside]
            answers.append(Answer(fetched, lead, days.start * DAY, variables, values))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise ServiceError("the answer is cut off or is not a forecast", 200) from None
    return answers


def _stamps(content: dict[str, Any]) -> Rows:
    times = content["hourly"]["time"]
    if not isinstance(times[0], str):
        return np.array(times, np.int64)
    local = pd.to_datetime(times, format="%Y-%m-%dT%H:%M").as_unit("s").asi8
    return local - int(content["utc_offset_seconds"])


def _values(content: dict[str, Any], variable: str, lead_days: int) -> Floats:
    column = _column(variable, lead_days)
    values = np.array(content["hourly"][column], float)
    given = find_unit(content.get("hourly_units", {}).get(column, ""))
    wanted = UNITS.get(VARIABLES[variable].unit)
    if given and wanted and given.quantity == wanted.quantity:
        return values * given.factor + given.offset
    return values
