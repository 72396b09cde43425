"""The figures of docs/field.md: python -m benchmarks.solar.field DATA PART [--validation]

PART is `energy`, `delay`, `stale`, `curtailment` or `limit`. With --validation, the test periods
are cut off and the days before them are scored instead.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.base.grid import local_midnights, parse_time
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.live.fallback import fallback_model
from fahsai.forecasting.live.issuing import answer
from fahsai.forecasting.models.energy import daily_energy
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import Model
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import Site, make_site
from fahsai.forecasting.training.fitting import fit_validated

TEST_FROM = {
    "solar/bangkok": "2024-03-01",
    "solar/hebei-07": "2019-04-01",
    "solar/devon": "2019-07-01",
    "solar/campo-grande": "2020-02-10",
    "solar/vermont": "2022-09-01",
    "solar/trondheim": "2023-03-01",
    "solar/gefcom": "2013-04-01",
    "load/devon": "2019-07-01",
    "load/isone": "2006-01-01",
}
README_PLANTS = list(TEST_FROM)[:3]
HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def site_of(name: str, delay: str | None = None, **keys: Any) -> Site:
    path = Path(sys.argv[1]) / name / "site.yaml"
    content = yaml.safe_load(path.read_bytes())
    for source in content["sources"]:
        source["delay"] = delay if source.get("columns") else source.get("delay")
    return make_site(content | keys, path)


@cache
def period(name: str) -> tuple[Readings, pd.Timestamp]:
    """A site's readings, up to a year into its test period, and when that begins."""
    site = site_of(name)
    readings, start = read_sources(site), parse_time(TEST_FROM[name], site.timezone, "test from")
    if "--validation" in sys.argv:
        kind = kind_of(site)
        split = kind.split(kind.prepare(site, readings), start)
        return readings.between(None, start), split.validation_start
    return readings.between(None, start + 365 * DAY), start


def trained(site: Site, readings: Readings, start: pd.Timestamp) -> tuple[Model, History]:
    kind = kind_of(site)
    history = kind.prepare(site, readings)
    return fit_validated(kind.preferred, {}, history, kind.split(history, start)).model, history


def scores(table: pd.DataFrame, site: Site) -> str:
    table = table.dropna(subset="observed")
    error = np.sqrt(((table["forecast"] - table["observed"]) ** 2).mean())
    covered = table["observed"].between(table["q05"], table["q95"]).mean()
    return f"NRMSE {100 * error / kind_of(site).scale(site):.2f}, covers {100 * covered:.1f}"


def _daily_energies(model: Model, history: History) -> Iterator[pd.DataFrame]:
    """The energy table of each issue time. An online model is run as it is live, for 100 days."""
    issues = history.issues(model.clock, history.end)
    if model.forecaster.online:
        readings = period(f"{history.site.kind}/{history.site.folder.name}")[0]
        for time in history.edges[issues[:100]]:
            seen = model.history_for(history.site, readings, time)
            model = model.advanced(seen)
            yield answer(model, seen).supplements["energy"]
        return
    past = model.past_forecasts.then(model.backtest(history, model.clock)[1])
    for time, rows in model.forecast(history, issues).groupby("issue_time"):
        yield daily_energy(replace(model, past_forecasts=past, clock=time), history, rows)


def energy() -> None:
    """Tomorrow's total from a forecast at 10:00, on the days that were measured in full."""
    covered = []
    for name in TEST_FROM:
        site = site_of(name, resolution="1h", horizon="48h", issue_times=["10:00"])
        model, history = trained(site, *period(name))
        days = local_midnights(history.measured.index, site.timezone).tz_convert(site.timezone)
        totals = pd.Series(history.truth()).groupby(days.strftime("%Y-%m-%d")).sum(skipna=False)
        inside = [
            [day.q05 <= total <= day.q95, day.q25 <= total <= day.q75]
            for day in (energies.iloc[1] for energies in _daily_energies(model, history))
            if day["day"] < totals.index[-1] and np.isfinite(total := totals[day["day"]])
        ]
        covered.append(100 * np.mean(inside, axis=0))
        print(f"{name}: {len(inside)} days, 90 % and 50 % bands {covered[-1].round(1)}", flush=True)
    print(f"mean: {np.mean(covered, axis=0).round(1)}")


def delay() -> None:
    for given in (None, "20min", "daily 06:00"):
        site = site_of("solar/hebei-07", given)
        model, history = trained(site, *period("solar/hebei-07"))
        print(f"{given}: {scores(model.backtest(history, model.clock)[0], site)}", flush=True)


def stale() -> None:
    """Forecasts at noon on every third day, from readings that stopped without a `delay`."""
    site, (readings, start) = site_of("solar/hebei-07"), period("solar/hebei-07")
    model, history = trained(site, readings, start)
    for hours in (4, 36):
        tables: dict[str, list[pd.DataFrame]] = {"champion": [], "fallback": []}
        for time in pd.date_range(start + 60 * HOUR, history.end - DAY, freq="3D"):
            late = replace(readings, measured=readings.between(None, time - hours * HOUR).measured)
            observed = history.observed(np.array([history.row_at(time)]))[0]
            for who, answering in zip(
                tables, (model, fallback_model(site, late, time, True)), strict=True
            ):
                seen = answering.history_for(site, late, time)
                table = answering.forecast(seen, np.array([len(seen)]))
                tables[who].append(table.assign(observed=observed))
        for who, parts in tables.items():
            print(f"{hours} h late, {who}: {scores(pd.concat(parts), site)}", flush=True)


def _capped(readings: Readings, cap: np.ndarray) -> Readings:
    power = readings.measured["power"]
    held = power.assign(value=np.minimum(power["value"], cap))
    return replace(readings, measured={**readings.measured, "power": held})


def curtailment() -> None:
    """From 10:00 to 14:00 on a fifth of the training days, output is held at 15 % of capacity."""
    for name in README_PLANTS:
        site, (readings, start) = site_of(name), period(name)
        power = readings.measured["power"]
        local = power["start"].dt.tz_convert(site.timezone).dt
        held = (local.day_of_year % 5 == 0) & local.hour.between(10, 13) & (power["end"] < start)
        lowered = _capped(readings, np.where(held, 0.15 * kind_of(site).scale(site), np.inf))
        marked = replace(lowered, curtailed=power.loc[held, ["start", "end"]])
        for case, given in {"free": readings, "unmarked": lowered, "marked": marked}.items():
            model, history = trained(site, given, start)
            print(f"{name} {case}: {scores(model.backtest(history, start)[0], site)}", flush=True)


class _WithoutLimits(Model):
    def _output_limit(self, history: History, issues: np.ndarray) -> None:
        return None


def limit() -> None:
    """An undeclared limit at 60 % of the recent peak begins with the test period."""
    for name in README_PLANTS:
        site, (readings, start) = site_of(name), period(name)
        power = readings.measured["power"]
        level = 0.6 * power["value"][power["end"].between(start - 30 * DAY, start)].quantile(0.995)
        limited = _capped(readings, np.where(power["start"] >= start, level, np.inf))
        model, history = trained(site, limited.between(None, start + 60 * DAY), start)
        for finds, used in ((False, _WithoutLimits(**vars(model))), (True, model)):
            table = used.backtest(history, start)[0]
            above = table["q95"][table["issue_time"] >= start + 14 * DAY] > 1.05 * level
            print(f"{name}, searching {finds}: {100 * above.mean():.1f} % above", flush=True)


if __name__ == "__main__":
    {part.__name__: part for part in (energy, delay, stale, curtailment, limit)}[sys.argv[2]]()
