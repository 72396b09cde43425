"""Look into a workspace."""

import os

import httpx

from fahsai.forecasting.storage.forecasts import ForecastStore
from fahsai.forecasting.storage.trainings import Trainings
from fahsai.forecasting.storage.workspace import SiteFolder, Workspace
from fahsai.tasks.tracking.store import database_uri


def mlflow_client(workspace):
    from mlflow import MlflowClient

    uri = database_uri(Workspace.open(workspace))
    return MlflowClient(uri, uri)


def site_folder(workspace, name="roof"):
    return SiteFolder(workspace / "sites" / name)


def champion_version(workspace, name="roof"):
    champion = Trainings(site_folder(workspace, name)).champion()
    return champion and champion.version


def stored_forecasts(workspace, name="roof"):
    return ForecastStore(site_folder(workspace, name)).read("UTC")


def alert_events(name, api=None):
    """The events that Prefect has for a site, oldest first."""
    query = {"filter": {"resource": {"id": [f"fahsai.site.{name}"]}, "order": "ASC"}}
    url = f"{api or os.environ['PREFECT_API_URL']}/events/filter"
    return httpx.post(url, json=query, timeout=120).json()["events"]
