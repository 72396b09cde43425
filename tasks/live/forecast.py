"""Issue and keep a live forecast."""

from ...forecasting.live.issuing import Issued
from ..runs.artifacts import show
from ..runs.site_run import SiteRun
from ..runs.stage import say, stage
from .shown import ShownForecast


@stage("forecast")
def make_forecast(run: SiteRun, at: str | None, model: str | None) -> Issued:
    from ...forecasting.live.run import run_forecast  # Matplotlib is slow to import

    issued = run_forecast(run.site, run.folder, at, model, say)
    shown = ShownForecast.of(issued, run.workspace)
    show(run.site, "forecast", [shown.summary], shown.table, shown.mlflow_url)
    return issued
