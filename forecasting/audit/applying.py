"""Add the prediction intervals that an audit fitted to new point forecasts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..base.errors import DataError
from ..site import Site
from .analysis import ModelAudit, SiteAudit
from .cells import clock, minutes_apart
from .forecasts import TIMES, Forecasts
from .intervals import FittedCell, IntervalStudy
from .matching import averaged_onto_grid, calendar_at, located, usable


def apply_intervals(audit: SiteAudit, new: Sequence[Forecasts]) -> pd.DataFrame:
    """Add prediction intervals to new forecasts.

    Args:
        audit: Of earlier forecasts from the same models and versions.
        new: Forecasts for intervals of the same length as the audited ones.

    Returns:
        The table of applied.csv. `lower` and `upper` are in the site's unit, within its physical
        limits. `basis` says which errors they come from.

    Raises:
        DataError: A model was not audited or has too few errors, the lengths differ, or no new
            forecast is usable.
    """
    tables = [_with_bounds(audit.site, _audited(audit, part), part) for part in new]
    return pd.concat(tables, ignore_index=True)


def _audited(audit: SiteAudit, new: Forecasts) -> ModelAudit:
    """The audit of the model, and the version, that made the new forecasts."""

    def could_be(old: Forecasts) -> bool:
        given = ((old.model, new.model), (old.version, new.version))
        return all(one == other for one, other in given if one and other)

    candidates = [model for model in audit.models if could_be(model.matched.forecasts)]
    candidates = [m for m in candidates if not m.matched.forecasts.superseded] or candidates
    candidates = [model for model in candidates if model.name == new.name] or candidates
    if len(candidates) != 1:
        version = f" (version {new.version})" if new.version else ""
        raise DataError(
            f"--apply: {new.name}{version} in {new.origin.name} must be one of the audited models, "
            f"which are {', '.join(model.name for model in audit.models)}. Audit earlier "
            "forecasts of the same model and version, and choose it with --models."
        )
    return candidates[0]


def _with_bounds(site: Site, model: ModelAudit, new: Forecasts) -> pd.DataFrame:
    if model.study is None:
        raise DataError(
            f"--apply: {model.name} has no intervals, because {model.why_no_study}. Audit a "
            "longer period, or lower --coverage."
        )
    table = _targets(site, model, new)
    keys = table[["minute", "step"]].drop_duplicates()
    errors = [_error_bounds(model, model.study, *key) for key in keys.itertuples(index=False)]
    keys[["low", "high", "basis"]] = pd.DataFrame(errors, index=keys.index)
    table = table.merge(keys, how="left")

    middle = table["start"] + (table["end"] - table["start"]) / 2
    limits = [calendar_at(site, times) for times in (table["start"], middle, table["end"])]
    lowest = np.min([limit["lower"] for limit in limits], axis=0)
    highest = np.max([limit["upper"] for limit in limits], axis=0)
    per_percent = model.matched.scale / 100
    return pd.DataFrame(
        {
            "site": site.name,
            "model": model.name,
            **{name: table[name].dt.tz_convert(site.timezone) for name in TIMES},
            "step": table["step"].astype("Int64").where(table["step"] > 0),
            "forecast": table["forecast"],
            "lower": (table["forecast"] - table["high"] * per_percent).clip(lowest, highest),
            "upper": (table["forecast"] - table["low"] * per_percent).clip(lowest, highest),
            "coverage": 100 * model.study.coverage,
            "unit": site.unit,
            "basis": table["basis"],
        }
    ).sort_values(["issue_time", "start"])


def _targets(site: Site, model: ModelAudit, new: Forecasts) -> pd.DataFrame:
    """The new forecasts, over intervals as long as those whose errors are known."""
    table, _ = usable(new.table, new)
    if model.matched.averaged and (table["end"] - table["start"]).median() < model.matched.length:
        table = averaged_onto_grid(table, site)
    if table.empty:
        raise DataError(
            f"--apply: every forecast in {new.origin.name} is empty or already past at its issue "
            "time. Check the file's values and times, and name its columns with --column."
        )
    length, audited = (table["end"] - table["start"]).median(), model.matched.length
    if not 0.85 < length / audited < 1.15:  # months differ by up to 11 %
        raise DataError(
            f"--apply: {new.origin.name} forecasts intervals of {length.total_seconds() / 60:g} "
            f"min, and the audit is of {audited.total_seconds() / 60:g} min. Errors depend on the "
            "length, so audit forecasts of the same length."
        )
    return located(table, site)


def _error_bounds(
    model: ModelAudit, study: IntervalStudy, minute: int, step: int
) -> tuple[float, float, str]:
    """The error's bounds [% of scale] from the nearest cell, and which errors they come from."""
    slots = np.array(list(study.finest))
    position = int(minutes_apart(slots, minute).argmin())
    nearest = int(slots[position])
    fitted = _cell_for_step(study.finest[nearest], step) if step else study.pooled[position]
    notes = [fitted.basis]
    if nearest != minute:
        notes = [f"no errors at this time of day: those of {clock(nearest)}"]
    longest = model.matched.pairs["step"].to_numpy()[fitted.cell.sample].max()
    if 0 < longest < step:
        notes.append(f"may be too narrow: audited only to step {longest}")
    low, high = fitted.bounds[study.chosen]
    return low, high, "; ".join(notes)


def _cell_for_step(cells: list[FittedCell], step: int) -> FittedCell:
    """The cell whose range holds a step. Between two ranges, the later one, which is safer."""
    return next((c for c in cells if c.cell.steps and step <= c.cell.steps[1]), cells[-1])
