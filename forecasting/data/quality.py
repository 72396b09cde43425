"""The results of all checks on a site's data."""

from dataclasses import dataclass

import pandas as pd

from ..base.findings import Check, Finding
from .flags import count_flags
from .history import History

_ORDER = {"error": 0, "warning": 1, "info": 2}


@dataclass(frozen=True)
class Quality:
    """What the expectations, the kind's checks and the flags say about one history."""

    history: History
    checks: list[Check]
    diagnoses: list[Finding]  # from the kind, on the data as a whole

    @property
    def blocker(self) -> str | None:
        """The first reason why training cannot go on. It often causes the later ones."""
        return next((c.remedy for c in self.checks if c.critical and not c.passed), None)

    @property
    def failed_checks(self) -> list[Finding]:
        return [check.finding for check in self.checks if not check.passed]

    @property
    def findings(self) -> list[Finding]:
        """All findings: errors, then warnings, then information."""
        flagged = [
            Finding(
                "info",
                "flags",
                f"{row.variable}: {row.readings:,} readings ({row.percent:.2g} %) are flagged as "
                f"{row.flag} and left out.",
            )
            for row in self.flags.itertuples()
        ]
        found = [*self.failed_checks, *self.diagnoses, *self.history.readings.findings, *flagged]
        return sorted(found, key=lambda finding: _ORDER[finding.level])

    @property
    def flags(self) -> pd.DataFrame:
        return count_flags(self.history.readings.measured)

    @property
    def check_table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "Data": check.stage,
                "Expectation": check.description,
                "Result": "passed" if check.passed else "FAILED" if check.critical else "warning",
                "Observed": check.observed,
            }
            for check in self.checks
        )
