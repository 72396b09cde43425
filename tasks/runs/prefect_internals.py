"""Every part of Prefect that Fahsai needs and that Prefect does not promise to keep.

Check each one before allowing a new minor version in `pyproject.toml`. Prefect is imported late,
because it reads its settings on import.
"""

import re
from datetime import datetime, timedelta
from typing import Any

# The only mark on a run that a schedule made.
SCHEDULED_TAG = "auto-scheduled"
# A value of a private enum. With any other, Prefect runs git for each deployment.
VERSION_WITHOUT_GIT: Any = "prefect:simple"
# Prefect links a run to its older UI, though its front page opens the newer one.
OLDER_RUN_PAGE = re.compile(r"/flow-runs/flow-run/([0-9a-f-]+)")
NEWER_RUN_PAGE = "/v2/runs/flow-run"
# The names that Prefect makes up for runs: in its server (`amber-otter`), in the newer UI's form
# (`Sleek-Otter`), and in the older UI's (`gamma3-canis-majoris-cluster`).
RANDOM_RUN_NAME = re.compile(
    r"[a-z]+-[a-z]+"
    r"|(?:Awesome|Ergonomic|Fantastic|Generic|Gorgeous|Handcrafted|Handmade|Incredible|Intelligent"
    r"|Licensed|Practical|Refined|Rustic|Sleek|Small|Tasty|Unbranded)-[A-Z][a-zñ]{1,5}"
    r"|(?:alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|omicron|pi|rho"
    r"|sigma|tau|upsilon|phi|chi|psi|omega)\d*(?:-[a-z]*){1,3}"
)
# Where a server keeps its queues and leases when it has no Redis.
MEMORY_STORES = {
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.memory",
    "PREFECT_SERVER_EVENTS_MESSAGING_BROKER": "prefect.server.utilities.messaging.memory",
    "PREFECT_SERVER_EVENTS_MESSAGING_CACHE": "prefect.server.utilities.messaging.memory",
    "PREFECT_SERVER_EVENTS_CAUSAL_ORDERING": "prefect.server.events.ordering.memory",
    "PREFECT_SERVER_WORKER_CHANNEL_CLEANUP_QUEUE_STORAGE": (
        "prefect.server.worker_communication.cleanup_queue.memory"
    ),
}


def form_fields(deployment: Any) -> dict[str, Any]:
    """The JSON schema of each parameter of a deployment. Changes show in its form in the UI."""
    return deployment._parameter_openapi_schema.properties


def reload_settings() -> None:
    """Read the environment again. The public `temporary_settings` lasts only for a block."""
    from prefect.context import refresh_global_settings_context

    refresh_global_settings_context()


def cron_fields(line: str) -> list[list[Any]]:
    """Each field's values, or `["*"]`. Raises `ValueError` if the line names no day that exists.

    This is the server's own parser. The public `Cron` checks a line but does not expand it, and
    other libraries refuse lines that the server accepts, such as `0 22-2 * * *`.
    """
    from prefect._vendor.croniter import croniter

    croniter(line, datetime.now()).get_next()
    return croniter.expand(line)[0]


def flush_prefect() -> None:
    """Deliver queued logs and events. Prefect does so only at exit, after our server has ended."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=60)
    EventsWorker.drain_all(timeout=60)


def server_app(for_one_command: bool) -> Any:
    """The server's ASGI app. `prefect server start` has no way to check `Host` and `Origin`."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=for_one_command)


def server_has_queued_events() -> bool:
    """No route tells this, and a server that stops drops them and cancels their automations."""
    from prefect.server.utilities.messaging.memory import METRICS

    return any(topic["published"] > topic["consumed"] for topic in METRICS.values())


async def delete_old_runs(days: int) -> None:
    """Prefect does this every hour, but only in a server that has a scheduler."""
    from prefect.server.database import provide_database_interface
    from prefect.server.services.db_vacuum import vacuum_old_flow_runs
    from prefect.settings import temporary_settings

    with temporary_settings({"server.services.db_vacuum.retention_period": timedelta(days=days)}):
        await vacuum_old_flow_runs(db=provide_database_interface())
