"""What Fahsai takes from its libraries, and the parts that they do not promise to keep."""

import ast
import inspect
import pkgutil
import re
import sys
import tomllib
from pathlib import Path

import pytest
from prefect.settings import Settings
from prefect.settings.legacy import _get_settings_fields

from fahsai.conf.environment import _DEFAULTS
from fahsai.servers.prefect_app import _settings

SETTINGS = _DEFAULTS | _settings(Path("home"), None) | _settings(Path("home"), 30)

ROOT = Path(__file__).parent.parent
FOLDERS = ["cli", "conf", "expectations", "flows", "forecasting", "package", "servers", "tasks"]
MAY_USE_PRIVATE_PARTS = {
    "prefect": "tasks/runs/prefect_internals.py",
    "mlflow": "tasks/tracking/mlflow_internals.py",
    "great_expectations": "expectations/runner.py",
}
# Add a module only if its library documents it for users.
PUBLIC_MODULES = {
    "great_expectations",
    "mlflow",
    "mlflow.entities",
    "mlflow.exceptions",
    "mlflow.models",
    "mlflow.pyfunc",
    "mlflow.types",
    "prefect",
    "prefect.artifacts",
    "prefect.cache_policies",
    "prefect.client.orchestration",
    "prefect.client.schemas.actions",
    "prefect.client.schemas.filters",
    "prefect.client.schemas.objects",
    "prefect.client.schemas.responses",
    "prefect.client.schemas.sorting",
    "prefect.context",
    "prefect.deployments",
    "prefect.deployments.runner",
    "prefect.events",
    "prefect.exceptions",
    "prefect.logging",
    "prefect.runner",
    "prefect.runtime.deployment",
    "prefect.runtime.flow_run",
    "prefect.schedules",
    "prefect.settings",
    "prefect.states",
    "prefect.types.entrypoint",
}


def imports(code):
    """The module and the name of each absolute import. A plain `import` has no name."""
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ((node.module, alias.name) for alias in node.names)


def is_private(module, name):
    if not any(public.startswith(module) for public in PUBLIC_MODULES):
        return True
    found = pkgutil.resolve_name(f"{module}.{name}" if name else module)
    if inspect.ismodule(found):
        return found.__name__ not in PUBLIC_MODULES
    return module not in PUBLIC_MODULES or "._" in f"{found.__module__}.{name}"


@pytest.fixture(scope="module")
def source_imports():
    return [
        (path.relative_to(ROOT).as_posix(), module, name)
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
        for module, name in imports(path.read_bytes())
    ]


@pytest.mark.parametrize("library", MAY_USE_PRIVATE_PARTS)
def test_one_module_imports_a_librarys_private_parts(source_imports, library):
    users = {
        path
        for path, module, name in source_imports
        if module.partition(".")[0] == library and is_private(module, name)
    }
    assert users == {MAY_USE_PRIVATE_PARTS[library]}


@pytest.mark.parametrize(
    ("code", "private"),
    [
        ("from prefect.schedules import Cron", False),
        ("import prefect._vendor.croniter", True),
        ("from prefect.server.api.server import create_app", True),
        ("from prefect.deployments.runner import VersionType", True),  # from `_internal`
        ("from mlflow import store", True),
    ],
)
def test_a_private_import_is_recognised(code, private):
    assert [is_private(*found) for found in imports(code)] == [private]


def test_the_dependencies_are_what_the_source_imports(source_imports):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.match(r"[\w-]+", line)[0] for line in lines}
    modules = {module.partition(".")[0] for _, module, _ in source_imports}
    renamed = {"dotenv": "python-dotenv", "sklearn": "scikit-learn", "yaml": "pyyaml"}
    imported = {
        renamed.get(module, module.replace("_", "-"))
        for module in modules - sys.stdlib_module_names - {"fahsai"}
    }
    not_imported = {
        "pvanalytics",  # the demo's data
        "tzdata",  # the time zones, where the system has none
        "xgboost-cpu",  # imported as xgboost
    }
    assert declared == imported | not_imported


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("prefect.context:refresh_global_settings_context", []),
        ("prefect.events.worker:EventsWorker.drain_all", ["timeout"]),
        ("prefect.logging.handlers:APILogWorker.drain_all", ["timeout"]),
        ("prefect.server.api.server:create_app", ["ephemeral"]),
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
