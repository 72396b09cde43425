"""Logs written on change, the column of curtailment, and the delay of forecasts."""

import numpy as np
import pandas as pd
import pytest
from exports import channel, log, minutes, read, said, site_for, times, values

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.sources.all_sources import read_sources


def changes(*rows, header="time,kW"):
    return f"{header}\n" + "".join(f"2024-03-{row}\n" for row in rows)


def test_a_value_holds_until_the_next_row_and_is_cut_at_the_sites_intervals(tmp_path):
    text = changes("01 08:10,2", "01 10:30,4", "01 10:40,unavailable", "01 10:50,6")
    readings = read(tmp_path, text, label="change")
    assert times(readings, form="%H:%M") == ["08:10", "09:00", "10:00", "10:30", "10:50"]
    assert (minutes(readings), values(readings)) == ([50, 60, 30, 10, 10], [2, 2, 2, 4, 6])
    assert times(readings, "known") == times(readings, "end")


def test_a_value_does_not_fill_days_without_rows(tmp_path):
    readings = read(tmp_path, changes("01 08:10,2", "04 08:00,4"), label="change")
    assert minutes(readings) == [50, 60]
    assert "1 gap of over a day" in said(readings, "silent_log")


@pytest.mark.parametrize("seed", range(3))
def test_devices_that_change_at_different_moments_add_up_to_the_same_energy(tmp_path, seed):
    rng, rows, energy = np.random.default_rng(seed), [], 0
    for device in "ab":
        moments = np.r_[0, np.sort(rng.choice(np.arange(1, 540), 30, replace=False)), 540]
        power = rng.integers(0, 9, len(moments))
        energy += power @ np.diff(np.r_[moments, 600])
        rows += [
            f"01 {m // 60:02d}:{m % 60:02d},{device},{p}"
            for m, p in zip(moments, power, strict=True)
        ]
    text = changes(*rows, header="time,id,kW")
    readings = read(tmp_path, text, label="change", sum_over="id")
    assert np.dot(values(readings), minutes(readings)) == pytest.approx(energy)


def test_a_counter_logged_on_change_spreads_each_rise_over_the_wait(tmp_path):
    text = changes("01 08:00,100", "01 08:30,101", "01 10:30,102", header="time,Total kWh")
    readings = read(tmp_path, text, label="change", columns={"load": "Total kWh"})
    assert (minutes(readings), values(readings)) == ([30, 30, 60, 30], [2, 0.5, 0.5, 0.5])
    # The rise shows only in the row at 10:30.
    assert times(readings, "known", "%H:%M") == ["08:30", "10:30", "10:30", "10:30"]


def test_energy_per_interval_cannot_hold(tmp_path):
    with pytest.raises(ReadError, match="label: start or end"):
        read(tmp_path, log([3, 1, 2], header="t,kWh"), label="change", columns={"load": "kWh"})


def test_a_row_is_curtailed_unless_its_cell_is_zero_empty_or_false(tmp_path):
    cells = ["0", "", "False", "0.0", "no", "N/A", "1", "TRUE", "60%", "grid order", "x"]
    text = log([f"5,{cell}" for cell in cells], header="time,kW,Limited")
    readings = read(tmp_path, text, curtailed="Limited")
    assert readings.curtailed["start"].dt.hour.tolist() == [6, 7, 8, 9, 10]
    assert readings.curtailed["end"].dt.hour.tolist() == [7, 8, 9, 10, 11]
    assert len(channel(readings)) == len(cells)
    assert read(tmp_path, text).curtailed is None


def test_a_column_of_curtailment_that_is_absent_or_always_set_is_reported(tmp_path):
    text = log(["5,100", "6,100"], header="time,kW,Limit")
    assert "zero, empty or false" in said(read(tmp_path, text, curtailed="Limit"), "curtailed")
    with pytest.raises(ReadError, match="no column 'Limited'"):
        read(tmp_path, text, curtailed="Limited")


@pytest.mark.parametrize(
    ("delay", "known", "kept"),
    [("5h", ["01 11:00", "01 17:00"], [1, 2]), ("daily 06:00", ["02 06:00"], [2])],
)
def test_a_run_is_known_after_its_delay_and_a_measurement_at_its_end(tmp_path, delay, known, kept):
    (tmp_path / "a.csv").write_text(log([1, 2]))
    rows = ("03 12:00,2024-03-01 06:00,1", "03 12:00,2024-03-01 12:00,2")
    (tmp_path / "runs.txt").write_text(changes(*rows, header="time,run,T"))
    runs = {"path": "runs.txt", "columns": {}, "forecasts": {"temperature": "T"}}
    runs |= {"issue_time": "run", "delay": delay}
    readings = read_sources(site_for(tmp_path, {"delay": delay}, runs))
    forecast = readings.forecasts["temperature"]
    assert forecast["known"].dt.strftime("%d %H:%M").tolist() == known
    assert forecast["value"].tolist() == kept
    assert channel(readings)["known"][0] == pd.Timestamp("2024-03-01 01:00", tz="UTC")
