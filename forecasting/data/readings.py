"""What reading gives: each variable's values, with the interval each covers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from ..base.findings import Finding


@dataclass(frozen=True)
class Readings:
    """Every source of a site, in the site's units, with nothing cleaned or resampled.

    Each channel is a frame sorted by `start`, without missing values, with the columns:

    - `start`, `end`: the interval covered [UTC, ns]. An instant covers the logging interval
      centred on its stamp.
    - `known`: when the value became available [UTC, ns]. That is `end`, or an instant's stamp.
      For a forecast it is the run's issue time, and NaT where the source gives none.
    - `value`: float64.

    A measured channel's intervals do not overlap. A forecast channel has one row per interval
    and run.
    """

    measured: Mapping[str, pd.DataFrame]
    forecasts: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()  # what was read, dropped or assumed
    fingerprint: str = ""  # changes when, and only when, a file's content or its reading does
    # `start` and `end` of the readings during which a source's `curtailed` column was set.
    curtailed: pd.DataFrame | None = None

    def between(self, start: pd.Timestamp | None, end: pd.Timestamp | None) -> "Readings":
        """What was known at `end`, without intervals that were over by `start`."""

        def cut(channel: pd.DataFrame) -> pd.DataFrame:
            if start is not None:
                channel = channel[channel["end"] > start]
            if end is not None:
                channel = channel[~(channel["known"] > end)]
            return channel.reset_index(drop=True)

        return replace(
            self,
            measured={name: cut(channel) for name, channel in self.measured.items()},
            forecasts={name: cut(channel) for name, channel in self.forecasts.items()},
        )


def empty_channel() -> pd.DataFrame:
    """A channel without a reading."""
    times = dict.fromkeys(("start", "end", "known"), pd.Series(dtype="datetime64[ns, UTC]"))
    return pd.DataFrame(times | {"value": pd.Series(dtype=float)})
