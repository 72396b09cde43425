import json
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.storage import alerts
from fahsai.forecasting.storage.alerts import AlertLog
from fahsai.forecasting.storage.workspace import SiteFolder


@pytest.fixture
def log(tmp_path):
    return AlertLog(SiteFolder(tmp_path))


def received(log, receiver="mail"):
    changes = []
    log.send(receiver, lambda alert: not changes.append((alert.topic, not alert.cleared)))
    return changes


def test_an_alert_keeps_its_beginning_and_takes_the_newest_text(log):
    log.update({"drift": "First."})
    began = log.read()[0].began
    log.update({"drift": "Second."}, ["drift", "late"])
    log.update({}, ["late"])
    assert [(a.text, a.began, a.cleared) for a in log.read()] == [("Second.", began, None)]


@pytest.mark.parametrize("seed", range(5))
def test_each_receiver_gets_every_change_once_and_in_order(log, seed):
    draw, is_open, expected = random.Random(seed), set(), []
    got = {"mail": [], "chat": []}
    for _ in range(40):
        topic, found = draw.choice("abc"), draw.random() < 0.5
        log.update({topic: "Text."} if found else {}, [topic])
        if found != (topic in is_open):
            is_open ^= {topic}
            expected.append((topic, found))
        if draw.random() < 0.4:
            got[receiver := draw.choice(list(got))].extend(received(log, receiver))
    for receiver, changes in got.items():
        assert changes + received(log, receiver) == expected


def test_a_change_that_was_not_delivered_comes_again(log):
    log.update({"a": "Text.", "b": "Text."})
    log.send("mail", lambda alert: alert.topic == "a")
    assert received(log) == [("b", True)]


def test_writers_at_the_same_time_lose_nothing(log):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: log.update({f"t{number}": "Text."}), range(12)))
    assert len(log.read()) == 12


def test_only_cleared_alerts_are_dropped_when_the_log_is_full(log, monkeypatch):
    monkeypatch.setattr(alerts, "_KEPT_CLEARED", 2)
    for topic in "oabc":
        log.update({topic: "Text."})
        log.update({}, {topic} - {"o"})
    assert [alert.topic for alert in log.read()] == ["o", "b", "c"]


def test_a_damaged_log_is_reported_and_then_set_aside(log, tmp_path):
    (tmp_path / "alerts.json").write_text("{")
    with pytest.raises(StorageError, match="damaged"):
        log.read()
    log.update({"late": "Text."})
    assert len(log.read()) == 1
    assert (tmp_path / "alerts.unreadable.json").read_text() == "{"


def test_the_open_alerts_of_version_0_1_are_taken_over_and_only_failures_are_sent(log, tmp_path):
    (tmp_path / "notes").mkdir()
    stale = {"level": "warning", "topic": "stale_data", "text": "Stale.", "since": None}
    monitor = {"time": "2024-06-20T03:00:00Z", "champion": None, "scores": [], "alerts": [stale]}
    failed = {"jobs": {"train": {"time": "2024-06-21T03:00:00Z", "message": "no file"}}}
    for name, note in {"monitor": monitor, "failures": failed}.items():
        (tmp_path / "notes" / f"{name}.json").write_text(json.dumps({"format_version": 1} | note))
    assert [(alert.text, alert.began.day) for alert in log.read()] == [
        *(("Stale.", 20), ("The last training failed. No file.", 21))
    ]
    assert received(log, "prefect") == [("train_failed", True)]
    log.update({}, ["train_failed"])
    assert [alert.topic for alert in log.read() if not alert.cleared] == ["stale_data"]
