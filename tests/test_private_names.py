"""Names that Fahsai needs and that its libraries do not promise to keep."""

import inspect
import pkgutil
from pathlib import Path

import pytest
from prefect.settings import Settings
from prefect.settings.legacy import _get_settings_fields

from fahsai.conf.environment import _DEFAULTS
from fahsai.servers.prefect_app import _settings

SETTINGS = _DEFAULTS | _settings(Path("home"), None) | _settings(Path("home"), 30)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("alembic.script:ScriptDirectory._upgrade_revs", ["destination", "current_rev"]),
        ("prefect.context:refresh_global_settings_context", []),
        ("prefect.events.worker:EventsWorker.drain_all", ["timeout"]),
        ("prefect.logging.handlers:APILogWorker.drain_all", ["timeout"]),
        ("prefect.server.api.server:create_app", ["ephemeral"]),
        ("prefect.server.database.alembic_commands:alembic_config", []),
        ("prefect.server.services.db_vacuum:vacuum_old_flow_runs", ["db"]),
        ("prefect.server.utilities.messaging.memory:METRICS", []),
        ("mlflow.store.artifact.artifact_repository_registry:get_artifact_repository", []),
        ("mlflow.store.tracking.sqlalchemy_store:SqlAlchemyStore", ["default_artifact_root"]),
        ("great_expectations.data_context.types.base:ProgressBarsConfig", ["globally"]),
    ],
)
def test_a_private_name_is_still_there(name, parameters):
    found = pkgutil.resolve_name(name)
    for parameter in parameters:
        assert parameter in inspect.signature(found).parameters


def test_prefect_knows_each_setting_that_we_give_it():
    """It would ignore an unknown one in silence."""
    ours = {name for name in SETTINGS if name.startswith("PREFECT_")}
    from_logging_file = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"}
    assert ours - set(_get_settings_fields(Settings)) == from_logging_file


def test_mlflow_knows_each_setting_that_we_give_it():
    folder = Path(pkgutil.resolve_name("mlflow").__file__).parent
    source = "".join(
        (folder / name).read_text("utf-8") for name in ("environment_variables.py", "__init__.py")
    )
    assert [name for name in SETTINGS if name.startswith("MLFLOW_") and name not in source] == []


def test_no_setting_that_names_a_store_of_the_server_is_left_to_the_user():
    endings = ("_url", ".url", "_storage", "store_path", "_directory", "_broker", "messaging_cache")
    fields = _get_settings_fields(Settings)
    stores = {
        field.accessor
        for field in fields.values()
        if field.accessor.startswith("server.") and field.accessor.endswith(endings)
    }
    assert stores - {fields[name].accessor for name in SETTINGS if name in fields} == set()
