"""Where a site's page links to: its stored reports, Prefect and MLflow."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlencode

from ..site import Site
from ..storage.trainings import REPORT, Trainings
from .state import ENERGY_FILE, FORECAST_FILE, SiteState

_TRAINING_VIEW = "workflowType=machine_learning"  # MLflow would open in its GenAI view


@dataclass(frozen=True)
class StoredFile:
    title: str
    path: Path


def stored_files(state: SiteState) -> dict[str, StoredFile]:
    """The files that may be opened from a site's page and exist, by their name in the address."""
    folder, trainings, files = state.folder.path, Trainings(state.folder), {}
    experiments = trainings.experiments()
    newest = max({*trainings.numbers()} - {*experiments}, default=None)
    if newest is not None:
        files["training.html"] = StoredFile("Latest training", trainings.folder(newest) / REPORT)
    if state.champion and state.champion.training != newest:
        report = trainings.folder(state.champion.training) / REPORT
        files["champion.html"] = StoredFile("Champion's training", report)
    if experiments:
        report = trainings.folder(experiments[-1]) / REPORT
        files["experiment.html"] = StoredFile("Latest experiment", report)
    files |= {
        "check.html": StoredFile("Data check", folder / "check.html"),
        "audit.html": StoredFile("Audit", folder / "audit" / REPORT),
        FORECAST_FILE: StoredFile("Forecast as CSV", folder / FORECAST_FILE),
        ENERGY_FILE: StoredFile("Energy as CSV", folder / ENERGY_FILE),
    }
    return {name: file for name, file in files.items() if file.path.is_file()}


@dataclass(frozen=True)
class Tools:
    """The addresses of Prefect's and MLflow's UIs; None for one that is not running."""

    prefect: str | None
    mlflow: str | None
    mlflow_link: Callable[[Site], str | None] | None = None

    def links(self, state: SiteState) -> dict[str, str]:
        """A site's pages in both tools, by title."""
        links, champion = {}, state.champion
        if self.prefect:
            name = state.site.name  # the two versions of Prefect's UI name the filter differently
            tags = urlencode(
                {"deployments.tags.name": name, "tags": json.dumps([name])}, quote_via=quote
            )
            links["Prefect deployments"] = f"{self.prefect}/deployments?{tags}"
        if self.mlflow and champion:
            runs = f"{self.mlflow}/#/experiments/{quote(champion.mlflow_experiment)}/runs"
            links["MLflow runs"] = f"{runs}?{_TRAINING_VIEW}"
            links["Champion in MLflow"] = f"{runs}/{quote(champion.mlflow_run)}?{_TRAINING_VIEW}"
        if self.mlflow_link and (link := self.mlflow_link(state.site)):
            links["MLflow runs"] = link
        return links
