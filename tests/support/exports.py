"""Write a small export and read it back, as the tests of reading do."""

import pandas as pd

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site


def site_for(folder, *sources, zone="UTC", kind="load", **keys):
    """A site whose sources read `load` in kW from the column `kW` of *.csv, unless told else."""
    if kind == "solar":
        keys = {"latitude": 13.7, "longitude": 100.5, "capacity": "8 kW", **keys}
    usual = {"path": "*.csv", "label": "start", "columns": {"load": "kW"}}
    sources = [usual | source for source in sources or [{}]]
    content = {"name": "test", "kind": kind, "timezone": zone, "sources": sources, **keys}
    return make_site(content, folder / "site.yaml")


def read(folder, content, zone="UTC", kind="load", **source):
    """The readings of one file, given as text or bytes."""
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sources(site_for(folder, source, zone=zone, kind=kind))


def log(values, start="2024-03-01", step="1h", header="time,kW", stamp="%Y-%m-%d %H:%M"):
    """CSV text with one row per value; None leaves a row out."""
    times = pd.date_range(start, periods=len(values), freq=step).strftime(stamp)
    rows = [f"{t},{v}\n" for t, v in zip(times, values, strict=True) if v is not None]
    return f"{header}\n{''.join(rows)}"


def channel(readings):
    return next(iter(readings.measured.values()))


def values(readings):
    return channel(readings)["value"].tolist()


def times(readings, column="start", form="%Y-%m-%d %H:%M"):
    """A column of the first channel as text, in UTC."""
    return channel(readings)[column].dt.strftime(form).tolist()


def minutes(readings):
    rows = channel(readings)
    return ((rows["end"] - rows["start"]) / pd.Timedelta(minutes=1)).tolist()


def said(readings, topic):
    return " ".join(finding.text for finding in readings.findings if finding.topic == topic)


def warnings(readings):
    return [finding.text for finding in readings.findings if finding.level != "info"]
