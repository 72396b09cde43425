"""`fahsai promote`"""

from typing import Annotated

import typer

from .options import SiteArgument, WorkspaceOption


def promote(
    site: SiteArgument,
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help="A name, from the newest training that has it; or a version, such as 7-svr.",
            show_default=False,
        ),
    ],
    refit: Annotated[
        bool, typer.Option(help="First fit it again on all the data, as a training does.")
    ] = True,
    workspace: WorkspaceOption = None,
) -> None:
    """Make a trained model the champion, whatever its scores."""
    from ..forecasting.site import load_site
    from ..servers.session import flow_session

    load_site(site)  # refuse a wrong file before any server starts
    with flow_session(workspace, preload=refit) as opened:
        from .. import flows

        print(flows.promote(site.absolute(), model, opened.root, refit).summary)
