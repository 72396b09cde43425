"""Find, refit and promote a model that the user has chosen."""

import shutil

import pandas as pd

from ...forecasting.base.errors import SiteError, StorageError, did_you_mean
from ...forecasting.data.history import History
from ...forecasting.models.forecaster import settings_of
from ...forecasting.models.mismatch import mismatch
from ...forecasting.models.tabular import libraries_of
from ...forecasting.storage.model_store import load_model, save_model
from ...forecasting.storage.trainings import StoredModel
from ...forecasting.training.promotion import refit_later
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage
from ..tracking.datasets import readings_dataset
from ..tracking.refit import log_refit
from ..tracking.tracker import Run
from .promote import install_champion


def chosen_model(run: SiteRun, wanted: str) -> StoredModel:
    """The model of a name or version, unless it does not load or no longer suits the site."""
    trainings = run.trainings
    if not (found := trainings.models_named(wanted)):
        stored = trainings.models()
        names = [*dict.fromkeys(m.name for m in stored), *(m.version for m in stored)]
        remedy = did_you_mean(wanted, names) if names else "Train it first."
        raise SiteError(f"{run.site.name} has no stored model {wanted!r}. {remedy}")
    chosen = max(found, key=lambda model: (model.training, not model.refitted))
    _require_usable(run, chosen)
    return chosen


def _require_usable(run: SiteRun, stored: StoredModel) -> None:
    refusal = f"{stored.version} cannot be the champion"
    try:
        model = load_model(run.trainings.model_folder(stored))
    except StorageError as error:
        raise StorageError(f"{refusal}, because it does not load. {error}") from None
    if problem := mismatch(model, run.site):
        raise SiteError(f"{refusal}: {problem}. Train it again.")


def why_no_refit(run: SiteRun, stored: StoredModel) -> str | None:
    """The cases in which a training does not refit its winner either."""
    if run.trainings.record(stored.training).options.get("test_from"):
        return "its training fixed the test period, which keeps the models as they were scored"
    return None if stored.scores.get("n") else "its training held no data back for a test"


@stage("refit", "{scored.name}")
def refit_stored(
    run: SiteRun, scored: StoredModel, history: History, tracked: Run
) -> StoredModel | None:
    """Add a fit on all the data to a model's training. None if there is no newer data."""
    model = load_model(run.trainings.model_folder(scored))
    if history.end <= model.fitted_until:
        return None
    say(f"refitting {scored.version} on all the data")
    stored = scored.model_copy(update={"refitted": True, "fitted_until": history.end.isoformat()})
    folder = run.trainings.model_folder(stored)
    shutil.rmtree(folder, ignore_errors=True)  # what an interrupted promotion left
    save_model(refit_later(model, history), folder)
    params, libraries = settings_of(model.forecaster), libraries_of(model.forecaster)
    readings = readings_dataset(run.site, history.readings)
    stored = log_refit(tracked.tracker, stored, folder, params, libraries, readings)
    run.trainings.add_model(stored)
    return stored


def promote_by_hand(run: SiteRun, chosen: StoredModel, tracked: Run) -> str | None:
    """Returns the version of the champion before. The champion itself is not promoted twice."""
    _require_usable(run, chosen)
    previous = champion.version if (champion := run.trainings.champion()) else None
    tracked.log_params({"promoted": chosen.version, "previous": previous})
    marked = chosen.model_copy(update={"chosen_by_hand": pd.Timestamp.now("UTC").isoformat()})
    install_champion(run, tracked.tracker, None if previous == chosen.version else marked)
    return previous
