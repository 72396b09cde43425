"""The forecasts to audit, separated by model and by model version."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ..base.findings import Finding

TIMES = ["issue_time", "start", "end"]


@dataclass(frozen=True)
class Forecasts:
    """One version of one model. Errors are never pooled across two of these."""

    name: str  # unique among a site's
    origin: Path  # the file, or just a name for what the workspace holds
    # `issue_time` (NaT where unknown), `start`, `end` [UTC, ns] and `forecast` [the site's unit]
    table: pd.DataFrame
    model: str | None = None  # as the table itself gave it
    version: str | None = None
    superseded: bool = False  # a later version is audited too
    in_use: bool = False  # the site's champion
    findings: tuple[Finding, ...] = ()  # what reading assumed
    unit_assumed: bool = False
    clock_assumed: bool = False


def split_by_model(table: pd.DataFrame, origin: Path) -> list[Forecasts]:
    """Split on the columns `model` and `model_version`, where the table has them."""
    tidy = table.assign(
        **{name: table[name].dt.tz_convert("UTC").dt.as_unit("ns") for name in TIMES},
        **{name: _labels(table, name) for name in ("model", "model_version")},
    )
    parts = []
    for model, rows in tidy.groupby("model", sort=False):
        versions = sorted(
            rows.groupby("model_version"),
            key=lambda part: (part[1]["issue_time"].fillna(part[1]["start"]).max(), part[0]),
        )
        for position, (version, own) in enumerate(versions, 1):
            name = model or origin.stem
            parts.append(
                Forecasts(
                    name=f"{name}@{version or 'unversioned'}" if len(versions) > 1 else name,
                    origin=origin,
                    table=own[[*TIMES, "forecast"]].reset_index(drop=True),
                    model=model or None,
                    version=version or None,
                    superseded=position < len(versions),
                )
            )
    return parts


def _labels(table: pd.DataFrame, column: str) -> pd.Series | str:
    return table[column].astype("string").fillna("").str.strip() if column in table else ""


def named_apart(parts: Sequence[Forecasts]) -> list[Forecasts]:
    """Prefix a name that two files use with the shortest end of each path that differs."""
    parts = list(parts)
    names = [part.name for part in parts]
    for depth in range(1, max((len(part.origin.parts) for part in parts), default=0) + 1):
        uses = Counter(names)
        names = [
            _qualified(part, depth) if uses[name] > 1 else name
            for part, name in zip(parts, names, strict=True)
        ]
    return [replace(part, name=name) for part, name in zip(parts, names, strict=True)]


def _qualified(part: Forecasts, depth: int) -> str:
    path = "/".join(part.origin.parts[-depth:])
    return path if part.name == part.origin.stem else f"{path}:{part.name}"
