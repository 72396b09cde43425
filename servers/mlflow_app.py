"""MLflow's UI and API, on the workspace's store or the database in `MLFLOW_TRACKING_URI`.

Usage: `python -m fahsai.servers.mlflow_app HOST PORT WORKSPACE`
"""

import os
import sys

import uvicorn

from ..forecasting.base.loading import loading_libraries
from ..forecasting.storage.workspace import Workspace
from ..tasks.tracking.mlflow_internals import server_app
from ..tasks.tracking.store import artifact_root, database_uri, external_uri
from .guard import Guard, proxy_names


def main(host: str, port: str, root: str) -> None:
    workspace = Workspace.open(root)
    origins = [f"http*://{name}{ports}" for name in proxy_names() for ports in ("", ":*")]
    os.environ.update(  # MLflow reads these on import
        MLFLOW_SERVER_ALLOWED_HOSTS="*",  # `Guard` checks the host
        MLFLOW_SERVER_CORS_ALLOWED_ORIGINS=",".join(origins),
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
    )
    with loading_libraries():
        app = server_app(external_uri() or database_uri(workspace), artifact_root(workspace))
    uvicorn.run(Guard(app), host=host, port=int(port), workers=1, log_level="warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
