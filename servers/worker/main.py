"""The parts of `fahsai serve` that need Prefect and MLflow loaded.

They run in processes of their own, so that the memory of `prepare` is given back, and a worker
that dies can be started again. Usage: `python -m fahsai.servers.worker.main prepare|work WORKSPACE`
"""

import asyncio
import json
import sys
from pathlib import Path

from ...forecasting.base.errors import FahsaiError
from ...forecasting.base.files import read_json
from ...forecasting.base.loading import loading_libraries
from ...forecasting.site import make_site
from ...forecasting.storage.workspace import Workspace
from ..session import require_users_prefect
from .files import served_file


def main(job: str, root: str) -> None:
    with loading_libraries():
        from ...flows.deployments import site_deployments
        from ...tasks.runs.site_run import SiteRun
        from ...tasks.tracking.tracker import Tracker
        from .runners import serve_sites

    workspace = Workspace.open(root)
    served = read_json(served_file(workspace))
    sites = [make_site(content, Path(path)) for path, content in served["sites"].items()]
    if job == "work":
        require_users_prefect()
        asyncio.run(serve_sites(sites, workspace, served["own_prefect"]))
        return
    for site in sites:
        site_deployments(site, workspace)  # refuses a wrong schedule
    print(json.dumps({s.name: Tracker(SiteRun(s, workspace)).leaderboard_url() for s in sites}))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except FahsaiError as error:
        sys.exit(str(error))
