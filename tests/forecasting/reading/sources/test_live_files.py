"""Files that are read while their logger is writing them, or just after it was set up anew."""

import numpy as np
import pandas as pd
import pytest
from exports import channel, log, read, said, site_for, values, warnings

from fahsai.forecasting.reading.sources.all_sources import read_sources

pytestmark = pytest.mark.filterwarnings("error")

KWH = {"columns": {"load": "kWh"}}


def meter(lengths, label, counter=False, lost=()):
    """What a steady 12 kW gives in intervals of some minutes each."""
    edges = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.cumsum([0, *lengths]), "min")
    stamps = edges[:-1] if label == "start" else edges[1:]
    amounts = 5000 + np.cumsum(lengths) / 5 if counter else np.array(lengths) / 5
    rows = enumerate(zip(stamps, amounts, strict=True))
    return "time,kWh\n" + "".join(f"{t},{amount}\n" for n, (t, amount) in rows if n not in lost)


@pytest.mark.parametrize("counter", [False, True])
@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(("old", "new"), [(5, 15), (15, 60), (5, 7), (15, 5), (60, 120)])
def test_no_row_is_wrong_while_a_new_interval_shows_itself(tmp_path, old, new, label, counter):
    for count in range(1 + (label == "start"), 9):  # one start alone cannot show a change
        text = meter([old] * 30 + [new] * count, label, counter)
        readings = read(tmp_path, text, label=label, counter={"load": counter}, **KWH)
        found = values(readings)
        assert found == pytest.approx([12] * len(found))
        lacking = 30 + count - counter - len(found)
        assert lacking <= (count if count < 7 else 0)
        if not counter:
            assert bool(said(readings, "unknown_interval")) == bool(lacking)


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(
    "lengths",
    [
        *([5] * 20 + [15] * count + [5] * 20 for count in range(1, 7)),
        [5] * 20 + [10] + [15] * 20,
        [5] * 20 + [15] * 4 + [30] * 20,
        [5] * 20 + [180] + [5] * 20,  # an outage that one row makes up for
        [15] * 2 + [5] * 20,
    ],
)
def test_a_short_spell_of_longer_intervals_makes_no_spike(tmp_path, lengths, label):
    found = values(read(tmp_path, meter(lengths, label), label=label, **KWH))
    assert found == pytest.approx([12] * len(found))
    assert len(found) >= len(lengths) - 5


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("lost", [[10], [10, 12], range(10, 30), range(20, 199)])
def test_lost_rows_cost_no_others(tmp_path, label, lost):
    readings = read(tmp_path, meter([5] * 200, label, lost=lost), label=label, **KWH)
    assert values(readings) == pytest.approx([12] * (200 - len(lost)))
    assert not warnings(readings)


def test_power_is_kept_whatever_its_interval(tmp_path):
    text = meter([5] * 20 + [15] * 3, "end").replace("kWh", "kW")
    assert values(read(tmp_path, text, label="end")) == [1] * 20 + [3] * 3


def test_a_new_file_with_a_few_longer_intervals(tmp_path):
    lines = meter([5] * 20 + [15] * 3, "end").splitlines(keepends=True)
    (tmp_path / "a.csv").write_text("".join(lines[:21]))
    (tmp_path / "b.csv").write_text("".join(lines[:1] + lines[21:]))
    readings = read_sources(site_for(tmp_path, {"label": "end", **KWH}))
    assert values(readings) == pytest.approx([12] * 20)
    assert "3 readings" in said(readings, "unknown_interval")


def test_the_coarse_end_of_a_weather_run(tmp_path):
    rows = [
        f"{run},{run + pd.Timedelta(hours=lead)},{100 if lead <= 12 else 300}\n"
        for run in pd.date_range("2024-03-01", periods=2, freq="6h")
        for lead in (*range(1, 13), 15, 18)
    ]
    keys = {"forecasts": {"irradiance": "G"}, "columns": {}, "issue_time": "run", "label": "end"}
    (tmp_path / "w.txt").write_text("run,time,G (Wh/m2)\n" + "".join(rows))
    (tmp_path / "a.csv").write_text(log([1, 2]))
    readings = read_sources(site_for(tmp_path, {}, {"path": "w.txt", **keys}))
    assert readings.forecasts["irradiance"]["value"].tolist() == [100] * 24


@pytest.mark.parametrize(
    ("cells", "whole"),
    [
        ([0, 5, 50, 300, 4], False),
        ([0, 5, 50, 300, 45], False),
        ([0, 5, 50, 300, 450], True),
        ([0, 5, 50, 300, 150], True),
        ([0, 5, 50, 300, 0], True),
        ([0, -5, -50, -300, -4], False),
        ([12, 130.5, 1], False),
        ([12, 130.5, 13.5], True),
        ([0, 0.5, 0.047, "0.0"], False),
        ([0, 0.5, 0.8, 0], False),
        ([0, 0.5, 0.85, 0.4], True),
    ],
)
def test_a_last_number_is_cut_if_more_digits_would_fit_better(tmp_path, cells, whole):
    readings = read(tmp_path, log(cells).strip())
    assert len(channel(readings)) == len(cells) - (not whole)
    assert bool(said(readings, "last_line")) != whole
    assert len(channel(read(tmp_path, log(cells)))) == len(cells)


def test_a_small_last_number_in_an_unread_column_costs_no_row(tmp_path):
    assert values(read(tmp_path, log(["1,300", "2,3"], header="t,kW,dir").strip())) == [1, 2]
