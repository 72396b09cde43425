"""Settings that Prefect, MLflow and Great Expectations read from the environment on import."""

import os

_DEFAULTS = {
    # No library sends usage data.
    "DO_NOT_TRACK": "true",  # MLflow ignores "1"
    "GX_ANALYTICS_ENABLED": "false",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # A flow called from Python with no server starts one; its first start exceeds the 20 s default.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    # That server is Prefect's own, and would let every web page read its answers.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "",
    # MLflow would copy the working directory's uv.lock and pyproject.toml into every model.
    "MLFLOW_UV_AUTO_DETECT": "false",
    # Its default of 7 keeps a command silent for minutes when the server is down.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "3",
    # The terminal is for Fahsai's own progress.
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def apply_defaults() -> None:
    """Set what the user has not set."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
