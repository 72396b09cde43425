"""`fahsai demo`"""

import os
import shlex
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .options import WorkspaceOption
from .train import ModelsOption, OutOption, Tune, TuneOption, train


class Kind(StrEnum):
    solar = "solar"
    load = "load"
    peak = "peak"


_GENERATED = "This demo runs on generated data: its scores say nothing about a real meter."
_ORIGINS = {
    Kind.solar: "This demo runs on a real plant: NREL PVDAQ system 50, in Golden, Colorado.",
    Kind.load: _GENERATED,
    Kind.peak: _GENERATED,
}


def demo(
    kind: Annotated[Kind, typer.Option(help="What to forecast.")] = Kind.solar,
    models: ModelsOption = None,
    tune: TuneOption = Tune.quick,
    out: OutOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Run the whole pipeline on built-in data."""
    from ..forecasting.storage.workspace import DEFAULT_WORKSPACE, Workspace

    root = Workspace.open(workspace).root
    site = write_demo(kind.value, root / "demo" / kind.value)
    print(_ORIGINS[kind], flush=True)
    train([site], models=models, tune=tune, out=out, workspace=root)

    by_default = root == Path(os.environ.get("FAHSAI_WORKSPACE") or DEFAULT_WORKSPACE).resolve()
    arguments = _typed(site) + ("" if by_default else f" --workspace {_typed(root)}")
    program = "uv run fahsai" if "UV_RUN_RECURSION_DEPTH" in os.environ else "fahsai"
    print(f"Site file: {site}\n\nNext:")
    print(f"  {program} forecast {arguments}   # the champion's forecast")
    print(f"  {program} serve {arguments}   # the Prefect and MLflow UIs")
    print(f"  {program} init YOUR_EXPORT.csv --out site.yaml   # your own data")


def write_demo(kind: str, folder: Path) -> Path:
    """Write a kind's demo data and site file, and return the site file."""
    from .. import conf

    folder.mkdir(parents=True, exist_ok=True)
    import_module(f"..forecasting.{kind}.demo_data", __package__).write(folder)
    site = folder / "site.yaml"
    if not site.exists():  # a user's edits survive a second demo
        site.write_bytes((conf.FOLDER / "demo" / f"{kind}.yaml").read_bytes())
    return site


def _typed(path: Path) -> str:
    """A path as one would type it here."""
    shortest = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return shlex.quote(shortest.as_posix())
