"""`fahsai monitor`"""

from typing import Annotated

import typer

from .options import AtOption, SiteArgument, WorkspaceOption
from .terminal import print_table
from .train import print_training


def monitor(
    site: SiteArgument,
    at: AtOption = None,
    retrain: Annotated[bool, typer.Option(help="Retrain if the champion has drifted.")] = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Score stored forecasts against what was measured since, and report drift."""
    from ..forecasting.site import load_site
    from ..servers.session import flow_session

    load_site(site)
    with flow_session(workspace) as opened:
        from .. import flows
        from ..forecasting.reports.summary import period_notes, short_scores

        result = flows.monitor(site.absolute(), opened.root, at, retrain)
    if result.scores.empty:
        print("No stored forecast can be scored yet. `fahsai forecast` stores them.")
    else:
        print_table(short_scores(result.scores))
        for note in period_notes(result.scores):
            print(note)
    print(
        "\n".join(f"alert ({alert.topic}): {alert.text}" for alert in result.alerts) or "No alerts."
    )
    print_training(result.retraining)
