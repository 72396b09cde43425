"""Findings and the results of checks: what Fahsai tells the user about their data."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Finding:
    """Something that Fahsai noticed in the data.

    Attributes:
        level: A `warning` or an `error` says what to do.
        topic: A short code that stays the same between releases, such as "noon" or "output_shift".
            Programs should test this, not the text.
        text: The message for the user.
        since: When a lasting condition began, if that is known.
    """

    level: Literal["info", "warning", "error"]
    topic: str
    text: str
    since: pd.Timestamp | None = None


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
        """The finding to report if the check failed."""
        return Finding("error" if self.critical else "warning", "validation", self.remedy)


def sentence(text: str) -> str:
    """Text with a full stop. It gets a capital unless it starts with a name or a path.

    >>> sentence("the data is stale"), sentence("roof has no model.")
    ('The data is stale.', 'roof has no model.')
    """
    text = text.strip()
    if text.startswith(("the ", "missing ", "no ", "it ")):
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."
