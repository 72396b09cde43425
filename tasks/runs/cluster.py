"""Connect to a user's Dask cluster."""

from typing import Any

from ...forecasting.base.errors import SiteError

_CONNECT_SECONDS = 10


def dask_runner(address: str) -> Any:
    """A Prefect task runner for a scheduler that is running and has workers."""
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SiteError(
            "--dask needs the `dask` extra. In Fahsai's folder, run `uv sync --extra dask` or "
            '`pip install ".[dask]"`.'
        ) from None
    try:
        with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise SiteError(
            f"--dask: no scheduler with a worker answers at {address} ({error}). Start them with "
            "`dask scheduler` and `dask worker ADDRESS`."
        ) from None
    return DaskTaskRunner(address=address)
