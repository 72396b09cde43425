"""A local stand-in for Open-Meteo, written from its documentation and from recorded answers.

    with WeatherServer() as server:
        site = write_solar(folder, weather=server.setting)

It has a weather model that runs every 6 hours and publishes each run `delay` later. `weather` is a
function of the service's variable name, the stamps and the start of each stamp's run [s], or an
hourly frame (UTC index, the service's names and labels, wind in m/s) that every run repeats.
"""

import json
import re
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

HOUR, DAY = 3600, 86400
RUN_SPACING, RUN_LENGTH = 6 * HOUR, 15 * DAY
UNITS = {
    "shortwave_radiation": "W/m²",
    "temperature_2m": "°C",
    "relative_humidity_2m": "%",
    "cloud_cover": "%",
    "wind_speed_10m": "km/h",
    "snowfall": "cm",
    "snow_depth": "m",
}
FAILURES = {
    "minutely": (429, "Minutely API request limit exceeded. Please try again in one minute."),
    "hourly": (429, "Hourly API request limit exceeded. Please try again in the next hour."),
    "daily": (429, "Daily API request limit exceeded. Please try again tomorrow."),
    "overloaded": (503, "The service is overloaded"),
    "plan": (403, "This API endpoint requires the API Professional or Enterprise plan"),
}


def made_up_weather(latitude, longitude):
    """Sun and temperature for a place, with cloudiness that changes from day to day."""

    def weather(name, stamps, runs):
        cloud = 50 + 45 * np.sin(stamps / DAY * 2.1) * np.cos(stamps / DAY * 0.37)
        middles = stamps - HOUR / 2
        declination = np.radians(-23.44) * np.cos(2 * np.pi * (middles / DAY + 10) / 365.2425)
        angle, place = 2 * np.pi * (middles / DAY + longitude / 360 - 0.5), np.radians(latitude)
        sun = np.sin(place) * np.sin(declination)
        sun += np.cos(place) * np.cos(declination) * np.cos(angle)
        return {
            "shortwave_radiation": 1000 * np.maximum(sun, 0) * (1 - 0.007 * cloud),
            "temperature_2m": 15 + 8 * sun - cloud / 20,
            "relative_humidity_2m": 60 - 15 * sun + cloud / 5,
            "cloud_cover": cloud,
            "wind_speed_10m": 3 + np.sin(stamps / DAY),
        }.get(name, np.zeros(len(stamps)))

    return weather


class Refusal(Exception):
    """Its arguments are the status and the reason."""


