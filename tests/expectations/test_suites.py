import pytest
from made_sites import solar_readings, write_site, write_solar

from fahsai.expectations.batches import check_cleaned, check_raw
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site


def checks_of(path):
    site = load_site(path)
    readings = read_sources(site)
    return check_raw(site, readings) + check_cleaned(kind_of(site).prepare(site, readings))


@pytest.mark.parametrize("kind", ["solar", "load", "peak"])
def test_good_data_passes_both_stages(tmp_path, kind):
    checks = checks_of(write_site(kind, tmp_path))
    assert {check.stage for check in checks} == {"raw", "cleaned"}
    assert [check for check in checks if not check.passed] == []


@pytest.mark.parametrize(
    ("column", "factor", "offset", "critical", "words"),
    [
        ("P", 1000, 0, True, "W given as kW"),
        ("P", 0.001, 0, True, "kW given as W"),
        ("P", 0, 0, True, "never changes"),
        ("P", 1.6, 0, False, "sometimes above the capacity"),
        ("air", 1, 273, False, "kelvin"),
        ("GHI", 0.001, 0, False, "kW/m2"),
        ("GHI", 5, 0, False, "outside -20 to 1800"),
    ],
)
def test_a_fault_fails_its_expectation(tmp_path, column, factor, offset, critical, words):
    table = solar_readings(20, start="2023-04-01")
    table[column] = table[column] * factor + offset
    first = next(check for check in checks_of(write_solar(tmp_path, table)) if not check.passed)
    assert first.critical == critical
    assert words in first.remedy


def test_two_days_are_too_little_and_the_minimum_is_stated(tmp_path):
    site = write_solar(tmp_path, solar_readings(2))
    failed = [check for check in checks_of(site) if not check.passed]
    assert [check.critical for check in failed] == [True]
    assert "2 days of usable power, and training needs at least 3 days" in failed[0].remedy
