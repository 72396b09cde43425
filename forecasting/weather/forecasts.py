"""Add the weather service's forecasts to a site's readings."""

import hashlib
import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.errors import StorageError
from ..base.findings import Finding
from ..data.readings import Readings
from ..data.resample import nanoseconds
from ..site import Site
from ..site.variables import KNOWN
from ..site.weather import Weather
from .answers import DAY, HOUR
from .archive import Archive
from .fetching import Fetcher
from .open_meteo import OpenMeteo, ServiceError
from .rate_limiter import RateLimiter
from .runs import Need

OUTDATED = "weather_outdated"  # the topic of the warning that the service failed

_LOOKBACK = 42 * DAY  # of weather before an issue time that no readings lead up to
_LEAST_COVERAGE = 0.9  # of the readings by past forecasts, below which training is warned


def with_weather(
    site: Site,
    readings: Readings,
    folder: Path | None,
    urgent: bool,
    at: pd.Timestamp | None = None,
    since: pd.Timestamp | None = None,
) -> Readings:
    """The readings, with the forecasts of the site's weather service among their `forecasts`.

    The weather covers issue times during the readings and up to `at`, but not before `since`.
    Without `at` it goes on to the present, unless the readings ended over six weeks ago.
    `folder` keeps the answers. An `urgent` call waits less for the service.

    A failure of the service or of the folder never raises. It gives what is stored, and a warning.
    """
    if site.weather is None:
        return readings
    now = int(time.time()) + 1
    needs, live = _needs(site, site.weather, readings, now, at, since)
    try:
        channels, findings = _fetch(site, site.weather, needs, live, folder, urgent)
    except (sqlite3.Error, OSError, StorageError) as error:
        channels, findings = _fetch(site, site.weather, needs, live, None, urgent)
        text = (
            f"The weather archive in {folder} cannot be used: {str(error).rstrip('.')}. The "
            "weather was fetched again and not stored. Free some disk space, or restore the "
            f"file {_place(site, site.weather)}.sqlite from a backup, or move it away."
        )
        findings.append(Finding("warning", "weather_archive", text))

    forecasts = dict(readings.forecasts)
    for variable, channel in channels.items():
        if variable not in forecasts:
            forecasts[variable] = channel
        elif variable in KNOWN:  # otherwise the files' unit may differ from the service's
            forecasts[variable] = _merged_with_files(channel, forecasts[variable])
    target = readings.measured[site.target]
    findings = [_source(site.weather, channels), *findings]
    if not urgent:
        findings += _gaps(site, target, forecasts[needs[0].variables[0]])
    return replace(
        readings,
        forecasts=forecasts,
        findings=(*readings.findings, *findings),
        fingerprint=_fingerprint(readings.fingerprint, target, channels),
    )


def _needs(
    site: Site,
    weather: Weather,
    readings: Readings,
    now: int,
    at: pd.Timestamp | None,
    since: pd.Timestamp | None,
) -> tuple[list[Need], bool]:
    """The periods of issue times to cover, oldest first, and whether the last is the present."""
    target, periods = readings.measured[site.target], []
    end = now if at is None else int(at.timestamp())
    if len(target):
        # The forecast from the newest rows is issued when they have arrived, at an issue time.
        wait = pd.Timedelta(days=1) + (site.delay.longest if site.delay else pd.Timedelta(0))
        first, last = target["start"].iloc[0], target["end"].iloc[-1] + wait
        periods.append((min(int(first.timestamp()), end), min(int(last.timestamp()), end)))
    latest = Need(site, (), end - _LOOKBACK, end)
    if periods and periods[0][1] + latest.ahead + 2 * DAY >= latest.start:
        periods = [(periods[0][0], end)]
    elif at is not None or not periods:
        periods.append((latest.start, end))
    if since is not None:
        periods = [(min(max(start, int(since.timestamp())), stop), stop) for start, stop in periods]
    needs = [Need(site, weather.variables(site.kind), *period) for period in periods]
    return needs, needs[-1].end > now - max(HOUR, site.grid.length.total_seconds())


def _place(site: Site, weather: Weather) -> str:
    return f"{weather.provider}_{weather.model}_{site.latitude:.4f}_{site.longitude:.4f}"


