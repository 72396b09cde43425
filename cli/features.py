"""`fahsai features`"""

from pathlib import Path
from typing import Annotated

import typer

from .options import SiteArgument, WorkspaceOption
from .terminal import progress


def features(
    site: SiteArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .parquet or .csv file to write.")],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use this model's `features` from the site file."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Write the feature table: a row for each issue time and step, as the models read it."""
    from ..forecasting.base.errors import SiteError
    from ..forecasting.models.kinds import kind_of
    from ..forecasting.reading.sources.all_sources import read_sources
    from ..forecasting.reading.tables.containers import find_files
    from ..forecasting.site import load_site
    from ..forecasting.storage.tables import TABLE_ENDINGS, write_table
    from ..forecasting.training.candidates import check_candidate
    from ..forecasting.training.feature_tables import feature_frames
    from ..servers.session import open_workspace

    loaded = load_site(site)
    if out.suffix.lower() not in TABLE_ENDINGS or out.is_dir():
        raise SiteError(f"--out: give a file whose name ends in .parquet or .csv, not {out}.")
    paths = (getattr(source, "path", "") for source in loaded.sources)
    if any(
        out.resolve() == file.resolve()
        for path in paths
        if path
        for file in find_files(loaded.folder, path)
    ):
        raise SiteError(f"--out: {out} is one of the site's sources. Choose another name.")
    kind_of(loaded).feature_set().check(loaded.features)
    entry = (loaded.models or {}).get(model or "", {})
    forecaster = check_candidate(loaded, model, entry).forecaster if model else None
    opened = open_workspace(workspace)
    readings = read_sources(loaded, opened.folder(loaded).cache, workspace=opened.root)
    for finding in readings.findings:
        if finding.level == "warning" or finding.topic == "forecasts_assumed":
            progress.warning(finding.text)
    rows = write_table(feature_frames(kind_of(loaded).prepare(loaded, readings), forecaster), out)
    print(f"Wrote {rows:,} rows to {out}.")
