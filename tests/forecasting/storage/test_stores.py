import os
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.models.table import COLUMNS
from fahsai.forecasting.storage.forecasts import ForecastStore, timing
from fahsai.forecasting.storage.trainings import StoredModel, Trainings
from fahsai.forecasting.storage.workspace import SiteFolder, Workspace, claimant, claimed


def issued(time, value, status="ok"):
    time = pd.Timestamp(time, tz="UTC")
    row = dict.fromkeys(COLUMNS, value) | dict.fromkeys(["issue_time", "start", "end"], time)
    return pd.DataFrame([row | {"status": status, "model_version": "1-x", "reason": ""}])


def test_the_newest_forecast_is_replaced_unless_by_a_worse_one_and_older_ones_stay(tmp_path):
    store = ForecastStore(SiteFolder(tmp_path))
    assert store.add(issued("2024-01-01 10:00", 1.0, "fallback"))
    assert store.add(issued("2024-01-01 10:00", 2.0))
    assert not store.add(issued("2024-01-01 10:00", 3.0, "degraded"))
    assert store.add(issued("2024-01-02 09:00", 4.0))
    assert not store.add(issued("2024-01-01 10:00", 5.0))
    assert not store.add(issued("2024-01-01 11:00", 6.0))
    assert store.read("UTC")["forecast"].tolist() == [2, 6, 4]


def three_hours(value, made_at):
    steps = [issued("2024-01-01 10:00", value).assign(step=step) for step in (1, 2, 3)]
    table = pd.concat(steps, ignore_index=True)
    table["start"] += pd.to_timedelta([0, 1, 2], "h")
    return table.assign(made_at=pd.Timestamp(f"2024-01-01 {made_at}", tz="UTC"))


def test_only_rows_made_before_their_interval_are_live_and_a_retry_keeps_them(tmp_path):
    store = ForecastStore(SiteFolder(tmp_path))
    store.add(three_hours(1.0, "10:01"))
    assert timing(store.read("UTC")).tolist() == ["replayed", "live", "live"]
    store.add(three_hours(2.0, "11:30"))
    stored = store.read("Asia/Bangkok")
    assert stored["forecast"].tolist() == [2, 1, 2]
    assert timing(stored).tolist() == ["replayed", "live", "live"]


def test_forecasts_stored_without_the_time_they_were_made_stay_beside_new_ones(tmp_path):
    folder = SiteFolder(tmp_path)
    folder.forecasts.mkdir()
    issued("2024-01-01 09:00", 1.0).to_parquet(folder.forecasts / "2024-01-01.parquet")
    before = pd.Timestamp.now("UTC")
    ForecastStore(folder).add(issued("2024-01-01 10:00", 2.0))
    stored = ForecastStore(folder).read("Europe/Madrid")
    assert timing(stored).tolist() == ["undated", "replayed"]
    assert before <= stored["made_at"][1] <= pd.Timestamp.now("UTC")


def test_pruning_counts_back_from_the_newest_forecast(tmp_path):
    store = ForecastStore(SiteFolder(tmp_path))
    for day in (1, 7, 9):
        store.add(issued(f"2020-01-0{day}", float(day)))
    store.prune(2)
    assert store.read("UTC")["forecast"].tolist() == [7, 9]


def test_a_limit_on_rows_keeps_the_newest_days(tmp_path):
    store = ForecastStore(SiteFolder(tmp_path))
    for day in (1, 7, 9):
        store.add(issued(f"2020-01-0{day}", float(day)))
    assert store.read("UTC", rows=2)["forecast"].tolist() == [7, 9]


def test_a_day_that_is_pruned_while_being_read_is_left_out(tmp_path, monkeypatch):
    store = ForecastStore(SiteFolder(tmp_path))
    for day in (1, 9):
        store.add(issued(f"2020-01-0{day}", float(day)))
    read_parquet = pd.read_parquet

    def after_pruning(path):
        store.prune(2)
        return read_parquet(path)

    monkeypatch.setattr(pd, "read_parquet", after_pruning)
    assert store.read("UTC")["forecast"].tolist() == [9]


def test_retention_spares_the_champion_and_its_predecessor(tmp_path):
    trainings = Trainings(SiteFolder(tmp_path))
    ids = dict.fromkeys(["mlflow_experiment", "mlflow_run", "mlflow_model"], "0")
    for number in range(1, 7):
        trainings.folder(number).mkdir(parents=True)
        if number <= 3:
            trainings.promote(StoredModel(training=number, name="x", fitted_until="2024", **ids))
    assert trainings.expired(keep=1) == [1, 4, 5]
    trainings.remove(1)
    assert [model.training for model in trainings.roll_back()] == [3, 2]
    with pytest.raises(StorageError, match="no previous champion"):
        trainings.roll_back()


def test_a_workspace_from_a_newer_release_is_refused_by_name(tmp_path):
    (tmp_path / "workspace.json").write_text('{"format_version": 99}')
    with pytest.raises(StorageError, match="format version 99"):
        Workspace.open(tmp_path)


def test_a_claim_that_ends_in_order_is_never_taken_for_a_killed_one(tmp_path):
    path = tmp_path / "run.lock"

    def come_and_go():
        for _ in range(200):
            with claimed(path, lambda: pytest.fail("a question was taken for a rival")):
                pass

    with ThreadPoolExecutor() as pool:
        runs, seen = pool.submit(come_and_go), {claimant(path)}
        while not runs.done():
            seen.add(claimant(path))
        runs.result()
    assert "killed" not in seen
    with claimed(path):
        assert claimant(path) == "alive"
    assert claimant(path) == "none"
    path.touch()
    assert claimant(path) == "killed"


def test_a_sweep_takes_abandoned_files_but_not_one_being_written(tmp_path):
    folder = SiteFolder(tmp_path)
    folder.live.mkdir()
    fresh, old = folder.live / ".a.partial", [folder.live / ".b.partial", tmp_path / ".c.partial"]
    for file in (fresh, *old):
        file.touch()
    for file in old:
        os.utime(file, (0, 0))
    Trainings(folder).sweep()
    assert list(tmp_path.rglob("*.partial")) == [fresh]
