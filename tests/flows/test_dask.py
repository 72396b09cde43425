"""A fleet on a real Dask scheduler with two workers."""

import shutil

import pandas as pd
import pytest
from made_sites import solar_readings, write_solar
from stores import champion_version

from fahsai import flows

distributed = pytest.importorskip("distributed")
pytest.importorskip("prefect_dask")


def test_dask_gives_the_results_of_a_local_run(prefect_server, tmp_path, workspace):
    sites = [
        write_solar(tmp_path / n, solar_readings(25, seed), name=n) for seed, n in enumerate("ab")
    ]
    sites.append(write_solar(tmp_path / "c", solar_readings(2), name="c"))
    local = shutil.copytree(workspace, tmp_path / "local")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        spread = flows.train_fleet(
            sites, workspace, ["xgboost"], "none", dask=cluster.scheduler_address
        )
    here = flows.train_fleet(sites, local, ["xgboost"], "none")
    assert spread.failed == here.failed
    assert list(spread.failed) == sites[2:]
    for one, other in zip(spread.trained, here.trained, strict=True):
        backtests = (pd.read_parquet(r.report.with_name("backtest.parquet")) for r in (one, other))
        pd.testing.assert_frame_equal(*backtests)
        assert champion_version(workspace, one.site) == "1-xgboost-refit"
