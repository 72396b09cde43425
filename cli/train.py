"""`fahsai train`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..forecasting.base.loading import loading_libraries
from .options import SitesArgument, WorkspaceOption, split_names
from .terminal import print_table

if TYPE_CHECKING:
    from ..flows import FleetResult, TrainingResult


class Tune(StrEnum):
    none = "none"
    quick = "quick"
    full = "full"


ModelsOption = Annotated[
    str | None,
    typer.Option(
        metavar="A,B", help="Models to train; by default the site file's, or all that suit."
    ),
]
TuneOption = Annotated[
    Tune | None,
    typer.Option(
        help="How widely to search parameters; by default as the site file says, or quick."
    ),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Also write backtest.parquet, leaderboard.csv, trials.csv and report.html here.",
    ),
]


def train(
    sites: SitesArgument,
    models: ModelsOption = None,
    tune: TuneOption = None,
    test_from: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Test from this local date, and keep the models as scored."
        ),
    ] = None,
    out: OutOption = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the sites over a Dask cluster.")
    ] = None,
    workspace: WorkspaceOption = None,
    promote: Annotated[
        bool, typer.Option(help="With --no-promote it is an experiment: the champion stays.")
    ] = True,
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="A few words to find this training by.")
    ] = None,
) -> None:
    """Train and compare models, and promote the best if it earns it."""
    names = split_names(models) or None
    options: dict[str, Any] = {"models": names, "tune": tune and tune.value, "test_from": test_from}
    options |= {"promote": promote, "label": label}
    alone = len(sites) == 1 and not dask
    with loading_libraries():
        from ..forecasting.base.files import require_folder
        from ..forecasting.site import load_site
        from ..forecasting.training.plan import plan_training
        from ..servers.session import flow_session

        require_folder(out)
        if alone:  # refuse mistakes before any server starts
            plan_training(load_site(sites[0]), **options)
    with flow_session(workspace, preload=alone) as opened:
        from .. import flows

        options |= {"workspace": opened.root, "out": out and out.absolute()}
        if alone:
            print_training(flows.train(sites[0].absolute(), **options))
        else:
            _print_fleet(flows.train_fleet(sites, dask=dask, **options))


def print_training(result: "TrainingResult | None") -> None:
    from ..forecasting.reports.summary import short_leaderboard

    if result is not None:
        print_table(short_leaderboard(result.leaderboard, result.metric))
        for name, cause in result.failures.items():
            print(f"{name} failed: {cause}")
        print(f"\n{result.summary}\nReport: {result.report}")


def _print_fleet(fleet: "FleetResult") -> None:
    import pandas as pd

    from ..forecasting.base.errors import DataError

    for result in fleet.trained:
        print(f"== {result.site}")
        print_training(result)
        print()
    total = len(fleet.trained) + len(fleet.failed)
    print(f"== {len(fleet.trained)} of {total} sites trained")
    if fleet.trained:
        chosen = {
            result.site: result.leaderboard.query("chosen").iloc[0] for result in fleet.trained
        }
        print_table(
            pd.DataFrame(
                {
                    "Site": result.site,
                    "Chosen model": chosen[result.site]["model"],
                    "NRMSE %": chosen[result.site]["nrmse"],
                    "Reference skill %": chosen[result.site]["reference_skill"],
                    "Promoted": result.promoted,
                }
                for result in fleet.trained
            )
        )
    for path, cause in fleet.failed.items():
        print(f"{path} failed: {cause}")
    if fleet.failed:
        raise DataError(
            f"{len(fleet.failed)} of {total} sites failed: {', '.join(map(str, fleet.failed))}."
        )
