"""`blend` on a short history: python -m benchmarks.solar.cold_start DATA

For dates across each plant's last year, it keeps only the last days before the date, trains as
`fahsai train --test-from` does, and scores the next ten days. The RMSE is set against that of
`blend` fitted on all the earlier history, on the same rows.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.support.solar_sites import PLANTS, prepared, rms
from fahsai.forecasting.data.history import History
from fahsai.forecasting.data.readings import Readings
from fahsai.forecasting.data.splits import usable_days
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import table_scores
from fahsai.forecasting.solar.kind import KIND
from fahsai.forecasting.training.fitting import fit_validated, refit

HISTORY_DAYS = (3, 15)
TEST_DAYS, LEAST_FULL_DAYS = 10, 90


def compared(
    whole: History, readings: Readings, days: pd.DatetimeIndex, at: int
) -> dict[str, float]:
    """The scores of a test period that begins on `days[at]`."""
    site, start, end = whole.site, days[at], days[at + TEST_DAYS]
    model = refit("blend", {}, whole.until(start), PastForecasts.empty(whole.horizon))
    full = model.backtest(whole.until(end), start)[0]
    scores = {"all: NRMSE": table_scores(full, KIND.scale(site))["nrmse"]}
    for count in HISTORY_DAYS:
        history = KIND.prepare(site, readings, days[at - count], end)
        model = fit_validated("blend", {}, history, KIND.split(history, start)).model
        table = model.backtest(history, start)[0]
        both = table.merge(full[["start", "step", "forecast"]], on=["start", "step"])
        short, long = (rms(both[f"forecast_{side}"] - both["observed"]) for side in "xy")
        scores |= {
            f"{count}: ratio": short / long,
            f"{count}: coverage": table_scores(table, KIND.scale(site))["coverage_90"],
            f"{count}: bias": 100 * (table["forecast"].sum() / table["observed"].sum() - 1),
        }
    return scores


def main(options: argparse.Namespace) -> None:
    lines = {}
    for name in options.sites:
        whole, _ = prepared(options.data, name)
        days, readings = usable_days(whole), read_sources(whole.site)
        last = len(days) - TEST_DAYS - 1
        first = max(LEAST_FULL_DAYS, last - 365 + 365 // options.dates)
        for at in np.linspace(first, last, options.dates).astype(int):
            date = f"{days[at].tz_convert(whole.site.timezone):%Y-%m-%d}"
            lines[name, date] = compared(whole, readings, days, at)
    table = pd.DataFrame(lines).T
    plants = table.groupby(level=0, sort=False).mean()
    for part in (table, plants, plants.mean()):
        print(part.round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds solar/SITE/site.yaml")
    parser.add_argument("--sites", nargs="*", choices=PLANTS, default=PLANTS)
    parser.add_argument("--dates", type=int, default=3, help="for each plant")
    with threadpool_limits(1):
        main(parser.parse_args())
