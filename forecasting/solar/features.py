"""The feature table of a solar site."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..base.arrays import Floats, Rows
from ..base.state import State
from ..data.history import History
from ..models.features import Columns, FeatureSet, latest_in_cycle
from ..site import Site
from ..site.workbench import FeatureSettings
from .checks.shifts import at_present_level
from .physics.clear_sky import ClearSky
from .physics.envelope import Envelope
from .physics.limits import STANDARD_IRRADIANCE, full_scale
from .study.clear_sky_fit import rank_clear_skies
from .study.features import FilledLight, feature_lookback, per_mille, usual_index

WINDOW_STEPS = 8
_FEW_HOURS = pd.Timedelta(hours=6)
_USUAL_INDEX = 0.6  # of a clear sky, for a gap that no nearby day can fill
_PERSISTENCE_HOURS = 3.0  # over which an unusual sky fades
_NEIGHBOURS = pd.Timedelta(minutes=90)  # forecast clouds come this much early or late
_LOW_LIGHT = 0.05  # of full scale; it keeps ratios small at dawn and dusk


def is_intraday(history: History) -> bool:
    """Whether the furthest step is only a few hours after the last reading."""
    return history.horizon * history.site.grid.length <= _FEW_HOURS


@dataclass(frozen=True)
class SolarFeatures(FeatureSet):
    kind = "solar"
    all_groups = (
        *("lags", "ema", "yesterday", "daily_ema", "window", "envelope", "persistence"),
        *("clear_sky", "zenith", "solar_time", "lead", "other_readings", "weather"),
    )

    sky: ClearSky
    usual: dict[str, float]  # by lagged variable, its clear-sky index where a gap cannot be filled
    units: dict[str, float]  # by lagged variable, its columns' unit per thousandth of full scale

    @classmethod
    def _of(cls, history: History, settings: FeatureSettings, **parts: Any) -> Self:
        daylight, site = _daylight(history), history.site
        lit = (
            site.target != "irradiance" and np.isfinite(history.truth("irradiance")[daylight]).any()
        )
        lagged = [site.target, "irradiance"] if lit else [site.target]
        sky, usual = ClearSky(), dict.fromkeys(lagged, _USUAL_INDEX)
        if settings.fit_clear_sky:
            sky = rank_clear_skies(history).best
            usual = {name: usual_index(at_present_level(history), name, sky) for name in lagged}
        return super()._of(
            history,
            settings,
            groups=[group for group in cls.all_groups if group != "window" or is_intraday(history)],
            lagged=lagged,
            sky=sky,
            usual=usual,
            units={name: 1 / per_mille(history, name) for name in lagged},
        )

    def state(self) -> State:
        return super().state() | {"sky": asdict(self.sky)}

    @classmethod
    def restored(cls, state: State) -> Self:
        return super().restored(state | {"sky": ClearSky(**state["sky"])})

    def most_pairs(self, history: History) -> int:
        return 120_000 if is_intraday(history) else super().most_pairs(history)

    def learnable(self, history: History) -> NDArray[np.bool_]:
        return _daylight(history) & np.isfinite([history.truth(v) for v in self.lagged]).any(axis=0)

    def as_learned(self, history: History) -> History:
        return history.memo("at present level", lambda: at_present_level(history))

    def target_scale(self, history: History, variable: str) -> float:
        return per_mille(history, variable)

    def lookback(self, site: Site) -> pd.Timedelta:
        return feature_lookback(site.grid.length, max(self.settings.lags, self.ema_rows))

    def past(self, history: History, variable: str, issues: Rows, rows: Rows) -> Floats:
        return self._light(history).past(variable, issues, rows) * self.units[variable]

    def _light(self, history: History) -> FilledLight:
        key = "filled light", self.sky, *self.usual.items()
        return history.memo(key, lambda: FilledLight(history, self.sky, self.usual))

    def _day_before(self, history: History, variable: str, issues: Rows, rows: Rows) -> Floats:
        latest = latest_in_cycle(issues[:, None], rows, history.site.grid.per_day)
        return self.past(history, variable, issues, latest)

    def _yesterday(self, history: History, issues: Rows, rows: Rows) -> Columns:
        for name in self.lagged:
            yield f"{name}_yesterday", self._day_before(history, name, issues, rows[:, None])[:, 0]

    def _daily_ema(self, history: History, issues: Rows, rows: Rows) -> Columns:
        light, newest = self._light(history), self.settings.daily_ema
        for name in self.lagged:
            means = light.daily_ema(name, issues, rows[:, None], newest)
            yield f"{name}_daily_ema", means[:, 0] * self.units[name]

    def _window(self, history: History, issues: Rows, rows: Rows) -> Columns:
        """Yesterday and the clear sky at the first eight steps, or the eight up to a later one."""
        width = min(WINDOW_STEPS, history.horizon)
        window = np.maximum(issues, rows - width + 1)[:, None] + np.arange(width)
        parts = {
            f"{v}_yesterday": self._day_before(history, v, issues, window) for v in self.lagged
        }
        if "yesterday" not in self.groups:
            parts = {}
        if "clear_sky" in self.groups:
            parts["clear_sky"] = self._light(history).clear[window]
        for name, values in parts.items():
            yield from ((f"{name}_window{n}", column) for n, column in enumerate(values.T, 1))

    def _envelope(self, history: History, issues: Rows, rows: Rows) -> Columns:
        for name in self.lagged:
            bright, usual = _bright_and_usual(history, name, issues, rows)
            yield f"{name}_clear_day", bright
            yield f"{name}_usual", usual

    def _persistence(self, history: History, issues: Rows, rows: Rows) -> Columns:
        """How far above the usual the row is, if the last reading's excess fades with the lead."""
        last = np.maximum(issues - 1, 0)
        hours = (rows - issues) * 24 / history.site.grid.per_day
        for name in self.lagged:
            bright, usual = _bright_and_usual(history, name, issues, last)
            excess = self._recent(history, name, issues, 1)[:, 0] - usual
            share = excess / (bright + _LOW_LIGHT * full_scale(history.site, name))
            later = _bright_and_usual(history, name, issues, rows)[0]
            yield f"{name}_persistence", share * later * np.exp(-hours / _PERSISTENCE_HOURS)

    def _clear_sky(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "clear_sky", self._light(history).clear[rows]

    def _zenith(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "cos_zenith", history.calendar["cos_zenith"].to_numpy()[rows]

    def _solar_time(self, history: History, issues: Rows, rows: Rows) -> Columns:
        yield "solar_hour", history.calendar["solar_hour"].to_numpy()[rows]

    def _weather(self, history: History, issues: Rows, rows: Rows) -> Columns:
        columns = dict(super()._weather(history, issues, rows))
        if "irradiance" in self.ahead:
            reach, clear = history.site.grid.count(_NEIGHBOURS), self._light(history).clear
            # A live forecast has no weather beyond its horizon.
            later = np.minimum(rows + reach, issues + history.horizon - 1)
            around = np.column_stack([np.maximum(rows - reach, 0), rows, later])
            forecast = history.known_ahead("irradiance", issues, around)
            forecast = np.where(np.isnan(forecast), _USUAL_INDEX * clear[around], forecast)
            low_light = _LOW_LIGHT * STANDARD_IRRADIANCE
            index = forecast.sum(axis=1) / (clear[around].sum(axis=1) + low_light)
            columns |= {"irradiance_forecast": forecast[:, 1], "irradiance_forecast_index": index}
            if "envelope" in self.groups:
                for name in self.lagged:
                    bright = _bright_and_usual(history, name, issues, rows)[0]
                    columns[f"{name}_from_forecast"] = index * bright
        yield from columns.items()


def _daylight(history: History) -> NDArray[np.bool_]:
    return history.calendar["upper"].to_numpy()[: len(history)] > 0


def _bright_and_usual(
    history: History, name: str, issues: Rows, rows: Rows
) -> tuple[Floats, Floats]:
    """What a variable gave at each row's time on the clearest recent days, and on average."""
    scale = full_scale(history.site, name)
    envelope = history.memo(
        ("envelope", name), lambda: Envelope(history, history.values(name) / scale)
    )
    days, sunlight = envelope.days, scale * envelope.days.sunlight_at(rows)
    bright, usual = (days.read(table, issues, rows) for table in (envelope.bright, envelope.usual))
    return bright * sunlight, usual * sunlight
