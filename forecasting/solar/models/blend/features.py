"""The features of `blend`: each input of a site, turned into numbers that hold across seasons."""

from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats, Rows, known_mean
from ....data.history import History, take
from ...physics.envelope import SolarDays
from ...physics.limits import STANDARD_IRRADIANCE, full_scale
from ...physics.plant import clear_horizontal
from ...physics.sky import Sky, clear_scale, measured_sky
from ...physics.snow import snow_cover
from ...physics.trailing import rows_in, trailing_max, trailing_mean, trailing_sum
from .pairs import Pairs

Columns = dict[str, Floats]

_USUAL_DAYS = 7


@dataclass(frozen=True)
class Input:
    """One variable of a site, measured or known ahead."""

    variable: str
    ahead: bool
    follows_sun: bool
    scale: float  # its size under a clear sky if it follows the sun, and else its deviation

    @property
    def label(self) -> str:
        return f"{self.variable} forecast" if self.ahead else self.variable

    def past(self, history: History) -> Floats:
        return _past(history, self.variable, self.ahead) / self.scale

    def sky(self, history: History) -> Sky:
        if not self.ahead:
            return measured_sky(history, self.variable, self.scale)
        return history.memo((Sky, self), lambda: Sky(history, self.past(history)))

    def columns(self, history: History, pairs: Pairs) -> Columns:
        """Features by name, NaN where values are missing. They may share a name across inputs."""
        if self.ahead:
            build = _sun_forecast if self.follows_sun else _weather_forecast
            return build(history, self, pairs)
        per_issue = history.memo(
            ("blend features", self),
            lambda: (_sun_readings if self.follows_sun else _weather_readings)(history, self),
        )
        return {name: values[pairs.issues] for name, values in per_issue.items()}


def find_inputs(history: History) -> list[Input]:
    """The site's variables, the target first."""
    site = history.site
    measured = sorted(site.variables, key=lambda variable: variable != site.target)
    named = [(v, False) for v in measured] + [(v, True) for v in site.forecast_variables]
    return [examined(history, variable, ahead) for variable, ahead in named]


def examined(history: History, variable: str, ahead: bool) -> Input:
    """A variable as an input, with the scale that a history shows it to have."""
    values, rated = _past(history, variable, ahead), full_scale(history.site, variable)
    if variable == "irradiance":
        return Input(variable, ahead, True, rated)
    if variable == "power" or _follows_sun(history, values):
        return Input(variable, ahead, True, clear_scale(history, values, rated))
    known = values[np.isfinite(values)]
    return Input(variable, ahead, False, float(known.std()) if len(np.unique(known)) > 1 else 1.0)


def _follows_sun(history: History, values: Floats) -> bool:
    """Whether values are zero at night and, unlike a cloud index, grow with the sun's height."""
    known = np.flatnonzero(np.isfinite(values))
    values, sunlight = values[known], SolarDays.of(history).sunlight_at(known)
    day, lit, night = values[sunlight > 0], sunlight[sunlight > 0], values[sunlight == 0]
    if not (len(day) and len(night) and np.abs(night).mean() < 0.02 * day.mean()):
        return False
    return bool(day[lit >= np.median(lit)].mean() > 2 * day[lit <= np.quantile(lit, 0.25)].mean())


def _past(history: History, variable: str, ahead: bool) -> Floats:
    """A variable's rows as known at their ends."""
    if not ahead:
        return history.values(variable)
    rows = np.arange(len(history))
    return history.memo(
        ("past forecasts", variable),
        lambda: history.known_ahead(variable, rows + 1, rows[:, None])[:, 0],
    )


def geometry(history: History, target: Sky, pairs: Pairs) -> Columns:
    """The lead, the sun's place, and the usual course of the plant's day. Never NaN."""
    issues, rows, envelope = pairs.issues, pairs.rows, target.envelope
    days, last = envelope.days, np.maximum(issues - 1, 0)
    hour = history.calendar["solar_hour"].to_numpy()[rows]
    night_weight = days.night_weight(issues)
    shape_ratio = days.read(envelope.bright, issues, rows) / days.read(
        envelope.bright, issues, last
    )
    return {
        "night weight": night_weight,
        "lead": np.log(pairs.steps),
        "hour": hour,
        "from noon": np.abs(hour - 12),
        "sunlight": days.sunlight_at(rows),
        "sunlight now": days.sunlight_at(last),
        "usual": envelope.relative(envelope.usual, issues, rows),
        "usual now": envelope.relative(envelope.usual, issues, last),
        "sharp": envelope.relative(envelope.sharp, issues, rows),
        "sharp now": envelope.relative(envelope.sharp, issues, last),
        "shape change": np.clip(np.log(shape_ratio), -1, 1) * (1 - night_weight),
        "level": target.level[issues],
    }


