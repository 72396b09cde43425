"""`fahsai demo --serve`: the demo plant, with its readings arriving by the clock."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ..forecasting.live.issuing import issue_forecast
from ..forecasting.reading.sources.all_sources import read_sources
from ..forecasting.site import Site, load_site
from ..forecasting.solar import demo_data
from ..forecasting.storage.forecasts import ForecastStore
from ..forecasting.storage.trainings import Trainings
from ..forecasting.storage.workspace import Workspace, locked
from ..servers.ports import claim_ports
from ..servers.serving import keep_running, sole_server, start_serving
from ..servers.session import flow_session
from ..tasks.runs.prefect_internals import flush_prefect
from .terminal import progress

_REPLAYED = pd.Timedelta(days=3)
_REPLAY_SPACING = pd.Timedelta(hours=3)


class _Logger:
    """Keeps the demo's files up to date, as a plant's logger does."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._written_until: pd.Timestamp | None = None

    def update(self) -> None:
        newest = pd.Timestamp.now("UTC").floor(demo_data.ROW_SPACING)
        if newest != self._written_until:
            demo_data.write_until(self._folder, newest)
            self._written_until = newest


def serve_demo(
    site_file: Path,
    workspace: Workspace,
    train: Callable[[], None],
    comparison: dict[str, str | None] | None,
    ports: tuple[int | None, int, int],
) -> None:
    """Serve until Ctrl-C.

    Args:
        site_file: The demo's.
        workspace: Its workspace.
        train: Makes the first champion, if there is none.
        comparison: The parameters of a training of all the site file's models, which follows the
            first one in the background. None starts no such training.
        ports: Those of the overview, Prefect and MLflow.
    """
    site, logger = load_site(site_file), _Logger(site_file.parent)
    first_start = not Trainings(workspace.folder(site)).champion()

    def fill_the_page() -> None:
        with flow_session(workspace.root):
            train_and_forecast()
        flush_prefect()

    def train_and_forecast() -> None:
        from .. import flows

        if first_start:
            # The model must not have seen the days that are replayed.
            demo_data.write_until(site.folder, pd.Timestamp.now("UTC") - _REPLAYED)
            train()
        logger.update()
        replay_forecasts(site, workspace)
        flows.forecast(site.path, workspace.root, at="now")
        flows.monitor(site.path, workspace.root, at="now", retrain=False)

    with sole_server(workspace) as stack:
        claimed = claim_ports(workspace, *ports)
        services = start_serving([site], workspace, claimed, stack, fill_the_page)
        if first_start and comparison is not None:
            _start_comparison(site, comparison)
        keep_running(services, workspace, logger.update)


def _start_comparison(site: Site, parameters: dict[str, str | None]) -> None:
    from ..flows.train import queue_training

    queue_training(site.name, parameters)
    progress.info(
        f"comparing {', '.join(site.models or ['all models'])} in the background. "
        f"Follow {site.name}-train in Prefect; the results then appear in MLflow."
    )


def replay_forecasts(site: Site, workspace: Workspace) -> None:
    """Store forecasts for the last days, where there are none.

    Each sees only the readings before its issue time. The store notes that it was made today, so
    its past rows are scored as replayed and never as live.
    """
    folder = workspace.folder(site)
    store, champion = ForecastStore(folder), Trainings(folder).champion()
    assert champion
    now = site.grid.floor(pd.Timestamp.now("UTC"))
    stored = store.read("UTC", days=1)["issue_time"]
    first = max(now - _REPLAYED, pd.Timestamp(champion.fitted_until).tz_convert("UTC"), *stored)
    times = pd.date_range(first, now, freq=_REPLAY_SPACING, inclusive="left")
    progress.info("replaying the last days' forecasts")
    readings = read_sources(site, folder.cache, workspace=workspace.root)
    for time in times.difference(stored) if len(stored) else times:
        issued = issue_forecast(site, readings, folder, time, energy=False)
        with locked(folder.lock("forecast")):
            store.add(issued.table.assign(model_version=issued.version, reason=issued.reason))
