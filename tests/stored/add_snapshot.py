"""Store each model whose `state_version` has no snapshot yet, tiny, with its data and forecast.

    python tests/stored/add_snapshot.py NAME

A snapshot is never rewritten: it stands for what users stored with a release.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.models.table import to_csv
from fahsai.forecasting.site import load_site
from fahsai.servers.session import flow_session

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "support"))
from made_sites import solar_readings, write_site, write_solar  # noqa: E402
from released import models_without_snapshot  # noqa: E402

TINY = {
    "n_estimators": 2,
    "max_rows": 1000,
    "layers": 2,
    "width": 8,
    "extra_trees": 2,
    "boosting_rounds": 5,
    "members": 2,
    "units": 8,
}
ROWS = {"solar": 96 * 19 + 44, "load": 24 * 30, "peak": 12 * 9}
TEST_FROM = {"solar": "2023-03-08", "load": "2024-01-25", "peak": "2018-01-01"}


def write_small_site(kind, folder):
    if kind == "solar":
        return write_solar(folder, solar_readings(20)[: ROWS[kind]], horizon=3)
    path = write_site(kind, folder)
    for source in load_site(path).sources:
        lines = (folder / source.path).read_text().splitlines(keepends=True)
        (folder / source.path).write_text(
            "".join(lines[: 1 + ROWS[kind] + 24 * bool(source.forecasts)])
        )
    content = yaml.safe_load(path.read_text()) | {"horizon": 3}
    path.write_text(yaml.safe_dump(content))
    return path


def add(kind, folder, workspace):
    from fahsai import flows

    path = write_small_site(kind, folder)
    site = load_site(path)
    models = {
        name: {
            key: TINY[key]
            for key in TINY
            if key in kind_of(site).forecaster_class(name).Params.model_fields
        }
        for name in models_without_snapshot(kind)
    }
    if not models:
        return shutil.rmtree(folder)
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"models": models}))
    result = flows.train(path, workspace, tune="none", test_from=TEST_FROM[kind])
    assert not result.failures, result.failures
    flows.forecast(path, workspace)
    forecasts = pd.concat(flows.forecast(path, workspace, model=name) for name in models)
    (folder / "expected.csv").write_text(to_csv(forecasts))
    bulky = shutil.ignore_patterns(
        "cache", "locks", "*.html", "backtest.parquet", "cleaned.parquet"
    )
    shutil.copytree(
        workspace / "sites" / site.name, folder / "workspace" / "sites" / site.name, ignore=bulky
    )
    shutil.copy(workspace / "workspace.json", folder / "workspace")


if __name__ == "__main__":
    snapshot = HERE / sys.argv[1]
    snapshot.mkdir()
    with tempfile.TemporaryDirectory() as name, flow_session(Path(name)) as opened:
        for kind in ROWS:
            add(kind, snapshot / kind, opened.root)