def target_course(history: History, target: Sky, pairs: Pairs, sun: Columns) -> Columns:
    """What the target's readings say about one time of day, given the `geometry`."""
    index = target.indices["lag0"][pairs.issues]
    around = np.minimum(_days_before(history, pairs, 1)[0] + rows_in(history, 1), pairs.issues)
    return {
        # Diffuse light ignores tilt and shade: under cloud the envelope's own shape counts less.
        "shape change x cloudiness": sun["shape change"] * (1 - index),
        "sharp change x index": (sun["sharp"] - sun["sharp now"]) * index,
        "yesterday": take(target.indices["2h"], around),
    }


def recent_course(history: History, target: Sky, pairs: Pairs) -> Columns:
    """The course of the target's last rows, which tells most about the next one."""
    per_issue = history.memo(("recent rows", target), lambda: _recent_rows(history, target))
    return {name: values[pairs.issues] for name, values in per_issue.items()}


def _recent_rows(history: History, sky: Sky) -> Columns:
    issues, index = np.arange(len(history) + 1), sky.indices["lag0"]
    lags = [take(index, issues - lag) for lag in range(6)]
    moves = [lags[lag] - lags[lag + 1] for lag in range(4)]
    clear = clear_horizontal(history)[: len(history)] / STANDARD_IRRADIANCE
    # Against a modelled clear sky, the course is free of the envelope's own noise.
    smooth = np.r_[np.nan, (sky.values + 0.01) / (clear + 0.01)] / sky.size
    return {
        **{f"lag{lag}": lags[lag] for lag in (3, 4, 5)},
        **{f"move{lag}": np.sign(move) * np.sqrt(np.abs(move)) for lag, move in enumerate(moves)},
        "log move": np.log(np.abs(moves[0]) + 0.003),
        "log second difference": np.log(np.abs(moves[0] - moves[1]) + 0.003),
        "log moves": np.log(np.mean(np.abs(moves), axis=0) + 0.003),
        "over highest": index - trailing_max(take(index, issues[:-1]), 4),
        "over lowest": index + trailing_max(-take(index, issues[:-1]), 4),
        "modelled index": np.minimum(smooth, 2),
        "modelled move": np.clip(smooth - take(smooth, issues - 1), -1, 1),
    }


def snow(history: History, pairs: Pairs) -> Columns:
    """The share of the panels that the weather forecast puts under snow. Never NaN."""
    rows = np.column_stack([pairs.issues, pairs.rows])
    now, then = snow_cover(history, pairs.issues, rows).T
    return {"snow": then, "new snow": np.maximum(then - now, 0), "thaw": np.maximum(now - then, 0)}


def curves(sun: Columns, target: Columns) -> Columns:
    """Clipped indices and products, which the ridge regression cannot form by itself.

    A gap is an index less the usual one at that time of day.
    """
    latest, lately = target["lag0"], target["4h"]
    latest_gap, lately_gap = latest - sun["usual"], lately - sun["usual"]
    variability = target["change 2h"] - 0.3
    return {
        "low index": np.minimum(latest, 0.35),
        "high index": np.maximum(latest, 0.85),
        "low 4h index": np.minimum(lately, 0.4),
        "high 4h index": np.maximum(lately, 0.85),
        # Under broken cloud the latest reading is worth less, and so it is under a low sun.
        "index gap x variability": latest_gap * variability,
        "index trend x variability": (latest - lately) * variability,
        "4h gap x 12h variability": lately_gap * (target["change 12h"] - 0.3),
        "index gap x sunlight now": latest_gap * (sun["sunlight now"] - 0.5),
        "index gap x sunlight": latest_gap * (sun["sunlight"] - 0.5),
        "4h gap x sunlight": lately_gap * (sun["sunlight"] - 0.5),
        "4h gap x hour": lately_gap * (sun["hour"] - 12),
    }


def forecast_curves(sun: Columns, target: Columns, forecast: Columns) -> Columns:
    """As `curves`, for a forecast that follows the sun."""
    index, lately_gap = forecast["around 1h"], target["4h"] - sun["usual"]
    return {
        "low forecast": np.minimum(index, 0.5),
        "high forecast": np.maximum(index, 0.9),
        "forecast x 4h gap": (index - 0.8) * lately_gap,
        "4h gap x forecast change": lately_gap * np.abs(index - forecast["past 4h"]),
        "forecast x hour": (index - 0.8) * (sun["hour"] - 12),
        "forecast x usual": (index - 0.8) * (forecast["usual"] - 0.8),
    }


