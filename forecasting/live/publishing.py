"""Keep an issued forecast, and put the latest where other systems and people look for it."""

from pathlib import Path

import pandas as pd

from ..base.files import write_text
from ..models.table import to_csv
from ..storage.forecasts import ForecastStore
from ..storage.workspace import SiteFolder, locked
from .issuing import Issued


def publish(issued: Issued, folder: SiteFolder) -> Path | None:
    """Store a champion's or fallback's forecast. Returns `latest.csv` if this is now the latest.

    A forecast from a time yet to come is a what-if, and is not kept.
    """
    from .forecast_page import forecast_page

    if issued.version is None or issued.issue_time > pd.Timestamp.now("UTC"):
        return None
    site, store = issued.history.site, ForecastStore(folder)
    with locked(folder.lock("forecast")):
        if not store.add(issued.table.assign(model_version=issued.version, reason=issued.reason)):
            return None
        write_text(folder.path / "latest.csv", to_csv(issued.table))
        supplements = {folder.path / f"latest_{n}.csv": t for n, t in issued.supplements.items()}
        for path, table in supplements.items():
            write_text(path, to_csv(table))
        for earlier in set(folder.path.glob("latest_*.csv")) - set(supplements):
            earlier.unlink()  # it would pass for part of this forecast
        write_text(folder.path / "latest.html", forecast_page(issued))
        if site.retention.forecast_days:
            store.prune(site.retention.forecast_days)
    return folder.path / "latest.csv"
