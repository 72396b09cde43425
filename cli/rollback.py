"""`fahsai rollback`"""

from .options import SiteArgument, WorkspaceOption
from .terminal import progress


def rollback(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Restore the previous champion."""
    from ..forecasting.base.errors import describe_failure
    from ..forecasting.site import load_site
    from ..servers.session import open_workspace
    from ..tasks.runs.site_run import SiteRun
    from ..tasks.training.promote import track_rollback

    run = SiteRun(load_site(site), open_workspace(workspace))
    removed, restored = run.trainings.roll_back()
    print(f"The champion is {restored.version} again, in place of {removed.version}.", flush=True)
    try:
        track_rollback(run, removed, restored)
    # if the command failed here, the user would repeat it and roll back twice
    except Exception as error:
        progress.warning(
            "The rollback is done, so do not repeat it. MLflow's aliases could not be updated, "
            f"and the next training will update them. {describe_failure(error)}"
        )
