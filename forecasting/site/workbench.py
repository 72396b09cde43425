"""The site file's `features` and `tuning`."""

from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator

from ..base.settings import Settings
from .timing import parse_duration

Effort = Literal["none", "quick", "full"]
# `grid` tries every combination; `sweep` tries one parameter at a time, keeping the best.
Method = Literal["grid", "sweep"]


class FeatureSettings(Settings):
    """What the feature table holds."""

    lags: int = Field(8, ge=1, le=336)
    ema: float = Field(0.8, gt=0, le=1)  # the weight of the newest value
    daily_ema: float = Field(0.9, gt=0, le=1)  # the weight of the newest day
    fit_clear_sky: bool = False
    without: Annotated[list[str], BeforeValidator(lambda g: [g] if isinstance(g, str) else g)] = []

    def changed(self, changes: dict[str, Any]) -> "FeatureSettings":
        return FeatureSettings.model_validate(self.model_dump() | changes)


class Tuning(Settings):
    """How parameters are searched."""

    effort: Effort = "quick"
    folds: int = Field(1, ge=1, le=20)
    budget: str | None = None  # for all of a training's searches together
    method: Method | None = None

    @field_validator("budget", mode="before")
    @classmethod
    def _a_duration(cls, given: Any) -> Any:
        if given is not None and not parse_duration(str(given)):
            raise ValueError(f"{given!r} is not a length of time. Write one such as 90s or 10min.")
        return given

    @property
    def budget_seconds(self) -> float:
        budget = parse_duration(self.budget or "")
        return budget / pd.Timedelta(seconds=1) if budget else float("inf")
