"""`fahsai read`. It needs neither Prefect nor MLflow, and uses the workspace only for weather."""

import sys

from .options import SiteArgument, WorkspaceOption
from .terminal import progress

_ROWS_AT_ONCE = 100_000


def read(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Print the sources as understood, as CSV: units converted, nothing cleaned or resampled."""
    from ..forecasting.models.table import to_csv
    from ..forecasting.reading.sources.all_sources import read_sources
    from ..forecasting.reading.sources.tidy import tidy_table
    from ..forecasting.site import load_site
    from ..forecasting.storage.workspace import Workspace

    loaded = load_site(site)
    archive = Workspace.open(workspace).root if loaded.weather else None
    readings = read_sources(loaded, workspace=archive)
    for finding in readings.findings:
        if finding.level == "info":
            print(finding.text, file=sys.stderr)
        else:
            progress.warning(finding.text)
    table = tidy_table(readings, loaded.timezone, loaded)
    for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        text = to_csv(table.iloc[first : first + _ROWS_AT_ONCE])
        sys.stdout.write(text.partition("\n")[2] if first else text)
