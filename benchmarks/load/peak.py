"""Score the peak models from rolling origins: python -m benchmarks.load.peak DATA [MODEL...]

Each origin gets a fit of its own with default parameters, and one forecast of up to 24 months.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from fahsai.forecasting.data.history import History
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.model import PastForecasts
from fahsai.forecasting.peak.kind import KIND
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.scoring.metrics import table_scores
from fahsai.forecasting.site import Site, load_site, make_site
from fahsai.forecasting.training.fitting import refit

JANUARIES = {"thailand": (2011, 2014, 2017, 2023), "spain": (2022, 2023, 2024)}
FIRST_ORIGIN, ORIGIN_STEP = 48, 5  # months; the step visits every time of year


def as_peak_site(load: Site) -> Site:
    """An hourly load site, read for its monthly peaks."""
    source = load.sources[0]
    content = {
        "path": source.path,
        "label": source.label,
        "columns": {"demand": source.columns["load"]},
        "units": {"demand": source.units["load"]},
    }
    site = {"name": load.name, "kind": "peak", "timezone": load.timezone, "sources": [content]}
    return make_site(site, load.path)


def prepare(site: Site) -> History:
    return kind_of(site).prepare(site, read_sources(site))


def forecast_from(name: str, history: History, row: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The months' forecasts and the peaks of the years wholly ahead, with what was observed."""
    model = refit(name, {}, history.until(history.edges[row]), PastForecasts.empty(history.horizon))
    issue = np.array([row])
    table = model.forecast(history, issue).assign(observed=history.observed(issue).ravel())
    peaks = model.forecaster.supplements(history, row)["yearly_peak"].query("months_forecast == 12")
    highest = table.groupby(table["start"].dt.year)["observed"].max(skipna=False)
    peaks = peaks.assign(observed=peaks["year"].map(highest))
    return table.dropna(subset="observed"), peaks.dropna(subset="observed")


def report(label: str, history: History, rows: list[int], models: list[str]) -> None:
    print(f"\n{label}, {len(rows)} origins")
    for name in models:
        started = time.process_time()
        tables, peaks = zip(*(forecast_from(name, history, row) for row in rows), strict=True)
        seconds = (time.process_time() - started) / len(rows)
        scores = table_scores(pd.concat(tables), None)
        line = f"  {name:15}{scores['mape']:6.2f}{scores['coverage_90']:6.0f}"
        line += f"{scores['interval_score']:7.1f}"
        line += f"{table_scores(pd.concat(peaks), None)['coverage_90']:6.0f}{seconds:7.2f} s"
        if len(rows) < 5:
            line += "   " + " ".join(f"{table_scores(t, None)['mape']:.2f}" for t in tables)
        print(line, flush=True)


def main(folder: Path, models: list[str]) -> None:
    print("Columns: MAPE, 90 % coverage, interval score and 90 % coverage of yearly peaks [%];")
    print("CPU time per origin; MAPE of each origin where they are few.")
    histories = {name: prepare(load_site(folder / "peak" / f"{name}.yaml")) for name in JANUARIES}
    for name, years in JANUARIES.items():
        history = histories[name]
        times = [pd.Timestamp(year, 1, 1, tz=history.site.timezone) for year in years]
        report(f"{name} {years}", history, [history.row_at(t) for t in times], models)
    histories["aep"] = prepare(as_peak_site(load_site(folder / "load" / "pjm" / "aep.yaml")))
    for name, history in histories.items():
        rows = range(FIRST_ORIGIN, len(history) - history.horizon + 1, ORIGIN_STEP)
        report(f"{name}, rolling", history, list(rows), models)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with threadpool_limits(1):
        main(Path(sys.argv[1]), sys.argv[2:] or list(KIND.models))