def _sun_readings(history: History, source: Input) -> Columns:
    sky, issues = source.sky(history), np.arange(len(history) + 1)
    index, expected = sky.indices["lag0"], take(sky.expected_output, issues - 1)
    last = history.values(f"{source.variable}:last") / source.scale
    # The newest reading lies about a third of a row after the middle, where the sun has moved on.
    sun_moved = (sky.envelope.shape(issues, issues) - expected) * index / 3
    two, three = rows_in(history, 2), rows_in(history, 3)
    clear = trailing_sum(sky.clear, two) + sky.low_light_floor
    spread = trailing_sum(sky.spread, two) / sky.size / clear
    return {
        **sky.indices,
        **{f"change {name}": np.sqrt(change) for name, change in sky.changes.items()},
        "last": sky.in_last_row(take(last - sky.values, issues - 1) / sky.size - sun_moved),
        "spread": np.sqrt(sky.within_interval_spread),
        "spread 2h": np.where(np.isnan(sky.indices["2h"]), np.nan, np.sqrt(spread)),
        "highest 3h": trailing_max(index[1:], three),
        "lowest 3h": -trailing_max(-index[1:], three),
    }


def _weather_readings(history: History, source: Input) -> Columns:
    values, rows = source.past(history), np.arange(len(history))
    unusual = values - _usual(history, values, Pairs(rows, rows))
    before = np.arange(len(history) + 1) - 1
    now = take(values, before)
    last, spread = (
        take(history.values(f"{source.variable}:{part}"), before) / source.scale
        for part in ("last", "spread")
    )
    return {
        "now": now,
        "last": last - now,
        "spread": spread,
        "over 2h": now - trailing_mean(values, rows_in(history, 2)),
        "over 24h": now - trailing_mean(values, rows_in(history, 24)),
        "unusual": take(unusual, before),
        "unusual 12h": trailing_mean(unusual, rows_in(history, 12)),
    }


def _sun_forecast(history: History, source: Input, pairs: Pairs) -> Columns:
    sky, issues = source.sky(history), pairs.issues
    rows = _around(history, pairs, (0, -0.5, 0.5, -1, 1, -2, 2))
    values = history.known_ahead(source.variable, issues, rows) / source.scale
    clear = sky.reference(issues[:, None], rows)
    missing = np.isnan(values[:, 0])
    counted = np.isfinite(values) & (clear > 0)

    def index(reference: Floats, count: int) -> Floats:
        # In dim light it is mixed with 0.7, a usual index.
        total, full = (np.where(counted, x, 0)[:, :count].sum(axis=1) for x in (values, reference))
        return np.where(missing, np.nan, np.clip((total + 0.02 * 0.7) / (full + 0.02), 0, 1.6))

    past = {name: sky.indices[name][issues] for name in ("240h", "24h", "4h", "lag0")}
    return {
        "then": index(clear, 1),
        "around 1h": index(clear, 3),
        "around 4h": index(clear, 7),
        "of sunlight": index(sky.envelope.days.sunlight_at(rows), 3),
        "change": index(clear, 3) - past["lag0"],
        "usual": np.where(
            missing, np.nan, sky.envelope.relative(sky.envelope.usual, issues, pairs.rows)
        ),
        **{f"past {name}": values for name, values in past.items()},
    }


def _weather_forecast(history: History, source: Input, pairs: Pairs) -> Columns:
    past = source.past(history)
    rows = _around(history, pairs, (0, -1, 1))
    then, before, after = history.known_ahead(source.variable, pairs.issues, rows).T / source.scale
    return {
        "then": then,
        "slope": after - before,
        "change": then - take(past, pairs.issues - 1),
        "over 24h": then - trailing_mean(past, rows_in(history, 24))[pairs.issues],
        "unusual": then - _usual(history, past, pairs),
    }


def _around(history: History, pairs: Pairs, hours: tuple[float, ...]) -> Rows:
    """Rows some hours from each pair's, within the horizon: a live history ends there."""
    offsets = [int(np.sign(h)) * rows_in(history, abs(h)) for h in hours]
    return np.clip(pairs.rows[:, None] + offsets, 0, pairs.issues[:, None] + history.horizon - 1)


def _days_before(history: History, pairs: Pairs, days: int) -> Rows:
    """Each pair's time of day on the last days before its issue, shaped (days, pairs)."""
    per_day = history.site.grid.per_day
    return pairs.rows - per_day * ((pairs.steps - 1) // per_day + 1 + np.arange(days)[:, None])


def _usual(history: History, values: Floats, pairs: Pairs) -> Floats:
    return known_mean(take(values, _days_before(history, pairs, _USUAL_DAYS)), axis=0)
