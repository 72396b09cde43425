"""Ten vendors' files, against the readings published with them."""

import pandas as pd
import pytest
from exports import channel, minutes, said, site_for, times, values, warnings

from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site


@pytest.fixture
def export(real_data):
    def read(path, zone, column, unit=None, variable="load", **keys):
        source = {"path": path, "columns": {variable: column}, **keys}
        source["units"] = {variable: unit} if unit else {}
        kind = "load" if variable == "load" else "solar"
        return read_sources(site_for(real_data / "exports", source, zone=zone, kind=kind))

    return read


def unbroken(readings):
    return times(readings)[1:] == times(readings, "end")[:-1]


def test_sma_tripower(export):
    readings = export("sma_tripower*", "Europe/Amsterdam", "GridMs.TotW (Avg)")
    assert "4,032 rows" in said(readings, "file")
    assert (max(values(readings)), set(minutes(readings))) == (8.017, {5})


@pytest.mark.parametrize("label", ["start", "end", "instant"])
def test_sma_sunny_beam(export, label):
    readings = export("sma_sunnybeam*", "Europe/Berlin", "E-Total", label=label)
    assert sum(values(readings)) / 6 == pytest.approx(3.537)
    assert times(readings)[0].startswith("2023-11-01")


def test_huawei_inverter(export):
    readings = export("huawei*inverter*", "Europe/Copenhagen", "Active power(kW)")
    assert (len(values(readings)), set(minutes(readings))) == (4405, {5})
    assert times(readings)[::4404] == ["2024-10-01 04:50", "2024-10-31 16:35"]


def test_huawei_weather_station(export):
    where = {"ManageObject": "Logger-HV24C0309673/irradiance 1"}
    readings = export(
        "huawei*emi*", "Europe/Copenhagen", "Irradiance(W/m2)", None, "irradiance", where=where
    )
    assert (len(values(readings)), unbroken(readings)) == (3406, True)


def test_alsoenergy(export):
    readings = export("alsoenergy*", "America/Denver", "Elkor Production Meter, KW", None, "power")
    assert (len(values(readings)), times(readings)[0]) == (1440, "1990-10-09 06:00")
    assert "W is given as kW" in said(readings, "above_capacity")


def test_campbell(export):
    columns = {"temperature": "AirTF_Avg", "wind_speed": "WS_mph_Avg", "load": "BattV"}
    readings = export("campbell*", "Etc/GMT+7", "", columns=columns, label="end")
    assert len(values(readings)) == 7115
    assert values(readings)[0] == pytest.approx((10.78 - 32) / 1.8)
    assert readings.measured["wind_speed"]["value"][0] == pytest.approx(7.875 * 0.44704)


def test_nsrdb(export):
    readings = export("nsrdb*", "Etc/GMT+7", "GHI", None, "irradiance", label="instant")
    assert (len(values(readings)), times(readings, "known")[0]) == (17520, "2017-01-01 07:00")


@pytest.mark.parametrize(
    ("path", "zone", "column", "label", "first"),
    [
        (
            "entsoe*",
            "Europe/Brussels",
            "Actual Total Load [MW] - BZN|FI",
            "start",
            "2018-12-31 23:00",
        ),
        ("ercot*", "America/Chicago", "ERCOT", "end", "2019-01-01 06:00"),
    ],
)
def test_a_grid_operators_year(export, path, zone, column, label, first):
    readings = export(path, zone, column, "MW", label=label)
    assert (len(values(readings)), times(readings)[0]) == (8760, first)
    assert (unbroken(readings), warnings(readings)) == (True, [])


def test_fluvius(export):
    where = {"Register": ["Afname Dag", "Afname Nacht"]}
    readings = export("fluvius*", "Europe/Brussels", "Volume", where=where)
    assert (times(readings)[0], values(readings)[0]) == ("2021-10-12 05:30", pytest.approx(0.268))
    assert set(minutes(readings)) == {15}


@pytest.mark.parametrize("name", ["aep", "comed", "dom", "fe"])
def test_pjm_loses_no_row(real_data, name):
    site = load_site(real_data / "load" / "pjm" / f"{name}.yaml")
    plain = pd.read_csv(site.folder / site.sources[0].path).iloc[:, 1]
    found = channel(read_sources(site))["value"]
    assert (len(found), found.sum()) == (len(plain), plain.sum())
