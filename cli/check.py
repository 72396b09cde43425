"""`fahsai check`"""

from ..forecasting.base.loading import loading_libraries
from .options import SiteArgument, WorkspaceOption


def check(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Read and validate a site's data, and say what was read, dropped and flagged."""
    with loading_libraries():
        from ..forecasting.base.errors import DataError
        from ..forecasting.site import load_site
        from ..servers.session import flow_session

    load_site(site)
    with flow_session(workspace, preload=True) as opened:
        from .. import flows

        result = flows.check(site.absolute(), opened.root)
    for finding in result.findings:
        print(finding.text if finding.level == "info" else f"{finding.level}: {finding.text}")
    print(f"\nReport: {result.report}")
    if result.blocker:
        raise DataError(result.blocker)
    print("The data is fit to train on.")
