"""MLflow's UI and API, on the workspace's store."""

import os
from collections.abc import Iterable
from typing import Any

from ...forecasting.storage.workspace import Workspace
from .store import artifact_root, database_uri, external_uri


def create_app(workspace: Workspace, proxies: Iterable[str]) -> Any:
    """MLflow's ASGI app. It accepts any `Host`, so the caller must check that header.

    Args:
        workspace: Holds the store, unless `MLFLOW_TRACKING_URI` names a database.
        proxies: Host names, besides the loopback ones, whose pages may use the API.
    """
    from mlflow.server import constants

    uri = external_uri() or database_uri(workspace)
    origins = [f"http*://{name}{port}" for name in proxies for port in ("", ":*")]
    os.environ.pop(constants.READ_REPLICA_BACKEND_STORE_URI_ENV_VAR, None)
    os.environ.update(
        {
            constants.BACKEND_STORE_URI_ENV_VAR: uri,
            constants.REGISTRY_STORE_URI_ENV_VAR: uri,
            constants.ARTIFACT_ROOT_ENV_VAR: artifact_root(workspace),
            "MLFLOW_SERVER_ALLOWED_HOSTS": "*",
            "MLFLOW_SERVER_CORS_ALLOWED_ORIGINS": ",".join(origins),
        }
    )
    from mlflow.server.fastapi_app import create_fastapi_app

    return create_fastapi_app()
