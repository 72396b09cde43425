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
    origins = [f"http*://{name}{port}" for name in proxies for port in ("", ":*")]
    os.environ["MLFLOW_SERVER_ALLOWED_HOSTS"] = "*"  # both are read on import
    os.environ["MLFLOW_SERVER_CORS_ALLOWED_ORIGINS"] = ",".join(origins)
    from mlflow.server import constants

    uri = external_uri() or database_uri(workspace)
    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root(workspace)
    from mlflow.server.fastapi_app import app

    return app
