"""Signs that a file was misread: in the wrong unit, on the wrong clock, or with placeholders."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...base.errors import ReadError
from ...base.findings import Finding
from ...data.resample import nanoseconds
from ...site import Site
from ..matching import Matched

_WRONG_PREFIX = 100  # a ratio of sizes that only kW for MW, or the like, explains
_SUSPECT_RATIO = 1.7  # energy per half hour, read as power, is out by 2
_WILD_ERROR = 300  # [% of scale]
_SHIFT_GAIN = 0.75  # of the RMSE
_MIN_SHIFTED = 48


def _size_ratio(matched: Matched) -> float:
    """How large the forecasts are beside the measurements; 1 if either is nearly all zero."""
    forecast, observed = matched.pairs[["forecast", "observed"]].abs().quantile(0.75)
    return forecast / observed if forecast and observed else 1.0


def _describe_ratio(ratio: float) -> str:
    return f"about {max(ratio, 1 / ratio):,.1f} times {'larger' if ratio > 1 else 'smaller'}"


def check_unit(matched: Matched, site: Site) -> None:
    """Refuse forecasts whose unit was assumed, and cannot be the site's."""
    ratio = _size_ratio(matched)
    if matched.forecasts.unit_assumed and max(ratio, 1 / ratio) > _WRONG_PREFIX:
        raise ReadError(
            f"The forecasts in {matched.forecasts.origin.name} are {_describe_ratio(ratio)} than "
            f"the measurements in {site.unit}. Give their unit with --unit, as in --unit kW."
        )


def signs_of_misreading(matched: Matched) -> Iterator[Finding]:
    """Warnings about a file whose scores may reflect its reading and not its forecaster."""
    ratio = _size_ratio(matched)
    if max(ratio, 1 / ratio) > _SUSPECT_RATIO:
        yield Finding(
            "warning",
            "unit",
            f"The forecasts are {_describe_ratio(ratio)} than the measurements. Check that they "
            "are for this site; if they are energy per interval, say so, as in --unit kWh.",
        )
    if outliers := int((matched.pairs["error"].abs() > _WILD_ERROR).sum()):
        yield Finding(
            "warning",
            "wild_values",
            f"{outliers:,} forecasts miss by over {_WILD_ERROR} %. They are scored; if they are "
            "placeholders, empty their cells.",
        )
    if matched.forecasts.clock_assumed and (minutes := _better_shift(matched)):
        yield Finding(
            "warning",
            "clock",
            f"The forecasts fit much better when moved {abs(minutes):g} min "
            f"{'later' if minutes > 0 else 'earlier'}. Unless they simply repeat recent "
            "measurements, the file's clock is not as assumed: see --timezone, --label and "
            "--days-ahead.",
        )


def _better_shift(matched: Matched) -> float:
    """The shift [min], within a day, that cuts the error by a large part; 0 if none does."""
    pairs = matched.pairs.drop_duplicates("start", keep="last")
    start = nanoseconds(pairs["start"])
    forecast, observed = pairs["forecast"].to_numpy(), pairs["observed"].to_numpy()
    step = max(matched.length, pd.Timedelta(minutes=15))
    reach = pd.Timedelta(days=1) // step
    ratios = {0: _SHIFT_GAIN}
    for count in range(-reach, reach + 1):
        moved = start + count * step.value
        found = np.minimum(np.searchsorted(start, moved), len(start) - 1)
        hit = start[found] == moved
        unmoved = np.sum((forecast - observed)[hit] ** 2)
        if count and hit.sum() >= _MIN_SHIFTED and unmoved:
            ratios[count] = np.sqrt(np.sum((forecast - observed[found])[hit] ** 2) / unmoved)
    return min(ratios, key=ratios.__getitem__) * step.total_seconds() / 60