def _fetch(
    site: Site, weather: Weather, needs: list[Need], live: bool, folder: Path | None, urgent: bool
) -> tuple[dict[str, pd.DataFrame], list[Finding]]:
    place = _place(site, weather)
    with closing(Archive(folder and folder / f"{place}.sqlite")) as archive:
        fetcher = Fetcher(OpenMeteo(site, weather), archive, RateLimiter(folder, urgent), place)
        live_error = past_error = None
        try:
            if live:
                fetcher.update_live(needs[-1])
        except ServiceError as error:
            live_error = error
        runs = [fetcher.stored(need) for need in needs]
        for position, need in reversed(list(enumerate(needs))):
            if not past_error and len(runs[position].missing_days(int(time.time()))):
                try:
                    fetcher.update_past(need)
                except ServiceError as error:
                    past_error = error
                runs[position] = fetcher.stored(need)

    findings = []
    fetches, now = runs[-1].complete_fetches, time.time()
    if live_error:
        findings.append(_outdated(site, live_error, int(fetches[-1]) if len(fetches) else None))
    if past_error:
        # Past runs do not matter to a forecast whose issue time has a live answer before it.
        issue = site.grid.floor(pd.Timestamp(min(needs[-1].end, now), unit="s", tz="UTC"))
        served = runs[-1].live_serves(np.array([int(issue.timestamp())]))[0]
        text = (
            f"Open-Meteo gave no past forecasts: {past_error}. Those that are stored are used. "
            f"{_remedy(past_error)}"
        )
        if not live_error or str(live_error) != str(past_error):
            findings.append(Finding("warning", "weather_gaps" if served else OUTDATED, text))
    parts = [one.channels() for one in runs]
    channels = {v: pd.concat([part[v] for part in parts], ignore_index=True) for v in parts[0]}
    return channels, findings


def _outdated(site: Site, error: ServiceError, last_good: int | None) -> Finding:
    since, instead = None, "Older forecasts are used, as far as there are any."
    if last_good is not None:
        since = pd.Timestamp(last_good, unit="s", tz="UTC")
        instead = f"The one fetched at {since.tz_convert(site.timezone):%Y-%m-%d %H:%M} is used."
    text = f"Open-Meteo gave no new weather forecast: {error}. {instead} {_remedy(error)}"
    return Finding("warning", OUTDATED, text, since)


def _remedy(error: ServiceError) -> str:
    if error.status in (400, 401, 403, 404):
        return "Check `weather` in the site file, and the key in OPEN_METEO_API_KEY and its plan."
    return "Fahsai will ask again later."


def _merged_with_files(service: pd.DataFrame, files: pd.DataFrame) -> pd.DataFrame:
    """Both, where the service's value for a time is used only until the files have one."""
    if files.empty:
        return service
    earliest = files.assign(known=nanoseconds(files["known"])).groupby("start")
    spans = earliest.agg(end=("end", "max"), known=("known", "min")).reset_index()
    middle = nanoseconds(service["start"]) // 2 + nanoseconds(service["end"]) // 2
    span = np.searchsorted(nanoseconds(spans["start"]), middle, "right") - 1
    replaced = (
        (span >= 0)
        & (middle < nanoseconds(spans["end"])[span])
        & (spans["known"].to_numpy()[span] <= nanoseconds(service["known"]))
    )
    both = pd.concat([files, service[~replaced]])
    return both.sort_values(["start", "known"], na_position="first", ignore_index=True)


def _source(weather: Weather, channels: dict[str, pd.DataFrame]) -> Finding:
    given = ", ".join(name for name, channel in channels.items() if len(channel))
    text = f"{weather.credit}, from the model {weather.model}: {given or 'no values'}."
    return Finding("info", "weather", text)


def _gaps(site: Site, target: pd.DataFrame, forecast: pd.DataFrame) -> list[Finding]:
    """A warning if many of the readings have no weather forecast to learn from."""
    days = np.unique(nanoseconds(target["start"]) // (DAY * 10**9))
    covered = np.isin(days, nanoseconds(forecast["start"]) // (DAY * 10**9))
    if covered.sum() >= _LEAST_COVERAGE * len(days):
        return []
    text = (
        f"Only {covered.sum():,} of the {len(days):,} days with {site.target} have past weather "
        "forecasts, so the models learn the weather's effect from those days alone. Open-Meteo "
        "has past runs of most weather models from early 2024 on. Train again as the data grows."
    )
    return [Finding("warning", "weather_gaps", text)]


def _fingerprint(of_sources: str, target: pd.DataFrame, channels: dict[str, pd.DataFrame]) -> str:
    """Weather for times after the last reading changes no training, so it is left out."""
    hasher = hashlib.sha256(of_sources.encode())
    for variable, channel in channels.items():
        hasher.update(variable.encode())
        if len(target):
            used = channel[channel["end"] <= target["end"].iloc[-1]]
            hasher.update(pd.util.hash_pandas_object(used, index=False).to_numpy().tobytes())
    return hasher.hexdigest()
