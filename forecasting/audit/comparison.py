"""Rank a site's forecasters on the targets that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import pandas as pd

from ..data.resample import COARSE
from ..scoring.significance import gain_over
from ..site import Site
from .matching import Matched, averaged_onto, located, scale_of
from .scores import error_scores


@dataclass(frozen=True)
class Comparison:
    """`table` has a row per model, best first, with the scores and `days_best`."""

    table: pd.DataFrame
    same_leads: bool
    days: int
    decisive: bool  # the first is ahead of the second by more than chance would give


def compare(models: Sequence[Matched], site: Site) -> Comparison | None:
    """Score on the targets that all share, at the same leads if most allow it. None without any."""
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
    best, second = (_per_target(common[name], site) for name in table["model"][:2])
    return Comparison(table, same_leads, len(daily), bool(gain_over(best, second).low > 0))


def _per_target(pairs: pd.DataFrame, site: Site) -> pd.DataFrame:
    """One row per target that misses by its forecasts' RMSE, so that unlike leads can be paired."""
    squares = ((pairs["forecast"] - pairs["observed"]) ** 2).groupby(pairs["start"]).mean()
    start = squares.index.tz_convert(site.timezone)
    return pd.DataFrame(
        {"start": start, "step": 1, "forecast": squares.array**0.5, "observed": 0.0}
    )


def _as_coarse_as(coarsest: Matched, model: Matched, site: Site) -> pd.DataFrame:
    """A model's pairs over another's longer targets, since averaging alone shrinks errors."""
    if COARSE * model.length >= coarsest.length:
        return model.pairs
    targets = coarsest.pairs[["start", "end", "observed"]].drop_duplicates(["start", "end"])
    edges = pd.DatetimeIndex(pd.concat([targets["start"], targets["end"]])).unique().sort_values()
    return located(averaged_onto(model.pairs, edges).merge(targets), site)
