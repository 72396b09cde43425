import os
import shutil
import tempfile
from pathlib import Path

import pytest

from fahsai.conf.environment import apply_defaults
from fahsai.forecasting.base.loading import loading_libraries
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.ports import HOST, claim_port
from fahsai.servers.session import starting_prefect, use_own_prefect
from fahsai.servers.supervisor import prefect_server as own_server

# Prefect reads its settings when a test module imports it, so they are set before collection.
# Nothing of the developer's own set-up may be reached.
for name in ("MLFLOW_TRACKING_URI", "FAHSAI_WORKSPACE", "PREFECT_API_KEY", "PREFECT_PROFILE"):
    os.environ.pop(name, None)
apply_defaults()
os.environ["OMP_NUM_THREADS"] = "1"  # the test processes already fill the cores
SERVER_HOME = Workspace.open(tempfile.mkdtemp(prefix="fahsai-tests-"))
SERVER_PORT = claim_port()
use_own_prefect(SERVER_HOME, f"http://{HOST}:{SERVER_PORT}/api")


QUICK = ("base", "site", "data", "scoring", "storage", "training", "estimators", "solar/physics")


SLOWEST = ("test_contract.py", "test_serve.py", "test_docs.py")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with loading_libraries():
        return (yield)


def pytest_collection_modifyitems(items):
    """Mark the tests of the library's lower layers, which need no server, as `quick`.

    Start with the slowest files, so that no process is left to run one alone at the end.
    """
    items.sort(key=lambda item: item.path.name not in SLOWEST)
    folders = [Path(__file__).parent / "forecasting" / name for name in QUICK]
    for item in items:
        if any(item.path.is_relative_to(folder) for folder in folders):
            item.add_marker(pytest.mark.quick)


def pytest_unconfigure():
    shutil.rmtree(SERVER_HOME.root, ignore_errors=True)


@pytest.fixture(scope="session")
def prefect_server():
    """A real Prefect server, which flows and commands find through PREFECT_API_URL."""
    from fahsai.tasks.runs.prefect_internals import flush_prefect

    server = own_server(SERVER_HOME, SERVER_PORT)
    with starting_prefect(SERVER_HOME, server):
        pass
    yield os.environ["PREFECT_API_URL"]
    flush_prefect()
    server.stop()


@pytest.fixture(scope="session")
def empty_workspace(tmp_path_factory):
    from fahsai.tasks.tracking.store import prepare_store

    workspace = Workspace.open(tmp_path_factory.mktemp("empty"))
    prepare_store(workspace)
    return workspace.root


@pytest.fixture
def workspace(empty_workspace, tmp_path):
    """A new workspace. It is a copy, because building MLflow's database takes seconds."""
    return Path(shutil.copytree(empty_workspace, tmp_path / "workspace"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets that docs/benchmarks.md describes."""
    if not os.environ.get("FAHSAI_DATA"):
        pytest.skip("FAHSAI_DATA is not set")
    return Path(os.environ["FAHSAI_DATA"]).absolute()
