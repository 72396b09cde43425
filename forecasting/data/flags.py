"""Mark bad readings, with the reason and the moment from which it could be known."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .resample import nanoseconds
from .runs import run_starts

# A rule looks at a channel and gives, per reading, the time from which the reading is known to
# be bad, or NaT. It may use only readings known by the time that it gives.
Rule = Callable[[pd.DataFrame], pd.Series]


def apply_rules(channel: pd.DataFrame, rules: Mapping[str, Rule]) -> pd.DataFrame:
    """Add `flag` (the name of the rule that objects first) and `flagged_at`. Nothing is dropped."""
    flagged_at = channel["known"].where(np.zeros(len(channel), bool))
    codes = np.full(len(channel), -1)
    for code, rule in enumerate(rules.values() if len(channel) else ()):
        times = rule(channel)
        sooner = (times.notna() & ~(flagged_at <= times)).to_numpy()
        flagged_at = flagged_at.mask(sooner, times)
        codes[sooner] = code
    return channel.assign(flag=pd.Categorical.from_codes(codes, list(rules)), flagged_at=flagged_at)


def outside(lower: float | NDArray[np.float64], upper: float | NDArray[np.float64]) -> Rule:
    """Flag readings beyond limits, as soon as they arrive."""
    return lambda channel: channel["known"].where(
        (channel["value"] < lower) | (channel["value"] > upper)
    )


def during(periods: pd.DataFrame) -> Rule:
    """Flag the readings that overlap any of some periods (`start`, `end`), as they arrive."""

    def rule(channel: pd.DataFrame) -> pd.Series:
        starts, ends = (np.sort(nanoseconds(periods[name])) for name in ("start", "end"))
        begun = np.searchsorted(starts, nanoseconds(channel["end"]))
        over = np.searchsorted(ends, nanoseconds(channel["start"]), "right")
        return channel["known"].where(begun > over)

    return rule if len(periods) else outside(-np.inf, np.inf)


def frozen(span: pd.Timedelta, suspect: NDArray[np.bool_] | None = None, least: int = 4) -> Rule:
    """Flag a value repeated for `span` and `least` readings, among the `suspect` ones.

    The whole run is flagged once it is long enough, and later repeats as they arrive.
    """

    def rule(channel: pd.DataFrame) -> pd.Series:
        value, known = channel["value"].to_numpy(), channel["known"]
        counts = np.ones(len(value), bool) if suspect is None else suspect
        first = run_starts(np.where(counts, value, np.nan))  # NaN equals nothing, so it ends a run
        lasted = channel["end"].array - channel["start"].array[first]
        long_enough = counts & (lasted >= span) & (np.arange(len(value)) - first + 1 >= least)
        noticed = known.where(long_enough).groupby(first).transform("min")
        return noticed.mask(known > noticed, known)

    return rule


def count_flags(channels: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """How many readings each rule flagged: `variable, flag, readings, percent`."""
    rows = [
        (variable, flag, count, 100 * count / len(channel))
        for variable, channel in channels.items()
        for flag, count in channel["flag"].value_counts().items()
        if count
    ]
    return pd.DataFrame(rows, columns=["variable", "flag", "readings", "percent"])
