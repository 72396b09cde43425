"""Things worth telling the user about their data."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Finding:
    """One observation in plain words. A `warning` or an `error` says what to do about it."""

    level: Literal["info", "warning", "error"]
    topic: str  # a short, stable name such as "noon" or "output_shift"
    text: str
    since: pd.Timestamp | None = None  # when a lasting condition began


@dataclass(frozen=True)
class Check:
    """The result of one expectation about the data."""

    stage: str  # "raw" or "cleaned"
    description: str
    critical: bool  # its failure stops a training
    passed: bool
    observed: str
    remedy: str

    @property
    def finding(self) -> Finding:
        """What to say if it failed."""
        return Finding("error" if self.critical else "warning", "validation", self.remedy)
