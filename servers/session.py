"""Give a command a workspace, and a Prefect server to record its run in."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..forecasting.base.errors import SiteError
from ..forecasting.base.loading import loading_libraries
from ..forecasting.storage.workspace import Workspace, claimant, locked
from ..tasks.runs.prefect_internals import flush_prefect
from ..tasks.tracking.store import follow_move, prepare_store, uses_own_store, without_credentials
from .ports import HOST, claim_port
from .prefect_stores import file_with_api_url
from .supervisor import Service, answers, prefect_server

progress = logging.getLogger("fahsai")


def open_workspace(path: Path | None) -> Workspace:
    workspace = Workspace.open(path)
    with suppress(OSError, sqlite3.Error):  # a forecast needs no MLflow, and the others try again
        follow_move(workspace)
    return workspace


def use_own_prefect(workspace: Workspace, api_url: str) -> None:
    """Point this process and its children at a server on the workspace's store."""
    workspace.prefect.mkdir(exist_ok=True)
    if file := file_with_api_url():
        progress.warning(
            f"{file} names a Prefect server, but this command uses the workspace's own. "
            "To use that server, set the environment variable PREFECT_API_URL."
        )
    if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ["PREFECT_API_AUTH_STRING"] = password
    os.environ.update(
        PREFECT_HOME=str(workspace.prefect),
        PREFECT_API_URL=api_url,
        PREFECT_UI_URL=workspace.addresses()["prefect"],
        no_proxy=_hosts_without_proxy(),
    )


def _hosts_without_proxy() -> str:
    listed = ",".join([os.environ.get("no_proxy", ""), os.environ.get("NO_PROXY", ""), HOST])
    hosts = dict.fromkeys(host.strip() for host in listed.split(",") if host.strip())
    return "*" if "*" in hosts else ",".join(hosts)  # "*" means every host only when it is alone


@contextmanager
def starting_prefect(workspace: Workspace, server: Service) -> Iterator[None]:
    """Start a server, let the caller work meanwhile, and wait until it answers.

    A first start builds the database. Two at once would corrupt it, and so would one that is
    cut short, so it happens under a lock and a half-built database is discarded.
    """
    building = workspace.prefect / "building"
    with locked(workspace.locks / "prefect.lock"):
        if building.exists():
            for file in workspace.prefect.glob("prefect.db*"):
                file.unlink()
            # It would tell Prefect that the new database has its block types already.
            (workspace.prefect / "memo_store.toml").unlink(missing_ok=True)
        elif not (workspace.prefect / "prefect.db").exists():
            building.touch()
        server.start()
        yield
        server.wait_until()
        building.unlink(missing_ok=True)


def require_users_prefect() -> None:
    """Refuse at once if `PREFECT_API_URL` names a server that is not there."""
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            address = without_credentials(os.environ["PREFECT_API_URL"])
            raise SiteError(
                f"No Prefect server answers at {address} "
                f"({error}). Start it, or unset PREFECT_API_URL to use the workspace's own."
            )


@contextmanager
def flow_session(path: Path | None, preload: bool = False) -> Iterator[Workspace]:
    """Use the user's Prefect server, else the one `serve` runs, else one that lasts a command.

    Import flows only inside: Prefect reads its settings on import.

    Args:
        path: The workspace's folder, or None for the default.
        preload: Load MLflow and Great Expectations while the server starts, for a flow that
            needs both.
    """
    workspace = open_workspace(path)
    # The terminal shows Fahsai's progress. Prefect's own log still goes to its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    served = f"{workspace.addresses()['prefect']}/api"
    if os.environ.get("PREFECT_API_URL"):
        with loading_libraries():
            require_users_prefect()
            _load(workspace, preload)
        yield workspace
    elif claimant(workspace.serve_claim) == "alive" and answers(f"{served}/health"):
        use_own_prefect(workspace, served)
        with loading_libraries():
            _load(workspace, preload)
        yield workspace
    else:
        progress.info("starting Prefect")
        port = claim_port()
        use_own_prefect(workspace, f"http://{HOST}:{port}/api")
        server = prefect_server(workspace, port)
        with ExitStack() as at_exit:
            at_exit.callback(server.stop)
            with starting_prefect(workspace, server), loading_libraries():
                _load(workspace, preload)
            at_exit.callback(flush_prefect)
            yield workspace


def _load(workspace: Workspace, preload: bool) -> None:
    from .. import flows  # noqa: F401

    if preload:
        from ..expectations.runner import load_great_expectations

        load_great_expectations()
        if uses_own_store(workspace):
            prepare_store(workspace, progress.info)
