"""Start the servers and the worker of `fahsai serve`, and keep them running."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from ..forecasting.base.errors import SiteError
from ..forecasting.base.files import write_json
from ..forecasting.overview.app import create_app
from ..forecasting.site import Site
from ..forecasting.storage.workspace import Workspace, claimed
from ..tasks.runs.output import last_error
from ..tasks.tracking.store import external_server, without_credentials
from .overview import serving
from .session import progress, starting_prefect, use_own_prefect
from .supervisor import Service, mlflow_server, prefect_server
from .worker.files import heartbeat_file, progress_file, served_file

_WORKER = f"{__package__}.worker.main"
_WATCH_SECONDS = 5
_SILENT_SECONDS = 60  # without a heartbeat from the worker, the schedules count as stopped


@contextmanager
def sole_server(workspace: Workspace) -> Iterator[ExitStack]:
    """Claim a workspace until Ctrl-C or SIGTERM, and then stop what is on the stack."""

    def refuse() -> NoReturn:
        raise SiteError(
            f"{workspace.root} is already served, at {workspace.addresses()['overview']}. Stop "
            "that `fahsai serve`, and give one command all the sites."
        )

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), claimed(workspace.serve_claim, refuse), ExitStack() as stack:
        yield stack


def start_serving(
    sites: list[Site],
    workspace: Workspace,
    ports: dict[str, int],
    stack: ExitStack,
    meanwhile: Callable[[], None] = lambda: None,
) -> list[Service]:
    """Start everything, and print the links once the schedules are running.

    `meanwhile` is called as soon as Prefect answers.
    """
    services = []

    def stopped_at_exit(service: Service) -> Service:
        services.append(service)
        stack.callback(service.stop)
        return service

    # A worker that is started again must not stop at a site file that was broken meanwhile.
    contents = {str(site.path): site.model_dump(mode="json", exclude_unset=True) for site in sites}
    write_json(served_file(workspace), {"own_prefect": "prefect" in ports, "sites": contents})
    heartbeat_file(workspace).unlink(missing_ok=True)
    addresses = workspace.addresses()
    progress.info("starting Prefect and MLflow")
    with ExitStack() as starting:
        if "prefect" in ports:
            use_own_prefect(workspace, f"{addresses['prefect']}/api")
            days = max(site.retention.run_log_days for site in sites)
            server = stopped_at_exit(prefect_server(workspace, ports["prefect"], days))
            starting.enter_context(starting_prefect(workspace, server))
        mlflow_links = _prepare(workspace)
        if "mlflow" in ports:
            stopped_at_exit(mlflow_server(workspace, ports["mlflow"])).start()
    worker = stopped_at_exit(
        Service("Worker", [_WORKER, "work", str(workspace.root)], workspace, {})
    )
    worker.start()
    api = without_credentials(os.environ["PREFECT_API_URL"])
    prefect_link = os.environ.get("PREFECT_UI_URL") or api.removesuffix("/api")
    app = create_app(
        workspace,
        sites,
        prefect_url=prefect_link,
        mlflow_url=without_credentials(external_server() or addresses["mlflow"]),
        mlflow_link=lambda site: mlflow_links[site.name],
        schedules_running=lambda: worker.running and _has_heartbeat(workspace),
    )
    stack.enter_context(serving(app, ports["overview"]))
    meanwhile()
    _wait_for_worker(worker, workspace)
    for service in services[:-1]:
        service.wait_until()
    print(f"Overview: {addresses['overview']}")
    print(f"Prefect:  {prefect_link}")
    print(f"MLflow:   {mlflow_links[sites[0].name]}")
    print(f"Serving {', '.join(site.name for site in sites)}. Press Ctrl-C to stop.", flush=True)
    stack.callback(progress.info, "stopping")
    return services


def _wait_for_worker(worker: Service, workspace: Workspace) -> None:
    """Each deployment renews the time limit, because hundreds of sites take minutes."""
    ready, registered = heartbeat_file(workspace), progress_file(workspace)
    while not ready.exists():
        worker.wait_until(lambda: ready.exists() or registered.exists())
        with suppress(OSError):
            registered.unlink()


def _has_heartbeat(workspace: Workspace) -> bool:
    with suppress(OSError):
        return time.time() - heartbeat_file(workspace).stat().st_mtime < _SILENT_SECONDS
    return False


def _prepare(workspace: Workspace) -> dict[str, str]:
    """Check the schedules, make the sites' experiments, and return their links by site."""
    command = [sys.executable, "-P", "-m", _WORKER, "prepare", str(workspace.root)]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    if done.returncode:
        raise SiteError(last_error(done.stderr))
    return dict(json.loads(done.stdout.splitlines()[-1]))


def keep_running(
    services: list[Service], workspace: Workspace, also: Callable[[], None] = lambda: None
) -> NoReturn:
    """Every few seconds, start again each service that has stopped, and call `also`."""
    while True:
        time.sleep(_WATCH_SECONDS)
        with suppress(OSError):
            also()
        for service in services:
            with suppress(OSError):  # a full disk may clear, so keep trying
                service.trim_log()
                if not service.running:
                    heartbeat_file(workspace).unlink(missing_ok=True)
                    progress.warning(
                        f"{service.name} stopped, and is started again. See {service.log}."
                    )
                    service.start()
