"""`fahsai serve`"""

from typing import Annotated

import typer

from ..forecasting.base.errors import SiteError
from .options import SitesArgument, WorkspaceOption
from .terminal import progress

PortOption = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        max=65535,
        help="The overview's port; by default 8400, or a free one if that is busy.",
        show_default=False,
    ),
]
PrefectPortOption = Annotated[
    int, typer.Option(metavar="N", min=1, max=65535, help="Prefect's port.")
]
MlflowPortOption = Annotated[
    int, typer.Option(metavar="N", min=1, max=65535, help="MLflow's port.")
]


def serve(
    sites: SitesArgument,
    prefect_port: PrefectPortOption = 4200,
    mlflow_port: MlflowPortOption = 5000,
    workspace: WorkspaceOption = None,
    port: PortOption = None,
) -> None:
    """Run the overview, both UIs, and each site's deployments on their schedules, until Ctrl-C."""
    from ..forecasting.site import load_site
    from ..forecasting.storage.trainings import Trainings
    from ..servers.ports import claim_ports
    from ..servers.serving import keep_running, sole_server, start_serving
    from ..servers.session import open_workspace

    loaded = [load_site(path) for path in dict.fromkeys(path.resolve() for path in sites)]
    names = [site.name for site in loaded]
    if repeated := next((name for name in names if names.count(name) > 1), None):
        raise SiteError(f"Two site files are named {repeated!r}. Give each site its own name.")
    opened = open_workspace(workspace)
    with sole_server(opened) as stack:
        ports = claim_ports(opened, port, prefect_port, mlflow_port)
        services = start_serving(loaded, opened, ports, stack)
        for site in loaded:
            if not Trainings(opened.folder(site)).has_champion():
                progress.warning(
                    f"{site.name} has no model yet, so its forecasts will fail. Run "
                    f"{site.name}-train in the Prefect UI, or `fahsai train {site.path.name}`."
                )
        keep_running(services, opened)
