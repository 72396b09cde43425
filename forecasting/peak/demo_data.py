"""A generated power system for the demo: monthly peaks that follow the seasons and the economy."""

from pathlib import Path

import numpy as np
import pandas as pd

from .months import YEAR

_FIRST_YEAR, _YEARS, _SCENARIO_YEARS = 2010, 15, 3
# Log demand around the year's level, with the hot season from March to May.
_SEASON = np.array([-8, -3, 4, 8, 7, 3, 1, 1, 0, -1, -4, -8]) / 100


def write(folder: Path) -> None:
    """Write the files that the demo's site file reads. They are the same every time."""
    random = np.random.default_rng(2013)
    folder.mkdir(parents=True, exist_ok=True)
    months = pd.date_range(f"{_FIRST_YEAR}-01-01", periods=_YEARS * YEAR, freq="MS")
    years = _FIRST_YEAR + np.arange(_YEARS + _SCENARIO_YEARS)

    economy = np.cumsum(random.normal(0.035 / YEAR, 0.006, len(months)))
    weather = np.convolve(random.normal(0, 0.013, len(months) + 2), [1, 0.5, 0.25], "valid")
    peak_mw = 20_000 * np.exp(0.8 * economy + np.tile(_SEASON, _YEARS) + weather)
    gdp = 300 * np.exp(economy).reshape(_YEARS, YEAR).mean(axis=1)
    scenario = gdp[-1] * 1.03 ** np.arange(1, _SCENARIO_YEARS + 1)

    tables = {
        "generated_peaks.csv": {"month": months, "peak_mw": peak_mw.round()},
        "generated_gdp.csv": {"year": years[:_YEARS], "gdp": gdp.round(1)},
        "generated_gdp_scenario.csv": {"year": years[_YEARS:], "gdp": scenario.round(1)},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, index=False)
