"""The interval that each stamp stands for, from the spacing of the stamps around it."""

import numpy as np

from ..text.dates import DAY, HOUR, MINUTE, SECOND
from .clock import first_showing, offset_at
from .stamps import Times

_USUAL_STEPS = np.array(
    [n * length for length in (SECOND, MINUTE) for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [n * HOUR for n in (1, 2, 3, 4, 6, 8, 12, 24, 168)]
)
JITTER = 0.07
_LONGEST_UNEVEN = 1.75  # logging intervals
# How many equal gaps in a row show a new logging interval. Lost rows can only lengthen gaps, so a
# longer interval takes more. No reading depends on rows further ahead than this.
RUN_FOR_LONGER, _RUN_FOR_SHORTER = 6, 3
_OPENING = 48  # gaps that give the interval until a run does


def usual_step(stamps: Times) -> int:
    """The logging interval at the start of sorted, distinct stamps; 0 for a single stamp."""
    gaps = rounded_gaps(np.diff(stamps[: _OPENING + 1]))
    if not len(gaps):
        return 0
    lengths, counts = np.unique(gaps, return_counts=True)
    # The shortest gap that is frequent, since lost rows make multiples of it.
    frequent = lengths[counts >= max(counts.max() / 2, 2 if len(gaps) > 4 else 1)]
    return int(frequent[0] if len(frequent) else np.sort(gaps)[(len(gaps) - 1) // 2])


def intervals_of(
    stamps: Times, label: str, zone: str, months: int = 0, lone_step: int = HOUR
) -> tuple[Times, Times]:
    """Starts and ends for sorted, distinct stamps [UTC, ns]. The intervals do not overlap.

    Days and months follow the calendar of `zone`. `months` is given where stamps name whole
    periods. `lone_step` serves where there is only one stamp.
    """
    step = usual_step(stamps) or lone_step
    if months or step >= 25 * DAY or _one_a_month(stamps[:_OPENING], zone):
        return _calendar_months(stamps, label, zone, months)
    if step % DAY == 0:
        wall = stamps + offset_at(stamps, zone)
        if not (wall[:_OPENING] % DAY).any():
            start, end = _spaced(wall, label, step)
            return first_showing(start, zone), first_showing(end, zone)
    return _spaced(stamps, label, step)


def intervals_by_run(stamps: Times, runs: Times, label: str) -> tuple[Times, Times] | None:
    """Intervals for rows sorted by run and stamp, each spaced like its own run.

    None where runs are too short to tell, or so coarse that the calendar must.
    """
    within = runs[1:] == runs[:-1]
    gaps = np.diff(stamps)
    opening = usual_step(np.r_[0, np.cumsum(gaps[within][:_OPENING])])
    if not 0 < opening < DAY * (1 - JITTER):
        return None
    # Breaks between runs become long gaps that never repeat, like outages.
    return _spaced(stamps, label, opening, np.where(within, gaps, 30 * DAY + np.arange(len(gaps))))


def rounded_gaps(gaps: Times) -> Times:
    """Gaps near a usual interval, as that interval: loggers wake a little early or late."""
    above = np.minimum(np.searchsorted(_USUAL_STEPS * (1 + JITTER), gaps), len(_USUAL_STEPS) - 1)
    nearest = _USUAL_STEPS[above]
    return np.where(np.abs(gaps - nearest) <= JITTER * nearest, nearest, gaps)


def _runs(values: Times) -> tuple[Times, Times]:
    """Where each run of equal values begins, and its length."""
    begins = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return begins, np.diff(np.r_[begins, len(values)])


def _steps(gaps: Times, opening: int) -> Times:
    """The logging interval in force during each gap."""
    begins, lengths = _runs(gaps)
    steady = rounded_gaps(gaps[begins])
    merged = _runs(steady)[0]
    run_gaps, lengths = steady[merged], np.add.reduceat(lengths, merged)

    def in_force(established: np.ndarray) -> Times:
        latest = np.maximum.accumulate(np.where(established, np.arange(len(run_gaps)), -1))
        return np.where(latest < 0, opening, run_gaps[latest])

    established = lengths >= RUN_FOR_LONGER
    established[0] |= lengths[0] >= _RUN_FOR_SHORTER
    established |= (lengths >= _RUN_FOR_SHORTER) & (run_gaps < in_force(established))
    return np.repeat(in_force(established), lengths)


def _spaced(
    stamps: Times, label: str, opening: int, gaps: Times | None = None
) -> tuple[Times, Times]:
    if gaps is None:
        end = stamps + opening
        if (end[:-1] == stamps[1:]).all():
            lead = {"start": 0, "end": opening, "instant": opening // 2}[label]
            end -= lead
            return stamps - lead if lead else stamps, end
        gaps = np.diff(stamps)
    steps = _steps(gaps, opening)
    newest = steps[-1]
    # A gap that is too short for a lost row belongs to the rows beside it.
    uneven = (gaps > steps * (1 + JITTER)) & (gaps <= steps * _LONGEST_UNEVEN) & (steps < HOUR)
    steps = np.where(uneven, gaps, steps)
    after = np.r_[steps, newest]
    if label == "start":
        np.minimum(after[:-1], gaps, out=after[:-1])
        return stamps, stamps + after
    # The first stamp after an outage goes with the stamps that follow it.
    before = np.r_[after[0], np.where(gaps > steps * (1 + JITTER), after[1:], steps)]
    np.minimum(before[1:], gaps, out=before[1:])
    if label == "end":
        return stamps - before, stamps
    np.minimum(after[:-1], gaps, out=after[:-1])
    return stamps - before // 2, stamps + after // 2


def _month_of(wall: Times) -> Times:
    return wall.view("datetime64[ns]").astype("datetime64[M]").astype(np.int64)


def _one_a_month(stamps: Times, zone: str) -> bool:
    """As when each month's peak is listed with its own date."""
    return len(stamps) > 2 and bool(np.diff(_month_of(stamps + offset_at(stamps, zone))).all())


def _calendar_months(stamps: Times, label: str, zone: str, named: int) -> tuple[Times, Times]:
    wall = stamps + offset_at(stamps, zone)
    # Midnight on the 1st, as an end, closes the month before; "2024-03" is March under any label.
    inside = wall - (label == "end" and not named)
    month = _month_of(inside)
    gaps = np.diff(np.unique(month[:_OPENING]))
    length = named or (int(gaps.min()) if len(gaps) else 1)
    if not named and length not in (1, 2, 3, 6, 12):
        length = 1
    on_last_day = (_month_of(wall[:_OPENING] + DAY) > _month_of(wall[:_OPENING])).all()
    if not named and (label == "end" or on_last_day):
        month = month - length + 1

    def edge(months: Times) -> Times:
        midnights = months.astype("datetime64[M]").astype("datetime64[ns]").view(np.int64)
        return first_showing(midnights, zone)

    following = np.r_[month, month[-1] + length][np.searchsorted(month, month, side="right")]
    return edge(month), edge(np.minimum(month + length, following))
