import pytest

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site

TIMES = [f"2024-01-01 0{hour}:00" for hour in range(6)]


def read(folder, header, rows):
    (folder / "a.csv").write_text("\n".join([header, *rows, ""]))
    source = {"path": "a.csv", "label": "start", "columns": {"load": "P"}, "units": {"load": "kW"}}
    content = {"name": "a", "kind": "load", "timezone": "UTC", "sources": [source]}
    readings = read_sources(make_site(content, folder / "site.yaml"))
    warnings = [finding.text for finding in readings.findings if finding.level == "warning"]
    return readings.measured["load"]["value"].tolist(), warnings


@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
def test_row_numbers_without_a_name_do_not_shift_the_header(tmp_path, separator):
    rows = [
        separator.join([f'"{n + 1}"', f'"{time}"', "7.5", "230.5"]) for n, time in enumerate(TIMES)
    ]
    assert read(tmp_path, separator.join(['"time"', '"P"', '"U"']), rows) == ([7.5] * 6, [])


def test_a_header_that_is_one_name_short_is_warned_of(tmp_path):
    _, (warning,) = read(tmp_path, "U;P", [f"{time};230.5;7.5" for time in TIMES])
    assert "one column more than names" in warning


def test_a_row_that_is_a_cell_short_is_warned_of_by_line(tmp_path):
    rows = [f"{time},7.5,230.5" for time in TIMES]
    rows[3] = f"{TIMES[3]},230.5"
    _, (warning,) = read(tmp_path, "time,P,U", rows)
    assert "first line 5" in warning
