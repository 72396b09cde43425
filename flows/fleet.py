"""Train many sites, here or on a Dask cluster. One site failing loses no other."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from prefect import flow

from ..forecasting.base.errors import FahsaiError, SiteError, describe_failure
from ..forecasting.site import load_site
from ..forecasting.storage.workspace import Workspace
from ..tasks.runs.cluster import dask_runner
from ..tasks.runs.progress import TimeLeft
from ..tasks.runs.site_run import alive
from ..tasks.runs.stage import say, stage
from ..tasks.tracking.store import external_uri
from .declaring import site_flow
from .run_names import run_name
from .train import TrainingResult, train


@dataclass(frozen=True)
class FleetResult:
    trained: list[TrainingResult]
    failed: dict[Path, str]  # site file -> cause


@site_flow("train-fleet")
def train_fleet(
    sites: list[Path],
    workspace: Path | None = None,
    models: list[str] | None = None,
    tune: Literal["none", "quick", "full"] | None = None,
    test_from: str | None = None,
    out: Path | None = None,
    dask: str | None = None,
    promote: bool = True,
    label: str | None = None,
) -> FleetResult:
    """Train several sites with the same options.

    Args:
        sites: Paths of the site files.
        workspace: Folder that holds Fahsai's state. Dask workers need it at the same path.
        models: Models to train. Empty means those in each site file, or else all that suit.
        tune: How widely to search parameters. Empty means each site file's effort, or else quick.
        test_from: Local date on which the test period starts.
        out: Folder that gets each site's results; with several sites, in a folder per site.
        dask: Address of a running Dask scheduler. Empty trains the sites here, one by one.
        promote: Whether each best model may become the champion. Turn it off for an experiment.
        label: A few words that tell these trainings from others, in Prefect and MLflow.
    """
    opened = Workspace.open(workspace)
    shared: dict[str, Any] = {"workspace": opened.root, "models": models, "tune": tune}
    shared |= {"test_from": test_from, "promote": promote, "label": label}
    names, failed = _site_names(sites)
    jobs = {
        name: shared
        | {
            "site": path.absolute(),
            "out": out and (out / name if len(sites) > 1 else out).absolute(),
        }
        for name, path in names.items()
    }
    with alive(opened):
        if dask:
            outcomes = _spread.with_options(task_runner=dask_runner(dask))(jobs)
        else:
            outcomes = _one_by_one(jobs)
    failed |= {names[name]: cause for name, cause in outcomes.items() if isinstance(cause, str)}
    return FleetResult(
        [done for done in outcomes.values() if isinstance(done, TrainingResult)], failed
    )


def _one_by_one(jobs: dict[str, dict[str, Any]]) -> dict[str, Any]:
    outcomes: dict[str, Any] = {}
    time_left = TimeLeft([1] * len(jobs))
    for done, (name, job) in enumerate(jobs.items()):
        say(f"site {done + 1} of {len(jobs)}: {name}{time_left.after(done)}")
        outcomes[name] = _train_site(name, job, None)
    return outcomes


@flow(name="train-on-dask", flow_run_name=run_name, persist_result=False)
def _spread(jobs: dict[str, dict[str, Any]]) -> dict[str, Any]:
    futures = {name: _train_site.submit(name, job, external_uri()) for name, job in jobs.items()}
    outcomes: dict[str, Any] = {}
    time_left = TimeLeft([1] * len(jobs))
    for done, (name, future) in enumerate(futures.items(), 1):
        try:
            outcomes[name] = future.result()
        except Exception as error:  # the worker itself died, or lacks Fahsai
            outcomes[name] = describe_failure(error)
        result = "failed" if isinstance(outcomes[name], str) else "trained"
        say(f"{name}: {result}{time_left.after(done)}")
    return outcomes


@stage("train", "{name}")
def _train_site(
    name: str, job: dict[str, Any], mlflow_uri: str | None
) -> TrainingResult | str | None:
    if mlflow_uri:
        os.environ.setdefault("MLFLOW_TRACKING_URI", mlflow_uri)
    try:
        return train(**job)
    except Exception as error:
        say(f"{name} failed: {describe_failure(error)}", logging.WARNING)
        return describe_failure(error)


def _site_names(sites: list[Path]) -> tuple[dict[str, Path], dict[Path, str]]:
    """The site files by name, and the causes for those that cannot be used."""
    names: dict[str, Path] = {}
    failed = {}
    for path in dict.fromkeys(sites):
        try:
            name = load_site(path).name
            if name in names:
                raise SiteError(
                    f"{names[name]} is also named {name!r}. Give each site its own name."
                )
            names[name] = path
        except FahsaiError as error:
            failed[path] = str(error)
    return names, failed
