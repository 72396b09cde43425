"""`fahsai serve`"""

import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ..forecasting.base.errors import SiteError
from ..tasks.output import last_error
from .options import SitesArgument, WorkspaceOption
from .terminal import progress

if TYPE_CHECKING:
    from ..forecasting.site import Site
    from ..forecasting.storage.workspace import Workspace
    from .servers import Service

_WORKER = f"{__package__}.worker"
_WATCH_SECONDS = 5


def serve(
    sites: SitesArgument,
    prefect_port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="Prefect's port.")
    ] = 4200,
    mlflow_port: Annotated[
        int, typer.Option(metavar="N", min=1, max=65535, help="MLflow's port.")
    ] = 5000,
    workspace: WorkspaceOption = None,
) -> None:
    """Run both UIs, and each site's deployments on their schedules, until Ctrl-C."""
    from ..forecasting.site import load_site
    from ..forecasting.storage.trainings import Trainings
    from ..forecasting.storage.workspace import claimed
    from .session import open_workspace

    loaded = [load_site(path) for path in dict.fromkeys(path.resolve() for path in sites)]
    names = [site.name for site in loaded]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise SiteError(f"Two site files are named {repeated!r}. Give each site its own name.")
    opened = open_workspace(workspace)

    def refuse() -> NoReturn:
        raise SiteError(
            f"{opened.root} is already served, at {opened.addresses()['prefect']}. Stop that "
            "`fahsai serve`, and give one command all the sites."
        )

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        claimed(opened.serve_claim, refuse),
        ExitStack() as stack,
    ):
        services = _start(loaded, opened, {"prefect": prefect_port, "mlflow": mlflow_port}, stack)
        print(f"Serving {', '.join(names)}. Press Ctrl-C to stop.", flush=True)
        for site in loaded:
            if not Trainings(opened.folder(site)).numbers():
                progress.warning(
                    f"{site.name} has no model yet, so its forecasts will fail. Run "
                    f"{site.name}-train in the Prefect UI, or `fahsai train {site.path.name}`."
                )
        stack.callback(progress.info, "stopping")
        _keep_running(services)


def ready_file(workspace: "Workspace") -> Path:
    """The worker creates this once the deployments are registered."""
    return workspace.locks / "worker.ready"


def _start(
    sites: "list[Site]", workspace: "Workspace", ports: dict[str, int], stack: ExitStack
) -> "list[Service]":
    from ..tasks.tracking.store import external_server, without_credentials
    from .servers import HOST, Service, claim_port, mlflow_server, prefect_server
    from .session import starting_prefect, use_own_prefect

    users = {"prefect": os.environ.get("PREFECT_API_URL"), "mlflow": external_server()}
    own = {
        name: claim_port(port, f"--{name}-port") for name, port in ports.items() if not users[name]
    }
    if len(set(own.values())) < len(own):
        raise SiteError("--prefect-port and --mlflow-port must differ.")
    workspace.remember_addresses({name: f"http://{HOST}:{port}" for name, port in own.items()})
    arguments = [str(workspace.root), *(str(site.path) for site in sites)]
    services = []

    def enlist(service: "Service") -> "Service":
        services.append(service)
        stack.callback(service.stop)
        return service

    progress.info("starting Prefect and MLflow")
    with ExitStack() as starting:
        if "prefect" in own:
            use_own_prefect(workspace, f"{workspace.addresses()['prefect']}/api")
            days = max(site.retention.run_log_days for site in sites)
            starting.enter_context(
                starting_prefect(workspace, enlist(prefect_server(workspace, own["prefect"], days)))
            )
        mlflow_link = _prepare(arguments)
        if "mlflow" in own:
            enlist(mlflow_server(workspace, own["mlflow"])).start()
    ready_file(workspace).unlink(missing_ok=True)
    worker = enlist(Service("Worker", [_WORKER, "work", *arguments], workspace, {}))
    worker.start()
    worker.wait_until(ready_file(workspace).exists)
    for service in services[:-1]:
        service.wait_until()
    api = without_credentials(os.environ["PREFECT_API_URL"])
    print(f"Prefect: {os.environ.get('PREFECT_UI_URL') or api.removesuffix('/api')}")
    print(f"MLflow:  {mlflow_link}")
    return services


def _prepare(arguments: list[str]) -> str:
    """Check the schedules, make the sites' experiments, and return the link to the first one."""
    command = [sys.executable, "-P", "-m", _WORKER, "prepare", *arguments]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    if done.returncode:
        raise SiteError(last_error(done.stderr))
    return done.stdout.split()[-1]


def _keep_running(services: "list[Service]") -> NoReturn:
    while True:
        time.sleep(_WATCH_SECONDS)
        for service in services:
            with suppress(OSError):  # a full disk may clear, so keep trying
                service.trim_log()
                if not service.running:
                    progress.warning(
                        f"{service.name} stopped, and is started again. See {service.log}."
                    )
                    service.start()
