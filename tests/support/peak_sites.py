"""Made-up monthly series, as files and as histories."""

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.peak.kind import KIND
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site

ZONE = "Europe/Madrid"
SEASON = np.array([8, 5, 0, -8, -10, 0, 9, 4, -1, -9, -1, 3]) / 100


def months(values, start="2010-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS"), float)


def years(values, start=2010):
    return pd.Series(values, range(start, start + len(values)), float)


def demand(count, growth=0.02, noise=0.01, seed=0):
    """1,000 MW from January 2010, with a season and growth [log units a year]."""
    rows = np.arange(count)
    errors = np.random.default_rng(seed).normal(0, noise, count)
    return months(1000 * np.exp(growth * rows / 12 + SEASON[rows % 12] + errors))


def history_of(folder, series, gdp=None, scenario=None, **keys):
    """Write the files and read them back. A scenario may be a frame with a column `issued`."""
    sources = []
    for name, table, role in (
        ("demand", series, "columns"),
        ("gdp", gdp, "columns"),
        ("gdp", scenario, "forecasts"),
    ):
        if table is None:
            continue
        table = table if isinstance(table, pd.DataFrame) else table.to_frame("value")
        path = f"{name}_{role}.csv"
        table.to_csv(folder / path, index_label="time")
        sources.append({"path": path, "label": "start", "time": "time", role: {name: "value"}})
        if "issued" in table:
            sources[-1]["issue_time"] = "issued"
    sources[0]["units"] = {"demand": "MW"}
    content = {"name": "grid", "kind": "peak", "timezone": ZONE, "sources": sources, **keys}
    (folder / "site.yaml").write_text(yaml.safe_dump(content))
    site = load_site(folder / "site.yaml")
    return KIND.prepare(site, read_sources(site))


def local(text):
    return pd.Timestamp(text, tz=ZONE)


def fitted(name, history, **params):
    forecaster = KIND.forecaster(name, params)
    forecaster.fit(history)
    return forecaster
