"""Files with the shapes of real exports and made-up numbers, from the draft to the readings."""

from pathlib import Path

import pandas as pd
import pytest
from drafts import LOAD, SOLAR, drafted
from exports import channel, minutes, said, times, values

from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import make_site

CASES = Path(__file__).parent / "cases"
TOKYO, BANGKOK = LOAD | {"timezone": "Asia/Tokyo"}, LOAD | {"timezone": "Asia/Bangkok"}
PACIFIC = LOAD | {"timezone": "America/Los_Angeles"}
SUNNY = [1.5, 2.6, 3.4, 3.6, 3.1, 2.2]
# The site, the first reading's start [UTC], and the values of the only variable.
RIGHT = {
    "bad-end-blamed-on-start.csv": (LOAD, "2025-03-30 00:15", [42, 46, 54, 58, 62]),
    "cjk-garbled.csv": (TOKYO, "2024-06-02 15:00", [2100, 2010, 1980, 1995]),
    "duration-taken-as-time.csv": (
        SOLAR,
        "2024-06-12 17:00",
        [wh / 24e3 for wh in (300, 420, 380, 150, 410, 390)],
    ),
    "inverter-temp-as-air.csv": (SOLAR, "2024-06-03 05:00", [3] * 4),
    "json.json": (SOLAR, "2024-06-03 03:00", [0.9, 1.4, 1.5]),
    "midnight-date-plus-time.csv": (TOKYO, "2024-06-02 15:00", [0.4, 0.8, 1.2, 1.6]),
    "mixed-entities.csv": (LOAD, "2024-06-03 08:00", [400, 410, 420, 430, 440]),
    "nem12.csv": (TOKYO, "2024-06-02 15:00", [0.5] * 96),
    "on-change-log.csv": (LOAD, "2024-06-03 08:00", [600, 610, 590, 620, 600, 120, 900, 910, 905]),
    "pea-kwh-title.xls": (BANGKOK, "2025-07-15 01:15", [440, 480, 520, 960, 1000, 1040]),
    "solar-options-ignored.csv": (SOLAR, "2024-06-03 02:00", SUNNY),
    "spring-hour-mislabelled.csv": (
        PACIFIC,
        "2024-03-10 08:00",
        [0.41, 0.42, 0.43, 0.44, 0.45, 0.51, 0.92, 0.53, 0.54],
    ),
    "stacked-tables.csv": (TOKYO, "2024-06-02 15:00", [210, 200, 195]),
    "tariff-counters-one-taken.csv": (
        LOAD,
        "2024-06-03 00:00",
        [0.4, 0.5, 0.3, 0.4, 0.5, 0.6, 0.3, 0.6, 0.3],
    ),
    "uneven-cadence.csv": (SOLAR, "2024-06-03 05:00", [3] * 11),
    "unit-above-header.csv": (LOAD, "2024-06-02 22:00", [820, 760, 1410, 690]),
    "unit-in-comment.csv": (SOLAR, "2024-06-03 05:00", [800, 840, 820, 760]),
    "unit-in-name-missed.csv": (LOAD, "2024-06-03 07:00", [1.0, 1.2, 0.8, 1.4]),
    "unit-man-kw.csv": (TOKYO, "2024-06-02 15:00", [21000, 20100, 19800, 19950]),
    "weather-draft.csv": (SOLAR, "2024-06-02 22:00", [0, 40, 210, 420, 610, 740]),
    "wrong-column-battery.csv": (SOLAR, "2024-06-03 02:00", SUNNY),
    "wrong-column-export.csv": (LOAD, "2024-06-03 07:00", [0.3, 0.2, 0.1, 0.2, 0.1, 0.4]),
    "wrong-column-id.csv": (LOAD, "2024-06-03 07:00", [0.4, 0.5, 0.3]),
}
# Nothing in these tells the unit.
ASKED = {
    "pea-xlsx-doubled.xlsx": (
        BANGKOK,
        "2025-07-18 14:15",
        [240, 250, 260, 110, 120, 130, 70, 80, 90],
    ),
    "wide-hour-suffix.csv": (
        TOKYO,
        "2024-06-02 15:00",
        [513 + d + 10 * h for d in range(3) for h in range(24)],
    ),
}


def case(folder, name, **more):
    return drafted(folder, CASES / name, **(RIGHT | ASKED)[name][0], **more)


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("[a-z]*")))
def test_the_draft_reads_right(tmp_path, name):
    draft = case(tmp_path, name, answers={"load": "kW"})
    assert list(draft.questions) == (["load"] if name in ASKED else [])
    readings, (_, first, expected) = draft.read(), (RIGHT | ASKED)[name]
    assert len(readings.measured) == 1
    assert (times(readings)[0], values(readings)) == (first, pytest.approx(expected))


@pytest.mark.parametrize("name", ASKED)
def test_a_question_that_is_left_open_is_refused_with_its_line(tmp_path, name):
    draft = case(tmp_path, name)
    lines = draft.path.read_text("utf-8").splitlines()
    (number,) = (n for n, line in enumerate(lines, 1) if ":  # FILL IN" in line)
    with pytest.raises(SiteError, match=rf"line {number}: load .*FILL IN.*W \| kW \| MW"):
        draft.read()


