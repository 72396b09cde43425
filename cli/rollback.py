"""`fahsai rollback`"""

from .options import SiteArgument, WorkspaceOption


def rollback(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Restore the previous champion."""
    from ..forecasting.site import load_site
    from ..tasks.promote import roll_back
    from ..tasks.site_run import SiteRun
    from .session import open_workspace

    removed, restored = roll_back(SiteRun(load_site(site), open_workspace(workspace)))
    print(f"The champion is {restored.version} again, in place of {removed.version}.")
