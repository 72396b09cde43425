"""What a meter's data as a whole should tell its owner."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..base.findings import Finding
from ..base.grid import local_midnights
from ..data.history import History
from ..scoring.metrics import mape_defined
from .series import metered

_DAYS = 14  # on each side of a change; whole weeks, so that weekdays are compared with their like
_SHIFT = 1.5  # weather changes a region's two-week mean by less
_EVERY_DAY = 1.25  # which each day but two must pass
_ROUGH = 0.25  # a meter's mean change from one day to the next, over its mean load
_UNMATCHED = 0.1  # the share of load without generation beside it that is worth a warning


def diagnose(history: History) -> list[Finding]:
    return [*_about_ranking(history), *_about_generation(history), *_level_shifts(history)]


def suits_mape(history: History) -> bool:
    """Whether MAPE ranks models fairly.

    It does not where load comes near zero, as net load may. Nor does it where errors are large
    beside the load, as in one home: there it favours forecasts that are too low.
    """
    values = history.truth()
    if "generation" in history.measured or not mape_defined(values):
        return False
    load, day = pd.Series(values), history.site.grid.per_day
    # The smaller of the two, since weekends and weather are no sign of a rough meter.
    change = np.fmin(load.diff(day).abs().mean(), load.diff(7 * day).abs().mean())
    return not change > _ROUGH * load.mean()


def _about_ranking(history: History) -> Iterator[Finding]:
    values = history.truth()
    if not np.isfinite(values).any() or suits_mape(history):
        return
    lowest = f"{np.nanmin(values):.3g} {history.site.unit}".strip()
    if "generation" in history.measured:
        cause = f"Net load falls to {lowest}, and MAPE misleads near or below zero"
    elif mape_defined(values):
        cause = "Load varies widely from day to day, and MAPE then favours low forecasts"
    else:
        cause = f"Load falls to {lowest}, and MAPE misleads near or below zero"
    text = f"{cause}. So models are ranked by NRMSE: the RMSE in percent of the mean absolute load."
    yield Finding("info", "mape_undefined", text)


def _about_generation(history: History) -> Iterator[Finding]:
    if "generation" not in history.measured:
        return
    yield Finding("info", "net_load", "Forecasts and scores are of load minus generation.")
    loaded = np.isfinite(metered(history))
    unmatched = (loaded & np.isnan(history.values("load"))).sum() / max(loaded.sum(), 1)
    if unmatched > _UNMATCHED:
        yield Finding(
            "warning",
            "generation_missing",
            f"Generation is missing for {unmatched:.0%} of the intervals that have load, so "
            "their net load is unknown. Add the missing files. If the logger sleeps at night, "
            f"put latitude and longitude in {history.site.path.name} and nights count as zero.",
        )


def _level_shifts(history: History) -> Iterator[Finding]:
    """Two weeks that differ from the two before, day for day, by more than weather explains."""
    days = local_midnights(history.measured.index, history.site.timezone)
    by_day = pd.Series(metered(history)).groupby(days)
    means = by_day.mean().where(by_day.count() >= 0.75 * history.site.grid.per_day)
    if len(means) < 2 * _DAYS:
        return
    logs = sliding_window_view(np.log(means.where(means > 0).to_numpy()), 2 * _DAYS)
    ratios = pd.DataFrame(logs[:, _DAYS:] - logs[:, :_DAYS])
    size = ratios.median(axis=1).to_numpy()
    # A day must differ from its weekday in both earlier weeks; on a rough meter, one may be chance.
    crossed = logs[:, _DAYS:] - np.roll(logs[:, :_DAYS], 7, axis=1)
    least = (np.array([ratios, crossed]) * np.sign(size)[:, None]).min(axis=0)
    agreeing = (least > np.log(_EVERY_DAY)).sum(axis=1)
    shifted = (np.abs(size) > np.log(_SHIFT)) & (agreeing >= _DAYS - 2)
    strength = np.where(shifted, ratios.mean(axis=1).abs(), 0)
    found = []
    while strength.any():
        found.append(int(strength.argmax()))
        strength[max(found[-1] - _DAYS, 0) : found[-1] + _DAYS] = 0
    for position in sorted(found):
        since = means.index[position + _DAYS]
        yield Finding(
            "warning",
            "output_shift",
            f"Load changed to {np.exp(size[position]):.0%} of its earlier level around "
            f"{since.tz_convert(history.site.timezone):%Y-%m-%d} and stayed there for two weeks "
            "or more. If no large consumer came or went, check the meter's scaling and unit. "
            "The online models follow by themselves.",
            since,
        )
