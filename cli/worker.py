"""The parts of `fahsai serve` that need Prefect and MLflow loaded.

They run in processes of their own, so that the memory of `prepare` is given back, and a worker
that dies can be started again. Usage: `python -m fahsai.cli.worker prepare|work WORKSPACE SITE...`
"""

import sys

from ..flows.deployments import site_deployments
from ..flows.serving import serve_deployments
from ..forecasting.base.errors import FahsaiError
from ..forecasting.site import load_site
from ..forecasting.storage.workspace import Workspace
from ..tasks.site_run import SiteRun
from ..tasks.tracking.store import run_url
from ..tasks.tracking.tracker import Tracker
from .serve import ready_file
from .session import require_users_prefect


def main(job: str, root: str, *site_files: str) -> None:
    workspace = Workspace.open(root)
    sites = [load_site(path) for path in site_files]
    deployments = [deployment for site in sites for deployment in site_deployments(site, workspace)]
    if job == "work":
        require_users_prefect()
        serve_deployments(deployments, workspace, ready_file(workspace).touch)
        return
    experiments = [Tracker(SiteRun(site, workspace)).experiment_id for site in sites]
    print(run_url(workspace, experiments[0]))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except FahsaiError as error:
        sys.exit(str(error))
