"""The forecast table: one schema for backtests, live forecasts and audits."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..data.history import History
from .forecaster import QUANTILES

QUANTILE_COLUMNS = [f"q{round(100 * level):02d}" for level in QUANTILES]
COLUMNS = [
    *("site", "model", "issue_time", "start", "end", "step", "forecast"),
    *QUANTILE_COLUMNS,
    *("unit", "status"),
]

_FORMULA_START = ("=", "+", "-", "@", "\t", "\r")


def forecast_table(
    history: History,
    model: str,
    issues: Rows,
    point: Floats,
    quantiles: Floats,
    status: NDArray[np.str_],
) -> pd.DataFrame:
    """One row per issue time and step, with times in the site's zone."""
    edges = history.edges.tz_convert(history.site.timezone)
    rows = history.steps(issues).ravel()
    return pd.DataFrame(
        {
            "site": history.site.name,
            "model": model,
            "issue_time": edges[np.repeat(issues, history.horizon)],
            "start": edges[rows],
            "end": edges[rows + 1],
            "step": np.tile(np.arange(1, history.horizon + 1), len(issues)),
            "forecast": point.ravel(),
            **dict(zip(QUANTILE_COLUMNS, quantiles.reshape(-1, len(QUANTILES)).T, strict=True)),
            "unit": history.site.unit,
            "status": status.ravel(),
        }
    )


def iso_times(times: pd.Series) -> NDArray[np.str_]:
    """Zone-aware times as ISO 8601 with their offsets, to the second; NaT is empty."""
    local = times.dt.tz_localize(None)
    offsets = (local - times.dt.tz_convert(None)).dt.total_seconds().fillna(0).to_numpy(int) // 60
    minutes, position = np.unique(offsets, return_inverse=True)
    labels = np.array(
        [f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in minutes], str
    )
    text = np.strings.add(np.datetime_as_string(local.to_numpy(), unit="s"), labels[position])
    return np.where(times.isna(), "", text)


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_START) else value


def to_csv(table: pd.DataFrame) -> str:
    """Any table as CSV, with ISO 8601 times and no text that a spreadsheet would run."""
    written = table.copy(deep=False)
    for name, column in table.items():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            written[name] = iso_times(column)
        elif not pd.api.types.is_numeric_dtype(column):
            written[name] = column.map(_as_text)
    written = written.rename(columns=_as_text)
    return written.to_csv(index=False, lineterminator="\n", float_format="%.12g")
