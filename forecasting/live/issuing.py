"""Issue a forecast from a site's stored models."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..base.errors import DataError, SiteError, StorageError, describe_failure
from ..base.findings import Finding
from ..base.grid import local_midnight
from ..data.history import History
from ..data.readings import Readings
from ..data.splits import Split
from ..models.energy import daily_energy
from ..models.forecaster import Forecaster, settings_of
from ..models.kinds import kind_of, target_span
from ..models.late_data import as_arrived
from ..models.mismatch import incompatibility, weather_change
from ..models.model import Model, PastForecasts
from ..site import Site
from ..storage.model_store import load_model, load_progress, save_progress
from ..storage.trainings import StoredModel, Trainings
from ..storage.workspace import SiteFolder
from ..training.fitting import fit_validated
from .fallback import can_answer, fallback_model, staleness

ENERGY = "energy"  # the name of the supplement that holds each day's energy
FALLBACK_VERSION = "fallback"


@dataclass(frozen=True)
class Issued:
    """One issue time's forecast, and how it came about."""

    table: pd.DataFrame  # the forecast table
    version: str | None  # of the model; None for one that was fitted for this answer alone
    history: History
    causes: tuple[Finding, ...] = ()  # why the status is not `ok`
    supplements: dict[str, pd.DataFrame] = field(default_factory=dict)
    source: StoredModel | None = None
    notes: tuple[Finding, ...] = ()  # what a reader should know, whatever the status
    forecaster: Forecaster | None = None

    @property
    def issue_time(self) -> pd.Timestamp:
        return self.table["issue_time"].iloc[0]

    @property
    def reason(self) -> str:
        """The causes as one text; empty where the status is `ok`."""
        return "; ".join(cause.text.rstrip(".") for cause in self.causes)

    @property
    def status(self) -> str:
        return next((status for status in self.table["status"] if status != "ok"), "ok")

    @property
    def summary(self) -> str:
        """One sentence on who answered, and why the status is not `ok` if it is not."""
        name = self.table["model"].iloc[0]
        model = self.source.version if self.source else name
        if self.version is None:
            model += (
                ", fitted anew on the data before that time because the stored model saw later data"
            )
        cause = f" ({self.reason})" if self.reason else ""
        return f"Issued at {self.issue_time.isoformat()} by {model}. Status: {self.status}{cause}."


def issue_forecast(
    site: Site,
    readings: Readings,
    folder: SiteFolder,
    time: pd.Timestamp,
    name: str | None = None,
    energy: bool = True,
) -> Issued:
    """The champion's forecast, or the baseline's where the champion cannot answer.

    A model asked for by `name` answers for itself, however stale the data, as in its backtest.
    Without `energy`, the champion need not compute each day's energy, which saves time.
    """
    trainings = Trainings(folder)
    if name is not None:
        if not (stored := trainings.models_named(name)):
            if name not in (site.models or {}):
                kind_of(site).forecaster_class(name)
            raise SiteError(
                f"{name} was not trained for {site.name} in this workspace. "
                f"Run `fahsai train {site.path.name} --models {name}`."
            )
        return _from_stored(site, readings, folder, time, stored[0])
    try:
        champion = trainings.champion()
    except StorageError as error:
        cause = Finding("error", "champion_missing", f"the champion cannot be found. {error}")
        return _from_baseline(site, readings, time, cause)
    if champion is None:
        raise SiteError(
            f"{site.name} has no trained model in {folder.path.parent.parent}. "
            f"Run `fahsai train {site.path.name}` first, or name the right --workspace."
        )
    try:
        issued = _from_stored(site, readings, folder, time, champion, energy)
    except Exception as error:  # whatever is wrong with the model, the operator needs an answer
        if isinstance(error, DataError) and time < pd.Timestamp(champion.fitted_until):
            raise
        if not site.sources:  # the baseline needs readings
            raise
        text = f"{champion.version} cannot answer: {describe_failure(error)}"
        return _from_baseline(site, readings, time, Finding("error", "champion_failed", text))
    reason = staleness(issued.history)
    if reason and issued.forecaster and not can_answer(issued.forecaster, issued.history):
        return _from_baseline(site, readings, time, Finding("warning", "stale_data", reason))
    return issued


