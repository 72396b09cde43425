"""A made-up feeder in Bangkok for the demo, with cooling, holidays and a few faults."""

from pathlib import Path

import holidays
import numpy as np
import pandas as pd

from ..base.arrays import Floats

_DAYS = 150


def write(folder: Path) -> None:
    """Write the meter's export and a weather forecast, the same ones every time."""
    random = np.random.default_rng(2024)
    times = pd.date_range("2024-01-01", periods=24 * (_DAYS + 1), freq="h", name="Time")
    hour, day = times.hour.to_numpy() + 0.5, np.arange(len(times)) / 24
    temperature = 27 + 4 * np.sin(np.pi * day / 220) + 4 * np.cos(np.pi * (hour - 15) / 12)
    temperature += _correlated_noise(random, len(times), hours=40, size=1.8)

    closed = pd.DatetimeIndex(list(holidays.country_holidays("TH", years=2024)))
    working = (times.day_of_week < 5) & ~times.normalize().isin(closed)
    offices = np.where(working, 330, 70) * (_bump(hour, 10.5, 2.2) + _bump(hour, 14.8, 2.2))
    homes = 90 * _bump(hour, 7, 1.2) + 240 * _bump(hour, 20.5, 2.0)
    cooling = 22 * np.maximum(pd.Series(temperature).ewm(halflife=1.5).mean().to_numpy() - 24, 0)
    load = (520 + offices + homes + cooling) * (1 + _correlated_noise(random, len(times), 8, 0.02))
    load[24 * 33 + 14], load[24 * 58 + 3] = 0.0, 9999.0

    meter = pd.DataFrame({"Load (kW)": load, "Air (C)": temperature}, index=times).iloc[:-24]
    meter = meter.drop(times[24 * 71 + 9 : 24 * 71 + 15])
    forecast = temperature + _correlated_noise(random, len(times), hours=12, size=0.6)
    folder.mkdir(parents=True, exist_ok=True)
    meter.round(1).to_csv(folder / "generated_meter.csv")
    pd.Series(forecast, times, name="Air (C)").round(1).to_csv(folder / "generated_weather.csv")


def _bump(hour: Floats, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * (((hour - centre + 12) % 24 - 12) / width) ** 2)


def _correlated_noise(random: np.random.Generator, count: int, hours: float, size: float) -> Floats:
    """Noise with a standard deviation of `size` whose correlation decays over `hours`."""
    memory = np.exp(-np.arange(int(6 * hours)) / hours)
    shocks = random.standard_normal(count + len(memory) - 1)
    return size * np.convolve(shocks, memory / np.linalg.norm(memory), "valid")
