"""The public sites of the solar benchmarks, and where each one's test period begins."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from fahsai.forecasting.base.grid import parse_time
from fahsai.forecasting.data.history import History
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site
from fahsai.forecasting.solar.kind import KIND

PLANTS = {
    "bangkok": "2024-03-01",
    "hebei-07": "2019-04-01",
    "devon": "2019-07-01",
    "campo-grande": "2020-02-10",
    "vermont": "2022-09-01",
    "trondheim": "2023-03-01",
    "gefcom": "2013-04-01",
}
THAI_STATIONS = dict.fromkeys(("chiang-rai", "khon-kaen", "phuket"), "2023-09-01")
SURFRAD_STATIONS = dict.fromkeys(("bon", "dra", "tbl"), "2024-01-01")
TEST_FROM = PLANTS | THAI_STATIONS | SURFRAD_STATIONS


def prepared(data: Path, name: str, **keys: Any) -> tuple[History, pd.Timestamp]:
    """A site's whole history and the start of its test period. `keys` replace the site file's."""
    path = data / "solar" / name / "site.yaml"
    if name not in PLANTS:
        path = next(data.glob(f"irradiance/*/{name}.yaml"))
    site = make_site(yaml.safe_load(path.read_text("utf-8")) | keys, path.resolve())
    history = KIND.prepare(site, read_sources(site))
    return history, parse_time(TEST_FROM[name], site.timezone, "test from")


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(values**2)))
