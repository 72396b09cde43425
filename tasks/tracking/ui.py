"""MLflow's server in one process: `mlflow server` keeps a second that only waits, at 260 MB.

Usage: `python -m fahsai.tasks.tracking.ui HOST PORT WORKSPACE`
"""

import os
import sys

import uvicorn
from mlflow.server import constants

from ...forecasting.storage.workspace import Workspace
from .store import artifact_root, database_uri, external_uri


def main(host: str, port: str, root: str) -> None:
    workspace = Workspace.open(root)
    uri = external_uri() or database_uri(workspace)
    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root(workspace)
    uvicorn.run("mlflow.server.fastapi_app:app", host=host, port=int(port), log_level="warning")


if __name__ == "__main__":
    main(*sys.argv[1:])
