"""Made-up sites and forecasts for the audit's tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.audit.analysis import audit_site
from fahsai.forecasting.audit.forecasts import split_by_model
from fahsai.forecasting.audit.options import AuditOptions
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site

ZONE = "Asia/Bangkok"
SOLAR = {"kind": "solar", "latitude": 13.7, "longitude": 100.5, "capacity": "10 kW"}


def at(text):
    return pd.Timestamp(text, tz=ZONE)


def write_site(folder, values, name="site", **keys):
    """A site file, of a load unless `keys` say otherwise, whose one source is a series in kW."""
    target = "power" if keys.get("kind") == "solar" else "load"
    stamps = [time.isoformat() for time in values.index]
    table = pd.DataFrame({"time": stamps, "kw": values.to_numpy()})
    table.to_csv(folder / f"{name}.csv", index=False)
    source = {"path": f"{name}.csv", "label": "start"}
    source |= {"columns": {target: "kw"}, "units": {target: "kW"}}
    content = {"name": name, "kind": "load", "timezone": ZONE, "sources": [source]} | keys
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
    return folder / f"{name}.yaml"


def history_of(folder, values, **keys):
    site = load_site(write_site(folder, values, **keys))
    return kind_of(site).prepare(site, read_sources(site))


def demand(days, freq="1h", start="2024-03-01", zone=ZONE):
    """A daily cycle around 100 kW, with noise."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=freq, inclusive="left")
    cycle = 20 * np.sin(2 * np.pi * (times.hour + times.minute / 60) / 24)
    return pd.Series(100 + cycle + np.random.default_rng(0).normal(0, 1, len(times)), times).round(
        3
    )


def sunshine(days):
    """A 10 kW plant under passing clouds, every half hour."""
    times = pd.date_range(at("2024-03-01"), periods=48 * days, freq="30min")
    height = np.sin(np.pi * (times.hour + times.minute / 60 - 6.2) / 12)
    clouds = np.random.default_rng(0).uniform(0.7, 1, len(times))
    return pd.Series(8 * np.maximum(height, 0) * clouds, times).round(4)


def issued(values, leads=(0,), length=None, **columns):
    """A long table that gives each value as a forecast at each lead [intervals]."""
    length = pd.Timedelta(length or values.index[1] - values.index[0])
    start = values.index
    return pd.concat(
        [
            pd.DataFrame({"issue_time": start - lead * length, "start": start}).assign(
                end=start + length, forecast=values.to_numpy(), **columns
            )
            for lead in leads
        ],
        ignore_index=True,
    )


def named(table, name="vendor"):
    return split_by_model(table, Path(f"{name}.csv"))


def audited(history, table, **options):
    return audit_site(history, named(table), AuditOptions(**options))