class WeatherServer:
    """Set `failure` to a key of FAILURES, or to nulls, zeros, cut, nan, html, hang or drip.

    `fails` chooses the requests that it applies to: live, past or both. `requests` holds each
    request's parameters, and `weight` their cost by the service's own rule.
    """

    def __init__(self, weather=None, delay=6 * HOUR, first_date="2016-01-01"):
        self.weather, self.delay, self.first_date = weather, delay, first_date
        self.failure, self.fails = None, ("live", "past")
        self.requests, self.weight, self.most_at_once = [], 0.0, 0
        self._open, self._closing = [], threading.Event()
        server = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(ConnectionError):
                    server._serve(self)

            def log_message(self, *_):
                pass

        self._http = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._http.server_port}"
        self.setting = {"provider": "open-meteo", "url": self.url}

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._http.shutdown()
        self._http.server_close()

    def _serve(self, request):
        address = urlsplit(request.path)
        query = dict(parse_qsl(address.query))
        self.requests.append(query)
        self._open.append(request)
        self.most_at_once = max(self.most_at_once, len(self._open))
        kind = "past" if "_previous_day" in query.get("hourly", "") else "live"
        failure = self.failure if kind in self.fails else None
        try:
            if address.path != "/v1/forecast":
                raise Refusal(404, "Not Found")
            if failure in FAILURES:
                raise Refusal(*FAILURES[failure])
            status, body = 200, json.dumps(self._answer(query, failure), ensure_ascii=False)
        except Refusal as refusal:
            status, body = refusal.args[0], json.dumps({"error": True, "reason": refusal.args[1]})
        finally:
            self._open.remove(request)
        if failure == "hang":
            self._closing.wait()
            return
        body = {
            "cut": f"{body[: len(body) // 2]}Unexpected error while streaming data: timeout",
            "nan": '{"latitude":nan,"longitude":nan,"utc_offset_seconds":0,"timezone":"GMT"}',
            "html": "<html>Sign in to use this network</html>",
        }.get(failure, body)
        request.send_response(status)
        request.send_header("Content-Type", "application/json; charset=utf-8")
        request.end_headers()
        while failure == "drip" and not self._closing.wait(0.05):
            request.wfile.write(b" ")
        request.wfile.write(body.encode())

    def _answer(self, query, failure):
        now = int(time.time())
        zone = query.get("timezone", "GMT")
        offset = int(pd.Timestamp(now, unit="s", tz=zone).utcoffset().total_seconds())
        days = self._days(query, (now + offset) // DAY)
        local = np.arange(days.start * DAY, days.stop * DAY, HOUR)
        stamps = local - offset
        newest = (now - self.delay) // RUN_SPACING * RUN_SPACING
        unix = query.get("timeformat") == "unixtime"
        iso = np.datetime_as_string(local.astype("datetime64[s]"), "m")
        hourly = {"time": (stamps if unix else iso).tolist()}
        units = {"time": "unixtime" if unix else "iso8601"}
        for column in query["hourly"].split(","):
            name, lead = re.fullmatch(r"(.*?)(?:_previous_day([1-7]))?", column).groups()
            if name not in UNITS or (lead and name == "snow_depth"):
                raise Refusal(400, f"Cannot initialize ForecastVariable from {column}")
            runs = np.minimum((stamps - int(lead or 0) * DAY) // RUN_SPACING * RUN_SPACING, newest)
            values = np.where(
                stamps - runs > RUN_LENGTH, np.nan, self._of(query, name, stamps, runs)
            )
            units[column] = UNITS[name]
            if name == "wind_speed_10m":
                in_ms = query.get("wind_speed_unit") == "ms"
                values, units[column] = (values, "m/s") if in_ms else (values * 3.6, "km/h")
            values = values * {"nulls": np.nan, "zeros": 0.0}.get(failure, 1.0)
            hourly[column] = [None if np.isnan(v) else v for v in values.round(2).tolist()]
        self.weight += max(1, (len(hourly) - 1) / 10 * max(1, len(days) / 14))
        return {
            "latitude": round(4 * float(query["latitude"])) / 4,
            "longitude": round(4 * float(query["longitude"])) / 4,
            "generationtime_ms": 0.5,
            "utc_offset_seconds": offset,
            "timezone": zone,
            "timezone_abbreviation": zone,
            "elevation": 0.0,
            "hourly_units": units,
            "hourly": hourly,
        }

    def _days(self, query, today):
        if "start_date" not in query and "end_date" not in query:
            ahead, back = int(query.get("forecast_days", 7)), int(query.get("past_days", 0))
            if not (0 <= ahead <= 16 and 0 <= back <= 92):
                raise Refusal(400, "Forecast days is invalid. Allowed range 0 to 16.")
            return range(today - back, today + ahead)
        if {"start_date", "end_date"} - set(query) or {"past_days", "forecast_days"} & set(query):
            raise Refusal(400, "Both 'start_date' and 'end_date' must be set, and no days")
        past = "_previous_day" in query["hourly"]
        earliest = np.datetime64(self.first_date if past else today - 92, "D")
        latest = np.datetime64(today + 15, "D")
        for key in ("start_date", "end_date"):
            if not earliest <= np.datetime64(query[key]) <= latest:
                allowed = f"from {earliest} to {latest}"
                raise Refusal(400, f"Parameter '{key}' is out of allowed range {allowed}")
        first, last = (np.datetime64(query[key]).astype(int) for key in ("start_date", "end_date"))
        return range(first, last + 1)

    def _of(self, query, name, stamps, runs):
        if isinstance(self.weather, pd.DataFrame):
            times = pd.to_datetime(stamps, unit="s", utc=True)
            return self.weather.reindex(index=times, columns=[name])[name].to_numpy(float)
        place = float(query["latitude"]), float(query["longitude"])
        return (self.weather or made_up_weather(*place))(name, stamps, runs)
