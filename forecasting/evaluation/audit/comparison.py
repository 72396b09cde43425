"""Rank a site's forecasters on the targets that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import pandas as pd

from ...site import Site
from .matching import Matched, scale_of
from .scores import error_scores


@dataclass(frozen=True)
class Comparison:
    """`table` has a row per model, best first, with the scores and `days_best`."""

    table: pd.DataFrame
    same_leads: bool
    days: int


def compare(models: Sequence[Matched], site: Site) -> Comparison | None:
    """Score on the same targets, and at the same leads if any are shared. None without any."""
    if len(models) < 2:
        return None
    for keys in (["start", "end", "step"], ["start", "end"]):
        shared = reduce(pd.merge, (model.pairs[keys].drop_duplicates() for model in models))
        if len(shared):
            break
    else:
        return None
    common = {model.name: model.pairs.merge(shared) for model in models}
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
    return Comparison(table, "step" in keys and bool(shared["step"].all()), len(daily))
