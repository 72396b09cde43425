"""Several files, several sources, forecast runs, and the cache."""

import os

import numpy as np
import pandas as pd
import pytest
from exports import log, minutes, read, said, site_for, values

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.sources import source_files
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.sources.tidy import tidy_table


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.measured["load"], second.measured["load"])
    assert first.fingerprint == second.fingerprint


def test_the_file_that_reaches_furthest_wins_and_conflicts_are_counted(tmp_path):
    write(tmp_path, a=log([3, 9, "", 6], start="2024-03-01 02:00"), b=log([1, 2, 3, 4, 5]))
    readings = read_sources(site_for(tmp_path))
    assert values(readings) == [1, 2, 3, 9, 5, 6]
    assert "1 conflict" in said(readings, "conflicts")


def test_of_two_exports_of_one_period_the_later_saved_wins(tmp_path):
    write(tmp_path, a=log([1, 2]), b=log([3, 4]))
    os.utime(tmp_path / "b.csv", (1e9, 1e9))
    assert values(read_sources(site_for(tmp_path))) == [1, 2]


def test_files_keep_their_own_interval_and_unit(tmp_path):
    hourly = log([2, 1] * 4, header="time,E (kWh)")
    finer = log([1500, 1000] * 4, "2024-03-01 06:00", "30min", "time,E (Wh)")
    write(tmp_path, a=hourly, b=finer)
    readings = read_sources(site_for(tmp_path, {"columns": {"load": "E"}}))
    assert values(readings) == [2, 1] * 3 + [3, 2] * 4
    assert minutes(readings) == [60] * 6 + [30] * 8


def test_an_empty_file_or_an_absent_column_among_many_is_a_warning(tmp_path):
    write(tmp_path, a=log([1, 2]), b="", c=log(["3,20"], "2024-03-01 02:00", header="time,kW,air"))
    readings = read_sources(site_for(tmp_path, {"columns": {"load": "kW", "temperature": "air"}}))
    assert values(readings) == [1, 2, 3]
    assert "b.csv is empty" in said(readings, "file_left_out")
    assert "a.csv has no column 'air'" in said(readings, "absent_column")


@pytest.mark.parametrize(
    "young", ["ti", "time,kW\n", "time,kW\n2024-0", log(["off"], "2024-03-02")]
)
def test_a_file_just_begun_does_not_stop_the_rest(tmp_path, young):
    write(tmp_path, a=log([1, 2]), b=young)
    assert values(read_sources(site_for(tmp_path))) == [1, 2]


def test_a_later_source_of_one_variable_wins(tmp_path):
    write(tmp_path, a=log([1, 2, 3]), b=log([7, 8], "2024-03-01 01:00", "30min"))
    readings = read_sources(site_for(tmp_path, {"path": "a.csv"}, {"path": "b.csv"}))
    assert (values(readings), minutes(readings)) == ([1, 7, 8, 3], [60, 30, 30, 60])


def test_writing_to_one_channel_leaves_the_others_alone(tmp_path):
    readings = read(tmp_path, log([1, 2]), columns={"load": "kW", "copy": "kW"})
    load, other = readings.measured.values()
    load.loc[0, ["end", "value"]] = [load["start"][0], 9.0]
    assert (other["value"][0], other["end"][0].hour, load["known"][0].hour) == (1, 1, 1)


@pytest.mark.parametrize("weather", [None, "", "time,kW\n", log([1, 2]), "\x01\x02" * 99])
def test_lenient_reading_goes_on_without_an_input_but_not_without_the_target(tmp_path, weather):
    (tmp_path / "a.csv").write_text(log([1, 2]))
    if weather is not None:
        (tmp_path / "w.txt").write_text(weather)
    inputs = {"path": "w.txt", "columns": {"temperature": "C"}, "forecasts": {"temperature": "C"}}
    readings = read_sources(site_for(tmp_path, {}, inputs), lenient=True)
    assert values(readings) == [1, 2]
    assert len(readings.measured["temperature"]) == len(readings.forecasts["temperature"]) == 0
    assert "w.txt was left out" in said(readings, "source_left_out")
    with pytest.raises(ReadError):
        read_sources(site_for(tmp_path, {}, inputs))
    for variable in ("load", "generation"):
        site = site_for(tmp_path, {}, {"path": "w.txt", "columns": {variable: "C"}})
        with pytest.raises(ReadError):
            read_sources(site, lenient=True)


@pytest.mark.parametrize("opened", ["", "\ufeff", "ti", "time,kW", "time,kW\n", "time,kW\n2024-0"])
def test_a_file_that_a_logger_has_just_opened_is_skipped(tmp_path, opened):
    (tmp_path / "b.csv").write_text(opened, "utf-8")
    readings = read(tmp_path, log([1, 2]))
    assert values(readings) == [1, 2]
    assert "b.csv" in said(readings, "file_left_out")


def test_forecasts_without_issue_times_state_the_assumption_once(tmp_path):
    readings = read(tmp_path, log([1, 2]), forecasts={"temperature": "kW", "cloud": "kW"})
    assert [finding.topic for finding in readings.findings].count("forecasts_assumed") == 1
    assert readings.forecasts["temperature"]["known"].isna().all()
    assert "assumed to have been known" in said(readings, "forecasts_assumed")


