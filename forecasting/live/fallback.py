"""When data counts as stale, and the baseline that answers when the champion cannot."""

import numpy as np
import pandas as pd

from ..base.errors import DataError
from ..data.history import History, issue_spacing
from ..data.readings import Readings
from ..data.splits import Split
from ..models.forecaster import Forecaster
from ..models.kinds import kind_of, target_span
from ..models.late_data import as_arrived
from ..models.model import Model, PastForecasts
from ..site import Site
from ..training.fitting import fit_validated

_VALIDATION_SHARE = 0.4
_LONGEST_GAP = pd.Timedelta(days=14)  # that a champion bridges with weather and time of day


def staleness(history: History) -> str | None:
    """Why the target's newest good value is too old at the end of a history, or None.

    Rows that are not due yet, by their source's `delay`, do not count.
    """
    if not history.site.sources:
        return None
    site, history = history.site, as_arrived(history)
    scored = history.calendar["scored"].to_numpy()[: len(history)]
    good = np.flatnonzero(history.scorable())
    first_missing = good[-1] + 1 if len(good) else 0
    if int(scored[first_missing:].sum()) < site.grid.count(kind_of(site).stale_after):
        return None
    since = history.edges[first_missing]
    channel = history.readings.measured[site.target]
    flags = channel["flag"][channel["start"] >= since]
    cause = "unusable" if len(flags) else "missing"
    if flags.notna().sum() > len(flags) / 3:  # a plant's nights are among them
        cause = f"flagged as {flags.mode().iloc[0]}"
    elif len(flags) and "generation" in site.variables:
        cause = "without its generation"
    when = f"since {since.tz_convert(site.timezone):%Y-%m-%d %H:%M}"
    if not len(good):
        when = f"for over {(history.end - history.start).days} days"
    return f"the data is stale: {site.target} has been {cause} {when}"


def is_left_out(history: History) -> bool:
    """Whether the target's newest reading is one that the user marked as excluded or curtailed."""
    flags = history.readings.measured[history.site.target]["flag"]
    return len(flags) > 0 and flags.iloc[-1] in ("excluded", "curtailed")


def can_answer(forecaster: Forecaster, history: History) -> bool:
    """Whether a champion does better than the baseline on a history that is stale at its end."""
    if not forecaster.needs_readings:
        return True
    good = history.measured.index[history.scorable()]
    longest = max(_LONGEST_GAP, 3 * kind_of(history.site).stale_after)
    return forecaster.answers_when_stale and len(good) > 0 and history.end - good[-1] <= longest


def fallback_model(site: Site, readings: Readings, issue_time: pd.Timestamp, stale: bool) -> Model:
    """The kind's baseline, fitted on the most recent history that there is."""
    kind = kind_of(site)
    end = min(issue_time, target_span(site, readings)[1])
    lookback = kind.forecaster(kind.baseline).lookback(site)
    history = kind.prepare(site, readings, end - 2 * lookback, end)
    if not history.scorable().any():
        history = kind.prepare(site, readings, None, end)
    measured = np.flatnonzero(history.scorable())
    if not len(measured):
        raise DataError(
            f"There is no good value of {site.target} before the issue time. "
            "`fahsai check` shows what was read and flagged."
        )
    validation_start = history.edges[measured[int((1 - _VALIDATION_SHARE) * len(measured))]]
    try:
        fitted = fit_validated(
            kind.baseline, {}, history, Split(validation_start, *[history.end] * 2)
        )
    except DataError:  # too short to spare any for calibration
        fitted = fit_validated(kind.baseline, {}, history, Split(*[history.end] * 3))
    # Only forecasts from every row can be rearranged by age.
    if not stale or site.issue_times or issue_spacing(site) > 1:
        return fitted.model
    return Model.calibrated(
        kind.baseline, fitted.model.forecaster, history, _aged(fitted.past_forecasts)
    )


def _aged(past_forecasts: PastForecasts) -> PastForecasts:
    """Give every step the forecast that was made a whole horizon before its target.

    Without fresh data step 1 is no surer than the last step, and its interval must show that.
    """
    issues, horizon = past_forecasts.point.shape
    made_at = np.arange(horizon - 1, issues)[:, None] + np.arange(horizon) - (horizon - 1)
    return PastForecasts(past_forecasts.times[horizon - 1 :], past_forecasts.point[made_at, -1])
