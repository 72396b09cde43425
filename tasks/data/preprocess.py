"""Flag, resample and keep the cleaned data."""

import pandas as pd

from ...forecasting.base.files import replacing
from ...forecasting.data.history import History
from ...forecasting.data.readings import Readings
from ...forecasting.models.kinds import kind_of
from ..runs.site_run import SiteRun
from ..runs.stage import stage


@stage("preprocess")
def preprocess(run: SiteRun, readings: Readings) -> History:
    site = run.site
    history = kind_of(site).prepare(site, readings)
    edges = history.edges[: len(history) + 1].tz_convert(site.timezone)
    cleaned = pd.DataFrame(
        {"start": edges[:-1], "end": edges[1:]}
        | {variable: history.truth(variable) for variable in site.variables}
    )
    with replacing(run.folder.path / "cleaned.parquet") as temporary:
        cleaned.to_parquet(temporary, index=False)
    return history
