"""Rank a site's models on the target intervals that they all forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from ..data.resample import COARSE
from ..scoring.significance import day_numbers, gain_between
from ..site import Site
from .matching import Matched, averaged_onto, located, scale_of
from .scores import error_scores


@dataclass(frozen=True)
class Comparison:
    """`table` has a row per model, best first, with the scores and `days_best`."""

    table: pd.DataFrame
    same_leads: bool
    days: int
    significant: bool  # the first is better than the second by more than chance


def compare(models: Sequence[Matched], site: Site) -> Comparison | None:
    """Score models on the target intervals that they all forecast.

    Shorter intervals are first averaged to the longest. Only common steps are scored, if at least
    half of the common intervals have one.

    Returns:
        The ranking, or None with fewer than two models or without a common interval.
    """
    if len(models) < 2:
        return None
    coarsest = max(models, key=lambda model: model.length)
    pairs = {model.name: _as_coarse_as(coarsest, model, site) for model in models}
    targets, leads = (
        reduce(pd.merge, (rows[keys].drop_duplicates() for rows in pairs.values()))
        for keys in (["start", "end"], ["start", "end", "step"])
    )
    if targets.empty:
        return None
    same_leads = 2 * leads.loc[leads["step"] > 0, "start"].nunique() >= len(targets)
    common = {name: rows.merge(leads if same_leads else targets) for name, rows in pairs.items()}
    scale = scale_of(site, common[models[0].name])
    daily = pd.DataFrame(
        {
            name: ((rows["forecast"] - rows["observed"]) ** 2).groupby(rows["day"]).mean()
            for name, rows in common.items()
        }
    )
    days_best = daily.eq(daily.min(axis=1), axis=0).sum()
    table = pd.DataFrame(
        {"model": name} | error_scores(rows, scale) | {"days_best": days_best[name]}
        for name, rows in common.items()
    ).sort_values("nrmse", kind="stable", ignore_index=True)
    best, second = (_rmse_by_target(common[name]) for name in table["model"][:2])
    days = day_numbers(best.index.tz_convert(site.timezone))
    gain = gain_between(best.to_numpy(), second.to_numpy(), np.zeros(len(best)), days)
    return Comparison(table, same_leads, len(daily), bool(gain.low > 0))


def _rmse_by_target(pairs: pd.DataFrame) -> pd.Series:
    """For each target interval, the RMSE of its forecasts at all leads."""
    return ((pairs["forecast"] - pairs["observed"]) ** 2).groupby(pairs["start"]).mean() ** 0.5


def _as_coarse_as(coarsest: Matched, model: Matched, site: Site) -> pd.DataFrame:
    """A model's pairs averaged to another's longer intervals, since averaging lowers errors."""
    if COARSE * model.length >= coarsest.length:
        return model.pairs
    targets = coarsest.pairs[["start", "end", "observed"]].drop_duplicates(["start", "end"])
    edges = pd.DatetimeIndex(pd.concat([targets["start"], targets["end"]])).unique().sort_values()
    return located(averaged_onto(model.pairs, edges).merge(targets), site)