def answer(
    model: Model, history: History, version: str | None = None, energy: bool = True
) -> Issued:
    """A model's forecast from the end of a history."""
    issue = np.array([len(history)])
    table = model.forecast(history, issue)
    missing = [name for name, gaps in model.missing_inputs(history, issue).items() if gaps.any()]
    causes = [f for f in history.readings.findings if f.topic == "weather_outdated"]
    if change := weather_change(model, history.site):
        causes.append(Finding("warning", "weather_changed", f"{change}, so train again"))
    if stale := staleness(history):
        causes.insert(0, Finding("warning", "stale_data", stale))
        missing = [name for name in missing if name != history.site.target]
    if causes:
        table = table.assign(status="degraded")
    if missing:
        causes.append(Finding("warning", "missing_inputs", f"missing inputs: {', '.join(missing)}"))
    arrived = as_arrived(history)
    supplements = model.forecaster.supplements(arrived, len(arrived))
    if energy and not history.site.grid.monthly:
        supplements = {ENERGY: daily_energy(model, history, table), **supplements}
    notices = [] if model.forecaster.needs_readings else model.forecaster.notices()
    notes = tuple(note for note in notices if note.topic == "no_readings")
    return Issued(
        table, version, history, tuple(causes), supplements, None, notes, model.forecaster
    )


def _from_stored(
    site: Site,
    readings: Readings,
    folder: SiteFolder,
    time: pd.Timestamp,
    stored: StoredModel,
    energy: bool = True,
) -> Issued:
    trainings = Trainings(folder)
    if time < pd.Timestamp(stored.fitted_until):
        stored = trainings.scored_fit(stored)
    model = load_model(trainings.model_folder(stored))
    if problem := incompatibility(model, site):
        raise SiteError(f"{problem}. Train again.")
    if not model.site.sources:  # it has seen no reading, so it can answer for any time
        today = local_midnight(time, site.timezone) - site.grid.length
        model = replace(
            model, fitted_until=today, clock=today, past_forecasts=PastForecasts.empty(site.horizon)
        )
        history = model.history_for(site, readings, time)
        return replace(answer(model, history, stored.version), source=stored)
    if time < model.fitted_until:
        return _from_earlier_fit(model, site, readings, time)

    progress = trainings.progress_file(stored)
    resumed = model
    if progress.exists():
        with suppress(StorageError):  # the fitted model can always catch up again
            resumed = load_progress(model, progress)
    looks_back = time < resumed.clock
    model = model if looks_back else resumed
    history = model.history_for(site, readings, time)
    advanced = model.advanced(history)
    if advanced is not model and not looks_back:
        with suppress(OSError):  # a full disk costs the next run time, not its answer
            save_progress(advanced, progress)
    return replace(answer(advanced, history, stored.version, energy), source=stored)


def _from_earlier_fit(model: Model, site: Site, readings: Readings, time: pd.Timestamp) -> Issued:
    """Every stored fit has seen what followed `time`, so fit one that has not."""
    kind = kind_of(site)
    history = kind.prepare(site, readings, None, time)
    if history.end - history.start < kind.min_history:
        first = target_span(site, readings)[0].tz_convert(site.timezone)
        raise DataError(
            f"--at is too early: the data begins on {first:%Y-%m-%d}. Choose a later time."
        )
    split = Split(kind.split(history, None).test_start, history.end, history.end)
    params = settings_of(model.forecaster)
    return answer(fit_validated(model.name, params, history, split).model, history)


def _from_baseline(site: Site, readings: Readings, time: pd.Timestamp, cause: Finding) -> Issued:
    kind = kind_of(site)
    recent = kind.prepare(
        site, readings, time - kind.forecaster(kind.baseline).lookback(site), time
    )
    model = fallback_model(site, readings, time, stale=staleness(recent) is not None)
    issued = answer(model, model.history_for(site, readings, time), FALLBACK_VERSION)
    return replace(issued, table=issued.table.assign(status="fallback"), causes=(cause,))
