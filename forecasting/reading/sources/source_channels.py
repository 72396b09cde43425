"""All that one source gives, from its extracts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...base.findings import Finding
from ...base.grid import as_times
from ...site import Site
from ...site.source import Source
from ...site.timing import Delay
from ..values.series import Series, joined, overlay
from .batches import Batch, Spacing, batches
from .channels import ChannelReader
from .extract import CURTAILED, Extract

_MOSTLY = 0.9  # of rows; a column that is set more often is probably a status or a limit


@dataclass(frozen=True)
class SourceChannels:
    """One source's variables, by name and by whether they are known ahead."""

    series: dict[tuple[str, bool], Series]
    curtailed: Series | None  # the intervals in which that column is set; None without the key
    findings: list[Finding]


def read_channels(site: Site, source: Source, parts: Sequence[Extract]) -> SourceChannels:
    """Turn a source's extracts, oldest first, into values with intervals, in the site's units."""
    rows = batches(parts, Spacing(source.label, source.timezone or site.timezone, site.grid))
    series, findings = {}, []
    for ahead, variables in ((False, source.columns), (True, source.forecasts)):
        for variable in variables:
            reader = ChannelReader(site, source, variable, ahead)
            series[variable, ahead] = _published(reader.read(rows), source, site.timezone)
            findings += reader.findings
    if source.delay and not source.columns and not source.issue_time:
        text = (
            f"{source.title}: delay counts from each run's issue_time, and this source has none, "
            "so it has no effect. Name the column of issue times, or remove delay."
        )
        findings.append(Finding("warning", "delay_unused", text))
    if not source.curtailed:
        return SourceChannels(series, None, findings)
    flags = _curtailment_flags(source, rows)
    findings.append(_report_curtailment(source, flags))
    return SourceChannels(series, flags.take(flags.value > 0), findings)


def curtailed_intervals(sources: Sequence[Series | None]) -> pd.DataFrame | None:
    """`Readings.curtailed` from each source's `SourceChannels.curtailed`."""
    if not (given := [series for series in sources if series is not None]):
        return None
    rows = joined(given).in_order()
    intervals = pd.DataFrame({"start": as_times(rows.start), "end": as_times(rows.end)})
    return intervals.drop_duplicates(ignore_index=True)


def _published(series: Series, source: Source, timezone: str) -> Series:
    """A weather model's run is known `delay` after its issue time."""
    if not series.issued or not source.delay or not len(series):
        return series
    known = Delay.parse(source.delay).arrival(as_times(series.known), timezone).as_unit("ns").asi8
    # Of the runs in one daily delivery, the newest is kept.
    superseded = (series.start[1:] == series.start[:-1]) & (known[1:] == known[:-1])
    return replace(series, known=known).take(np.r_[~superseded, True])


def _curtailment_flags(source: Source, rows: Sequence[Batch]) -> Series:
    """1 where the column is set and 0 elsewhere, for one device after another."""
    devices: dict[int, Series] = {}
    for batch in rows:
        for device, own in batch.devices(source.sum_over):
            flags, _ = own.series(own.arrays[CURTAILED].astype(float), by_run=False)
            devices[device], _ = overlay(devices.get(device, joined([])), flags)
    return joined(list(devices.values()))


def _report_curtailment(source: Source, flags: Series) -> Finding:
    share = float(np.average(flags.value, weights=flags.end - flags.start))
    text = f"{source.title}: {source.curtailed!r} marks {share:.1%} of the time as curtailed."
    if share <= _MOSTLY:
        return Finding("info", "curtailed", text)
    advice = "Name a column that is zero, empty or false while the output is not limited."
    return Finding("warning", "curtailed", f"{text} {advice}")
