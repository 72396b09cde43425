"""MLflow's server in one process: `mlflow server` keeps a second that only waits, at 260 MB.

Usage: `python -m fahsai.servers.mlflow_app HOST PORT WORKSPACE`
"""

import sys

import uvicorn

from ..forecasting.base.loading import loading_libraries
from ..forecasting.storage.workspace import Workspace
from ..tasks.tracking.ui import create_app
from .guard import Guard, proxy_names


def main(host: str, port: str, root: str) -> None:
    with loading_libraries():
        app = Guard(create_app(Workspace.open(root), proxy_names()))
    uvicorn.run(app, host=host, port=int(port), workers=1, log_level="warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
