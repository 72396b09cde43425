"""Answer a request that carries its own readings, as a model served over HTTP does."""

import pandas as pd

from ..base.errors import DataError
from ..data.readings import Readings
from ..models.model import Model
from ..models.table import iso_times
from ..reading.sources.tidy import CURTAILED, KNOWN_AT, usually_known
from ..site import Site
from .issue_time import choose_issue_time
from .issuing import answer


def respond(model: Model, request: pd.DataFrame, at: str | None = None) -> pd.DataFrame:
    """The forecast table for readings in the form that `fahsai read` prints."""
    readings = _readings(model.site, pd.DataFrame(request).reset_index(drop=True))
    time = choose_issue_time(model.site, readings, at)
    table = answer(model, model.history_for(model.site, readings, time)).table
    return table.assign(**{name: iso_times(table[name]) for name in ("issue_time", "start", "end")})


def _readings(site: Site, request: pd.DataFrame) -> Readings:
    if absent := [name for name in ("start", "end", site.target) if name not in request]:
        raise DataError(
            f"The request has no column {', '.join(absent)}. Send rows as `fahsai read` does."
        )
    intervals = pd.DataFrame({name: _times(request, name) for name in ("start", "end")})
    no_times = intervals["end"].where(intervals["end"].isna())

    def times(column: str) -> pd.Series:
        given = column in request and column not in site.variables
        return _times(request, column, optional=True) if given else no_times

    def channel(column: str, known: pd.Series) -> pd.DataFrame:
        try:
            value = request[column].astype(float) if column in request else float("nan")
        except (TypeError, ValueError) as error:
            raise DataError(f"The request's {column} must hold numbers or null: {error}.") from None
        frame = intervals.assign(known=known, value=value)
        frame = frame.dropna(subset="value").drop_duplicates(["start", "known"], keep="last")
        return frame.sort_values("start", kind="stable", ignore_index=True)

    known, issued = times(KNOWN_AT), times("issue_time")
    curtailed = None
    if any(source.curtailed for source in site.sources) and CURTAILED not in site.variables:
        curtailed = channel(CURTAILED, no_times).query("value != 0")[["start", "end"]]
    return Readings(
        {
            name: channel(name, known.fillna(usually_known(site, name, intervals)))
            for name in site.variables
        },
        {name: channel(f"{name}_forecast", issued) for name in site.forecast_variables},
        curtailed=curtailed,
    )


def _times(request: pd.DataFrame, column: str, optional: bool = False) -> pd.Series:
    given = request[column]
    times = pd.to_datetime(given, utc=True, format="ISO8601", errors="coerce")
    wrong = times.isna()
    if not isinstance(given.dtype, pd.DatetimeTZDtype):  # those have offsets, and are slow as text
        wrong |= ~given.astype(str).str.contains(r"(?:Z|:\d\d(?:\.\d+)?[+-]\d\d(?::?\d\d)?)$")
    wrong &= given.notna() | (not optional)
    if wrong.any():
        raise DataError(
            f"The request's {column} has {given[wrong].iloc[0]!r}. Write ISO 8601 with an offset, "
            "such as 2024-03-01T10:30:00+07:00."
        )
    return times.dt.as_unit("ns")
