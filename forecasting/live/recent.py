"""Read what one forecast needs: from databases and the weather archive, only recent rows."""

from contextlib import suppress
from functools import partial

import pandas as pd

from ..data.readings import Readings
from ..models.kinds import kind_of
from ..models.model import Model
from ..reading.sources.all_sources import add_weather, read_sources
from ..site import Site
from ..storage.model_store import load_model, load_progress
from ..storage.trainings import Trainings
from ..storage.workspace import SiteFolder
from .issue_time import choose_issue_time

_USUAL_AGE = pd.Timedelta(days=3)  # of the newest reading at most; an older one costs another read
_MIN_VALUES = 10  # with fewer different ones the meter may be stuck, and older rows are needed


def read_for_forecast(
    site: Site, folder: SiteFolder, at: str | None = None, model: str | None = None
) -> Readings:
    """Readings that give the same forecast as all of them would, at `at` and by `model`.

    `at` is as for `choose_issue_time`. `model` is a name; None stands for the champion.
    """
    has_database = any(source.can_skip_old_rows for source in site.sources)
    can_limit = (has_database or site.weather) and site.sources and not site.grid.monthly
    states = _model_states(folder, model) if can_limit else []
    read = partial(read_sources, site, folder.cache, lenient=True, weather=False)

    # Without `at`, the issue time follows from the readings. They usually end about now.
    expected = choose_issue_time(site, Readings({}), at or "now")
    since = _start_for(site, states, expected, expected)
    since = since and since - _USUAL_AGE
    readings = read(since=since)
    while has_database and since is not None:
        needed = _needed_from(site, states, readings, at)
        if needed is not None and needed >= since and _has_usable_values(site, readings, at):
            break
        since = needed if needed is not None and needed < since else None
        readings = read(since=since)
    needed = _needed_from(site, states, readings, at) if states else None
    return add_weather(site, readings, folder.path.parent.parent, True, at, needed)


def _model_states(folder: SiteFolder, name: str | None) -> list[Model]:
    """The model as fitted, and as far as it has advanced since. Empty if it cannot be loaded."""
    trainings, states = Trainings(folder), []
    with suppress(Exception):  # issuing the forecast meets the same fault, and reports it
        stored = trainings.models_named(name)[0] if name else trainings.champion()
        if stored:
            states.append(load_model(trainings.model_folder(stored)))
            if (progress := trainings.progress_file(stored)).exists():
                states.append(load_progress(states[0], progress))
    return states


def _needed_from(
    site: Site, states: list[Model], readings: Readings, at: str | None
) -> pd.Timestamp | None:
    target = readings.measured[site.target]
    if target.empty:
        return None
    time = choose_issue_time(site, readings, at)
    return _start_for(site, states, time, min(time, target["known"].iloc[-1]))


def _start_for(
    site: Site, states: list[Model], time: pd.Timestamp, data_end: pd.Timestamp
) -> pd.Timestamp | None:
    """Where the history of the model and of the fallback begins. None stands for all of it."""
    usable = [state for state in states if state.clock <= time]
    if not usable:
        return None
    kind = kind_of(site)
    lookback = kind.forecaster(kind.baseline).lookback(site)
    intervals = kind.intervals()
    calibration = intervals.window(site) + max(intervals.lookback(site), lookback)
    return min(usable[-1].needs_from(time), data_end - max(2 * lookback, calibration))


def _has_usable_values(site: Site, readings: Readings, at: str | None) -> bool:
    target = readings.measured[site.target]
    known = target["known"] <= choose_issue_time(site, readings, at)
    return target["value"][known].nunique() >= _MIN_VALUES
