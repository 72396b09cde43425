"""What a forecast's run shows in Prefect. This module loads neither Prefect nor MLflow."""

from typing import Any, Self

import pandas as pd
from pydantic import BaseModel

from ...forecasting.base.secrets import remove_secrets
from ...forecasting.live.issuing import Issued
from ...forecasting.storage.workspace import Workspace
from ..tracking.store import run_url

_SHOWN_COLUMNS = ["start", "forecast", "q05", "q50", "q95", "unit", "status"]


class ShownForecast(BaseModel):
    """What a run's page shows of a forecast."""

    site: dict[str, Any]  # the site file's content
    summary: str
    mlflow_url: str | None
    columns: dict[str, list[Any]]

    @classmethod
    def of(cls, issued: Issued, workspace: Workspace) -> Self:
        model = issued.source
        link = run_url(workspace, model.mlflow_experiment, model.mlflow_run) if model else None
        table = issued.table[_SHOWN_COLUMNS].assign(start=issued.table["start"].astype(str))
        return cls(
            site=issued.history.site.model_dump(mode="json", exclude_unset=True),
            summary=remove_secrets(issued.summary),
            mlflow_url=link,
            columns={name: table[name].tolist() for name in _SHOWN_COLUMNS},
        )

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.columns)
        start = pd.to_datetime(table["start"], utc=True).dt.tz_convert(self.site["timezone"])
        return table.assign(start=start)