def test_runs_keep_a_row_each_and_their_own_spacing(tmp_path):
    leads = [1, 2, 3, 4, *range(5, 26, 3)]
    issues = pd.date_range("2024-03-01", periods=3, freq="h")
    lines = [f"{run},{run + pd.Timedelta(hours=h)},{run.hour}\n" for run in issues for h in leads]
    write(tmp_path, a=log([1, 2]), runs="run,valid,air\n" + "".join(lines))
    runs = {"path": "runs.csv", "columns": {}, "forecasts": {"temperature": "air"}}
    with pytest.raises(ReadError, match="issue_time"):
        read_sources(site_for(tmp_path, {"path": "a.csv"}, runs))

    site = site_for(tmp_path, {"path": "a.csv"}, runs | {"issue_time": "run"})
    readings = read_sources(site)
    found = readings.forecasts["temperature"]
    assert found["start"].is_monotonic_increasing
    assert (found["known"].dt.hour == found["value"]).all()
    second = found[found["value"] == 1]
    assert ((second["end"] - second["start"]).dt.seconds // 3600).tolist() == [1] * 4 + [3] * 7
    table = tidy_table(readings, "UTC", site)
    assert list(table) == ["start", "end", "load", "temperature_forecast", "issue_time"]
    assert table.count().tolist() == [35, 35, 2, 33, 33]


def test_the_fingerprint_follows_content_and_reading_alone(tmp_path):
    first = read(tmp_path, log([1, 2])).fingerprint
    (other := tmp_path / "other").mkdir()
    write(other, renamed=log([1, 2]))
    assert read_sources(site_for(other, {"path": "renamed.csv"})).fingerprint == first
    assert read(tmp_path, log([1, 3])).fingerprint != first
    assert read(tmp_path, log([1, 2]), label="end").fingerprint != first


@pytest.mark.parametrize("label", ["start", "end", "instant"])
@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_later_rows_do_not_change_earlier_readings(tmp_path, label, unit):
    rng = np.random.default_rng(0)
    numbers = [
        None if rng.random() < 0.1 else n for n in np.cumsum(rng.uniform(0, 2, 600)).round(2)
    ]
    past = log(numbers, step="15min")
    future = log(rng.normal(-1e5, 1e5, 3000).round(2), "2024-03-07 06:00", "1min").partition("\n")[
        2
    ]
    keys = {
        "label": label,
        "columns": {"load": "kW", "generation": "kW"},
        "units": {"generation": unit},
    }
    until = pd.Timestamp("2024-03-07 05:00", tz="UTC")
    before, after = (read(tmp_path, t, **keys).between(None, until) for t in (past, past + future))
    pd.testing.assert_frame_equal(before.measured["generation"], after.measured["generation"])


@pytest.fixture(scope="module")
def long_log():
    """Lines of ten weeks of 1-minute rows on Berlin's clock, up to just after it goes back."""
    utc = pd.date_range(end="2024-10-27 03:00", periods=100_000, freq="min", tz="UTC")
    stamps = np.datetime_as_string(
        utc.tz_convert("Europe/Berlin").tz_localize(None).to_numpy(), "m"
    )
    return ["time;kW\r\n", *(f"{stamp};{n % 977},5\r\n" for n, stamp in enumerate(stamps))]


@pytest.fixture
def parsed(monkeypatch):
    """The sizes of the contents that have been split into tables."""
    sizes, tables_in = [], source_files.tables_in

    def counting(name, content, *rest):
        sizes.append(len(content))
        return tables_in(name, content, *rest)

    monkeypatch.setattr(source_files, "tables_in", counting)
    return sizes


def test_a_growing_file_is_parsed_only_where_it_grew(tmp_path, long_log, parsed):
    site, cache = site_for(tmp_path, zone="Europe/Berlin"), tmp_path / "cache"
    lines = long_log
    (tmp_path / "a.csv").write_bytes("".join(lines[:-150]).encode()[:-4])
    read_sources(site, cache)
    for text in ("".join(lines[:-100])[:-5], "".join(lines)):
        (tmp_path / "a.csv").write_bytes(text.encode())
        parsed.clear()
        cached = read_sources(site, cache)
        assert sum(parsed) < len(text) / 4
        assert_same(cached, read_sources(site))
    assert minutes(cached) == [1] * 100_000


def test_the_cache_is_never_stale_and_never_in_the_way(tmp_path, parsed):
    site, cache = site_for(tmp_path), tmp_path / "cache"
    write(tmp_path, **{f"d{day}": log([day] * 24, f"2024-03-{day}") for day in range(1, 26)})
    fresh = read_sources(site, cache)
    parsed.clear()
    assert_same(read_sources(site, cache), fresh)
    assert read_sources(site, cache).findings == fresh.findings
    assert not parsed

    saved = (tmp_path / "d1.csv").stat()
    write(tmp_path, d1=log([7] * 24))
    os.utime(tmp_path / "d1.csv", ns=(saved.st_atime_ns, saved.st_mtime_ns))
    (tmp_path / "d25.csv").unlink()
    assert values(read_sources(site, cache))[::24] == [7, *range(2, 25)]

    (entry,) = cache.iterdir()
    sound, expected = entry.read_bytes(), read_sources(site)
    for position in range(0, len(sound), len(sound) // 12):
        entry.write_bytes(sound[:position] + bytes([sound[position] ^ 1]) + sound[position + 1 :])
        assert_same(read_sources(site, cache), expected)
    assert_same(read_sources(site, tmp_path / "d1.csv" / "not a folder"), expected)

    read_sources(site_for(tmp_path, {"label": "end"}), cache)
    assert len(list(cache.iterdir())) == 1
    assert not entry.exists()
