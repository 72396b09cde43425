"""Keep an issued forecast, and put the latest where other systems and people look for it."""

from pathlib import Path

import pandas as pd

from ..base.files import write_text
from ..models.table import to_csv
from ..storage.forecasts import ForecastStore
from ..storage.workspace import SiteFolder, locked
from .forecast_page import forecast_page
from .issuing import Issued
from .recording import record_forecast


def publish(issued: Issued, folder: SiteFolder) -> Path | None:
    """Store a champion's or fallback's forecast. Returns `latest.csv` if this is now the latest.

    A forecast with an issue time in the future is not stored.
    """
    if issued.version is None or issued.issue_time > pd.Timestamp.now("UTC"):
        return None
    site, store = issued.history.site, ForecastStore(folder)
    with locked(folder.lock("forecast")):
        if not store.add(issued.table.assign(model_version=issued.version, reason=issued.reason)):
            return None
        supplements = {folder.path / f"latest_{n}.csv": t for n, t in issued.supplements.items()}
        for path, table in supplements.items():
            write_text(path, to_csv(table))
        for earlier in set(folder.path.glob("latest_*.csv")) - set(supplements):
            earlier.unlink()  # it would be taken for a part of this forecast
        record_forecast(issued, folder)
        # Readers take a new latest.csv as the sign that the files above are complete.
        write_text(folder.path / "latest.csv", to_csv(issued.table))
        write_text(folder.path / "latest.html", forecast_page(issued))
        if site.retention.forecast_days:
            store.prune(site.retention.forecast_days)
    return folder.path / "latest.csv"
