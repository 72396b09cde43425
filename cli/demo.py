"""`fahsai demo`"""

import os
import shlex
from enum import StrEnum
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ..forecasting.base.errors import SiteError
from .options import WorkspaceOption
from .serve import MlflowPortOption, PortOption, PrefectPortOption
from .train import ModelsOption, OutOption, TuneOption, train


class Kind(StrEnum):
    solar = "solar"
    load = "load"
    peak = "peak"


_FIRST_MODELS = "climatology_persistence,blend"  # quick to train, for an early first forecast
_GENERATED = "This demo runs on generated data: its scores say nothing about a real meter."
_MOVED = "Its readings of 2012 and 2013 get today's dates, and arrive as the clock passes them."
_ORIGINS = {
    Kind.solar: "This demo runs on a real plant: NREL PVDAQ system 50, in Golden, Colorado.",
    Kind.load: _GENERATED,
    Kind.peak: _GENERATED,
}


def demo(
    kind: Annotated[Kind, typer.Option(help="What to forecast.")] = Kind.solar,
    models: ModelsOption = None,
    tune: TuneOption = None,
    out: OutOption = None,
    workspace: WorkspaceOption = None,
    serve: Annotated[
        bool,
        typer.Option("--serve", help="Serve the demo plant, with its readings moved to today."),
    ] = False,
    port: PortOption = None,
    prefect_port: PrefectPortOption = 4200,
    mlflow_port: MlflowPortOption = 5000,
) -> None:
    """Run the whole pipeline on built-in data."""
    from ..forecasting.storage.workspace import DEFAULT_WORKSPACE, Workspace

    if serve and kind != Kind.solar:
        raise SiteError("--serve runs the solar demo only. Leave --kind out.")
    root = Workspace.open(workspace).root
    if serve:
        from ..servers.session import open_workspace
        from .live_demo import serve_demo

        site = _write_site_file("live", root / "demo" / "live")
        print(_ORIGINS[kind], _MOVED, sep="\n", flush=True)
        first = models or _FIRST_MODELS
        training = partial(train, [site], models=first, tune=tune, out=out, workspace=root)
        comparison = None if models else {"tune": tune and tune.value}
        ports = port, prefect_port, mlflow_port
        serve_demo(site, open_workspace(root), training, comparison, ports)
        return
    site = write_demo(kind.value, root / "demo" / kind.value)
    print(_ORIGINS[kind], flush=True)
    train([site], models=models, tune=tune, out=out, workspace=root)

    by_default = root == Path(os.environ.get("FAHSAI_WORKSPACE") or DEFAULT_WORKSPACE).resolve()
    option = "" if by_default else f" --workspace {_typed(root)}"
    program = "uv run fahsai" if "UV_RUN_RECURSION_DEPTH" in os.environ else "fahsai"
    print(f"Site file: {site}\n\nNext:")
    print(f"  {program} forecast {_typed(site)}{option}   # the champion's forecast")
    print(f"  {program} serve {_typed(site)}{option}   # the Prefect and MLflow UIs")
    print(f"  {program} demo --serve{option}   # this plant live, on the overview page")
    print(f"  {program} init YOUR_EXPORT.csv --out site.yaml   # your own data")


def write_demo(kind: str, folder: Path) -> Path:
    """Write a kind's demo data and site file, and return the site file."""
    site = _write_site_file(kind, folder)
    import_module(f"..forecasting.{kind}.demo_data", __package__).write(folder)
    return site


def _write_site_file(name: str, folder: Path) -> Path:
    from .. import conf

    folder.mkdir(parents=True, exist_ok=True)
    site = folder / "site.yaml"
    if not site.exists():  # a user's edits survive a second demo
        site.write_bytes((conf.FOLDER / "demo" / f"{name}.yaml").read_bytes())
    return site


def _typed(path: Path) -> str:
    """A path as one would type it here."""
    shortest = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return shlex.quote(shortest.as_posix())
