"""Find out within seconds whether MLflow's server or database answers."""

from pathlib import Path

from ...forecasting.base.deadline import Deadline
from ...forecasting.base.errors import StorageError, describe_failure
from .store import external_uri, without_credentials

_ANSWER_SECONDS = 30
_DATABASES = ("postgresql", "mysql", "mssql", "sqlite")


def require_answer(uri: str) -> None:
    """Raise `StorageError` if the store does not answer. MLflow would try silently for minutes."""
    deadline = Deadline(_ANSWER_SECONDS)  # each driver has its own way to limit the wait, or none
    try:
        deadline.call(lambda: _ask(uri))
    except Exception as error:
        silence = f"no answer within {_ANSWER_SECONDS} s"
        raise unusable(uri, describe_failure(error) if deadline.seconds_left else silence) from None


def unusable(uri: str, cause: str) -> StorageError:
    """The error for a store that cannot be used, with what to do about it."""
    remedy = (
        "Check MLFLOW_TRACKING_URI, or unset it to use the workspace's own store."
        if external_uri()
        else "Check that you may write to this file, or restore it from a backup."
    )
    address = without_credentials(uri)
    return StorageError(f"MLflow cannot be used at {address}: {cause.rstrip('.')}. {remedy}")


def _ask(uri: str) -> None:
    from mlflow import MlflowClient
    from sqlalchemy import NullPool, create_engine

    if uri.startswith(("http://", "https://")):
        MlflowClient(uri, uri).search_experiments(max_results=1)
    elif uri.startswith(_DATABASES):
        engine = create_engine(uri, poolclass=NullPool)
        if engine.name == "sqlite" and engine.url.database:  # as MLflow does
            Path(engine.url.database).parent.mkdir(parents=True, exist_ok=True)
        engine.connect().close()
