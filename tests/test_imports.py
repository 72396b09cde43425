"""Libraries stay in their place, and light commands stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["cli", "servers", "flows", "tasks", "expectations", "forecasting", "conf"]
CONFINED = {
    "prefect": ("servers/", "flows/", "tasks/"),
    "mlflow": ("tasks/tracking/",),
    "great_expectations": ("expectations/",),
    "pickle": (),
    "cloudpickle": (),
    "joblib": (),
}
SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def imported(path):
    """Each module that a file imports, as the parts of its name below `fahsai`, if it is ours."""
    for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.removeprefix("fahsai.").split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(path.parts[: -node.level]) if node.level else []
            module = node.module.removeprefix("fahsai.").split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


@pytest.mark.parametrize("library", CONFINED)
def test_a_library_stays_in_its_place(library):
    users = [path.as_posix() for path in SOURCES if any(m[0] == library for m in imported(path))]
    assert [user for user in users if not user.startswith(CONFINED[library])] == []


def test_the_shared_library_imports_no_kind():
    kinds = ("solar", "load", "peak")
    crossings = [
        (path, module)
        for path in SOURCES
        for module in imported(path)
        if module[:2] in [["forecasting", kind] for kind in kinds]
        and path.parts[1] not in (*kinds, "live_demo.py", "first_release.py")
    ]
    assert len(SOURCES) > 50
    assert crossings == []


def test_every_module_of_ours_that_is_imported_exists():
    """mypy takes a missing one for a library without types."""

    def exists(parts):
        return ROOT.joinpath(*parts).is_dir() or ROOT.joinpath(*parts).with_suffix(".py").exists()

    files = [*SOURCES, *(path.relative_to(ROOT) for path in ROOT.glob("benchmarks/**/*.py"))]
    ours = [(path, parts) for path in files for parts in imported(path) if parts[0] in LAYERS]
    assert [found for found in ours if len(found[1]) > 1 and not exists(found[1][:-1])] == []


def test_help_loads_nothing_heavy():
    code = "import sys, fahsai.cli.main; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "pandas", "pydantic", "prefect", "mlflow"} & set(done.stdout.split())
