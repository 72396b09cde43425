"""Put a champion in a workspace without the training flow."""

from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.storage.model_store import save_model
from fahsai.forecasting.storage.trainings import StoredModel, Trainings
from fahsai.forecasting.training.fitting import fit_validated


def install_champion(site, readings, folder, name):
    """Fit a model on the first part of the readings, and store it as the champion."""
    history = kind_of(site).prepare(site, readings)
    model = fit_validated(name, {}, history, kind_of(site).split(history, None)).model
    ids = dict.fromkeys(["mlflow_experiment", "mlflow_run", "mlflow_model"], "0")
    stored = StoredModel(training=1, name=name, fitted_until=model.fitted_until.isoformat(), **ids)
    trainings = Trainings(folder)
    save_model(model, trainings.model_folder(stored))
    trainings.promote(stored)
