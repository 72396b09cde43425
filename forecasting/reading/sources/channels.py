"""One variable of one source: from its columns to values in the site's unit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ...base.errors import ReadError
from ...base.findings import Finding
from ...base.units import Unit, convert, find_unit
from ...site import Site
from ...site.reporting_units import reporting_unit
from ...site.source import EACH_FILE, Source
from ...site.variables import GENERATED, quantity_of
from ..tables.numbers import without_markers
from ..text.dates import DAY, HOUR, NONE
from ..text.wording import counted, span_in_words
from ..values.lengths import of_unknown_length
from ..values.on_change import LONGEST_HOLD, grid_edges, on_common_edges, split_at
from ..values.quantities import (
    increments,
    increments_on_change,
    looks_like_counter,
    looks_negated,
    named_like_counter,
)
from ..values.series import Series, joined, overlay, summed
from .batches import Batch, Repeats

# What is counted: its topic, its noun, and what to say after the count.
_COUNTED_PROBLEMS = {
    "in_file": (
        "conflicts",
        "conflict",
        "between rows of one file for the same time. The later row was kept; if that is not "
        "right, remove the wrong rows.",
    ),
    "across_files": (
        "conflicts",
        "conflict",
        "between overlapping files. The newest file was kept. If each file is another device, "
        f"add them up with sum_over: {EACH_FILE}.",
    ),
    "length": (
        "unknown_interval",
        "reading",
        "of energy left out, because the spacing of the rows changes there and the duration is "
        "unknown. Export power, or each interval's start and end.",
    ),
    "silence": (
        "silent_log",
        "gap",
        "of over a day between rows. The logger may have been off, so the last value before such "
        "a gap does not fill it.",
    ),
    "incomplete": (
        "incomplete_sums",
        "interval",
        "left out, because a part of the sum is missing. Use the site's own meter if it has one.",
    ),
    "partial": (
        "partial_sums",
        "interval",
        "summed without a device that had not started, or had sent nothing for a week. If it "
        "was running, these sums are too low.",
    ),
}


def title_of(source: Source, variable: str, ahead: bool) -> str:
    """What messages call one variable of one source."""
    return f"{variable}{' forecast' if ahead else ''} in {source.title}"


class ChannelReader:
    """Reads one variable from a source's batches, and keeps what there is to say about it."""

    def __init__(self, site: Site, source: Source, variable: str, ahead: bool) -> None:
        self.site, self.source, self.variable, self.ahead = site, source, variable, ahead
        self.names = (source.forecasts if ahead else source.columns)[variable]
        self.title = title_of(source, variable, ahead)
        self.quantity = quantity_of(variable)
        self.unit = reporting_unit(site, variable)
        self.findings: list[Finding] = []
        self._counts: Counter[str] = Counter()
        self._steps: dict[str, None] = {}  # what was done to the values, in words and in order
        self._counters: dict[tuple[str, int], bool] = {}
        self._values_hold = True  # in a log written on change; false for a counter's rises

    def read(self, batches: Sequence[Batch]) -> Series:
        """The variable's values, sorted, one per interval and run."""
        columns = []
        for name in self.names:
            devices: dict[int, Series] = {}
            for batch in batches:
                for device, rows in batch.devices(self.source.sum_over):
                    series = self._column(rows, name, device)
                    devices[device], changed = overlay(devices.get(device, joined([])), series)
                    self._counts["across_files"] += changed
            columns.append(self._sum(list(devices.values()) or [joined([])], devices=True))
        series = self._signed(self._sum(columns, devices=False))
        self._report(series)
        if self.source.label == "change" and len(series):
            edges = grid_edges(np.r_[series.start[0], series.end[-1]], self.site.grid)
            return split_at(series, edges, self._values_hold)
        if self.ahead and not series.issued:  # a forecast input without issue times
            return replace(series, known=np.full(len(series), NONE))
        return series

    def _column(self, batch: Batch, name: str, device: int) -> Series:
        number = self.source.value_columns.index(name)
        logged = batch.arrays[f"value{number}"]
        values = without_markers(logged, signed=self.quantity in ("power", ""))
        if self.source.missing:
            values = np.where(np.isin(values, self.source.missing), np.nan, values)
        self._counts["missing cell"] += int(np.isnan(values).sum())
        series, repeats = batch.series(values, self.ahead and "issue" in batch.arrays)
        self._count_repeats(batch, repeats, len(series))
        if not len(series):
            return series

        given = self._given_unit(name, batch.parts[0].units[number])
        counter = self._is_counter(series, name, device, given)
        spaced = "end" not in batch.arrays and series.end[0] - series.start[0] < 25 * DAY
        if self.source.label == "change":
            return self._converted(self._held(batch, series, name, given, counter), given)
        if spaced and (counter or self._is_amount(given)):
            unknown = of_unknown_length(series, self.source.label, counter, batch.arrays["stamp"])
            self._counts["length"] += int(unknown.sum())
            series = series.take(~unknown)
        if counter:
            instants = self.source.label == "instant" and "end" not in batch.arrays
            series, resets = increments(series, instants)
            self._counts["counter reset"] += resets
        return self._converted(series, given).in_order()

    def _held(
        self, batch: Batch, series: Series, name: str, given: Unit | None, counter: bool
    ) -> Series:
        """The readings of a log that has a row only where the value changes."""
        self._counts["silence"] += int((np.diff(batch.arrays["stamp"]) > LONGEST_HOLD).sum())
        if counter:
            self._values_hold = False
            series, resets = increments_on_change(series)
            self._counts["counter reset"] += resets
        elif self._is_amount(given):
            raise ReadError(
                f"{self.title}: {name!r} is an amount per interval, which cannot hold until the "
                "next row. Use label: start or end. For a running total, set "
                f"counter: {{{self.variable}: true}}."
            )
        return series

    def _count_repeats(self, batch: Batch, repeats: Repeats, kept: int) -> None:
        self._counts["in_file"] += repeats.in_file
        self._counts["across_files"] += repeats.across_files
        if repeats.in_file > max(kept / 5, 2):
            part = next((part for part in batch.parts if part.devices), batch.parts[0])
            remedy = part.devices or (
                "Choose one device's rows with where, add devices up with sum_over, or name all "
                "of the time's columns with time."
            )
            runs = " For a weather model's runs, name their issue_time." if self.ahead else ""
            raise ReadError(
                f"{part.name} has several rows for one time, with different values of "
                f"{self.variable}, first at {self._local(repeats.first)}. {remedy}{runs}"
            )

    def _given_unit(self, name: str, in_file: str) -> Unit | None:
        """The site file's word wins over the file's; without either, nothing is converted."""
        stated, written = find_unit(self.source.units.get(self.variable, "")), find_unit(in_file)
        if not self.quantity:
            return stated
        if written and not written.measures(self.quantity):
            if len(written.name) > 1 and not stated:
                self._warn(
                    "unit",
                    f"the column {name!r} is in {written.name}, which does not measure "
                    f"{self.quantity}. Check the column's name, or state its unit under units.",
                )
            written = None
        if stated and written and stated != written:
            self._warn(
                "unit",
                f"the file says that {name!r} is in {written.name}, and the site file says "
                f"{stated.name}. The site file's unit was used; correct it if it is wrong.",
            )
        if not stated and not written and self.quantity == "power":
            taken = f"taken to be {self.unit}" if self.unit else "reported without one"
            self._warn(
                "unit",
                f"no unit is given for {name!r}, so it was {taken}. State it, as in "
                f"units: {{{self.variable}: {self.unit or 'MW'}}}.",
            )
        elif not stated and not written:
            self._steps[f"taken to be in {self.unit}"] = None
        return stated or written

    def _is_amount(self, given: Unit | None) -> bool:
        return bool(self.quantity) and given is not None and given.quantity != self.quantity

    def _is_counter(self, series: Series, name: str, device: int, given: Unit | None) -> bool:
        if self.variable in self.source.counter:
            return self.source.counter[self.variable]
        amount = self._is_amount(given)
        if amount and (name, device) not in self._counters:
            # Consumption that grows every month or year is no counter.
            frequent = series.end[0] - series.start[0] < 25 * DAY
            self._counters[name, device] = frequent and looks_like_counter(series.value, name)
            if self._counters[name, device]:
                self._say(
                    "info" if named_like_counter(name) else "warning",
                    "counter",
                    f"{name!r} only rises or restarts, so it was read as a running counter. "
                    f"Confirm that with counter: {{{self.variable}: true}}, or set false if it "
                    "holds amounts per interval.",
                )
        return amount and self._counters[name, device]

    def _converted(self, series: Series, given: Unit | None) -> Series:
        wanted = find_unit(self.unit)
        if not given or not wanted or given == wanted:
            return series
        if not given.measures(wanted.quantity) or (
            not self.quantity and given.quantity != wanted.quantity
        ):
            raise ReadError(
                f"{self.title} is in {given.name}, which cannot be converted to {wanted.name}. "
                "Give the variable one kind of unit in all of its sources."
            )
        amount = given.quantity != wanted.quantity
        self._steps[f"converted from {given.name}{' per interval' if amount else ''}"] = None
        hours = (series.end - series.start) / HOUR if amount else None
        return replace(series, value=convert(series.value, given, wanted, hours))

    def _sum(self, parts: list[Series], devices: bool) -> Series:
        if self.source.label == "change" and len(parts) > 1:
            parts = on_common_edges(parts, self._values_hold)
        total, incomplete, partial = summed(parts, devices)
        if len(parts) > 1:
            self._steps[f"the sum of {len(parts)} {'devices' if devices else 'columns'}"] = None
        self._counts["incomplete"] += incomplete
        self._counts["partial"] += partial
        return total

    def _signed(self, series: Series) -> Series:
        scale = self.source.scale.get(self.variable)
        rating = self.site.rating if self.variable == "power" else None
        if scale is None and self.variable in GENERATED:
            if not looks_negated(series.value, rating.value if rating else None):
                return series
            scale = -1
            self._say(
                "info",
                "sign",
                "generation is logged as negative, so its sign was turned. To keep it, set "
                f"scale: {{{self.variable}: 1}}.",
            )
        return series if scale is None else replace(series, value=series.value * scale + 0.0)

    def _report(self, series: Series) -> None:
        columns = " and ".join(map(repr, self.names))
        if len(series):
            self._say("info", "read", self._summary(series, columns))
            self._check_size(series)
        else:
            self._warn("no_readings", f"{columns} gave no readings. Check the column and where.")
        for key, (topic, noun, text) in _COUNTED_PROBLEMS.items():
            if self._counts[key]:
                self._warn(topic, f"{counted(self._counts[key], noun)} {text}")

    def _summary(self, series: Series, columns: str) -> str:
        every = 1 + len(series) // 5000
        sample = series.end[::every] - series.start[::every]
        lengths, counts = np.unique(sample, return_counts=True)
        usual = lengths[counts >= min(0.05 * len(sample), counts.max())][:3]
        each = f"{' or '.join(dict.fromkeys(map(span_in_words, usual)))} each"
        if self.source.label == "change":
            each = "each until the next row"
        text = (
            f"{counted(len(series), 'reading')}{f' in {self.unit}' if self.unit else ''} from "
            f"{columns}, {each}, from "
            f"{self._local(series.start[0])} to {self._local(series.end[-1])}"
        )
        nouns = [noun for noun in ("missing cell", "counter reset") if self._counts[noun]]
        return "; ".join([text, *self._steps, *(counted(self._counts[n], n) for n in nouns)]) + "."

    def _check_size(self, series: Series) -> None:
        rating, unit = self.site.rating, find_unit(self.unit)
        if self.variable == "power" and rating:
            high = float(np.quantile(series.value[:: 1 + len(series) // 100_000], 0.99))
            if high > 3 * rating.value:
                cause = ", as when W is given as kW" if high > 100 * rating.value else ""
                self._warn(
                    "above_capacity",
                    f"readings reach {high:,.0f} {self.unit}, far above the capacity of "
                    f"{self.site.capacity}{cause}. Correct units or capacity.",
                )
        hours = (series.end[0] - series.start[0]) / HOUR
        if self.variable == "demand" and unit and unit.quantity == "energy" and hours < 25 * 24:
            self._warn(
                "unit",
                f"each month's peak will be its highest {self.unit} per interval, not a power or "
                f"a total. For power, set units: {{demand: {self.unit[:-1]}}} and "
                f"scale: {{demand: {1 / hours:.6g}}}.",
            )

    def _local(self, time: int) -> str:
        return f"{pd.Timestamp(time, tz='UTC').tz_convert(self.site.timezone):%Y-%m-%d %H:%M}"

    def _warn(self, topic: str, text: str) -> None:
        self._say("warning", topic, text)

    def _say(self, level: Literal["info", "warning"], topic: str, text: str) -> None:
        self.findings.append(Finding(level, topic, f"{self.title}: {text}"))