@pytest.mark.parametrize(
    ("name", "unit"),
    [("unit-above-header.csv", "W"), ("on-change-log.csv", "W"), ("pea-kwh-title.xls", "kWh")],
)
def test_the_unit_is_drafted(tmp_path, name, unit):
    assert case(tmp_path, name).source["units"] == {"load": unit}


def test_a_japanese_name_is_not_garbled(tmp_path):
    assert case(tmp_path, "cjk-garbled.csv").source["columns"] == {"load": "需要(kW)"}


def test_the_warning_about_a_bad_end_names_that_cell(tmp_path):
    warning = said(case(tmp_path, "bad-end-blamed-on-start.csv").read(), "unreadable_times")
    assert "line 4: '29.03.2025 02:00' in 'bis'" in warning


def test_a_log_written_on_change_covers_all_but_its_unavailable_minutes(tmp_path):
    assert sum(minutes(case(tmp_path, "on-change-log.csv").read())) == pytest.approx(53, abs=0.01)


def test_an_uneven_cadence_leaves_no_holes(tmp_path):
    assert minutes(case(tmp_path, "uneven-cadence.csv").read()) == [2, 2, 3, 2, 2, 2, 3, 2, 2, 3, 2]


def test_a_mislabelled_spring_hour_is_the_hour_after_it(tmp_path):
    readings = case(tmp_path, "spring-hour-mislabelled.csv").read()
    assert times(readings, form="%H")[:5] == ["08", "09", "10", "11", "12"]
    assert set(minutes(readings)) == {60}
    assert "read as that later hour" in said(readings, "skipped_hour")


def edited(draft, **keys):
    site = draft.site | {"sources": [{k: v for k, v in (draft.source | keys).items() if v}]}
    return read_sources(make_site(site, draft.path))


def test_a_column_chooses_among_stacked_tables(tmp_path):
    readings = edited(case(tmp_path, "stacked-tables.csv"), columns={"load": "Fine load (MW)"})
    assert (values(readings), minutes(readings)) == ([214, 213, 211], [5] * 3)


def test_mixed_entities_are_pointed_out_without_where(tmp_path):
    readings = edited(case(tmp_path, "mixed-entities.csv"), where=None)
    assert "where: {entity_id: sensor.house_power}" in said(readings, "mixed_entities")


def test_a_unit_in_a_comment_needs_no_units_key(tmp_path):
    assert values(edited(case(tmp_path, "unit-in-comment.csv"), units=None))[0] == 800


# The site, the questions, and figures from the notes that came with each file.
PLACES = {
    "sma_tripower_5min.csv": ("Europe/Amsterdam", 52, 5, "8 kW"),
    "sma_sunnybeam.csv": ("Europe/Berlin", 51, 9, "3.3 kW"),
    "alsoenergy_headers.csv": ("Etc/GMT+7", 40, -105, "6 MW"),
    "nsrdb_psm3.csv": ("America/Denver", 40.53, -108.54),
    "huawei_fusionsolar_inverter_2024_10.xlsx": ("Europe/Copenhagen", 56.2, 10.2, "50 kW"),
    "huawei_fusionsolar_emi_2026_04.xlsx": ("Europe/Copenhagen", 56.2, 10.2),
    "entsoe_total_load_2019.csv": ("Europe/Helsinki",),
    "fluvius_meter_15min.csv": ("Europe/Brussels",),
    "ercot_Native_Load_2019.xlsx": ("America/Chicago",),
    "campbell_toa5_15min.dat": ("America/Denver",),
}


@pytest.mark.parametrize(
    ("name", "column", "unit", "rows", "asked"),
    [
        ("sma_tripower_5min.csv", "GridMs.TotW (Avg)", "W", None, []),
        ("sma_sunnybeam.csv", "E-Total", "kWh", None, []),
        ("alsoenergy_headers.csv", "Elkor Production Meter, KW", "W", 1440, []),
        ("nsrdb_psm3.csv", "GHI", "W/m2", 17520, []),
        ("huawei_fusionsolar_inverter_2024_10.xlsx", "Active power(kW)", "kW", 4405, []),
        ("huawei_fusionsolar_emi_2026_04.xlsx", "Irradiance(W/㎡)", "W/m2", 3406, []),
        ("entsoe_total_load_2019.csv", "Actual Total Load [MW] - BZN|FI", "MW", 8760, []),
        ("fluvius_meter_15min.csv", "Volume", "kWh", 818, []),
        ("ercot_Native_Load_2019.xlsx", "ERCOT", "MW", 8760, ["load"]),
    ],
)
def test_a_real_export(tmp_path, real_data, name, column, unit, rows, asked):
    given = dict(zip(SOLAR, PLACES[name], strict=False))
    draft = drafted(tmp_path, real_data / "exports" / name, answers={"load": "MW"}, **given)
    chosen = [next(iter(draft.source[key].values())) for key in ("columns", "units")]
    assert (chosen, list(draft.questions)) == ([column, unit], asked)
    readings = channel(draft.read())
    assert rows is None or len(readings) == rows
    assert readings["start"].is_monotonic_increasing
    if name.startswith("nsrdb"):
        assert readings["known"][0] == pd.Timestamp("2017-01-01 07:00", tz="UTC")


def test_a_weather_station_has_no_load_and_ends_in_a_question(tmp_path, real_data):
    draft = drafted(tmp_path, real_data / "exports" / "campbell_toa5_15min.dat", **LOAD)
    assert draft.source["columns"] == {"load": None, "temperature": "AirTF_Avg"}
