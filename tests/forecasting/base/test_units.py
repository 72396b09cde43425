import pytest

from fahsai.forecasting.base.units import UNITS, Capacity, convert, find_unit, unit_in_name


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("KW", "kW"),
        ("[Wh]", "Wh"),
        ("W/m^2", "W/m2"),
        ("W m-2", "W/m2"),
        ("℃", "C"),
        ("Â°C", "C"),
        ("deg F", "F"),
        ("miles/hour", "mph"),
        ("kWac", "kW"),
    ],
)
def test_spellings(text, name):
    assert find_unit(text) == UNITS[name]


@pytest.mark.parametrize("text", ["Ok", "of", "kVA", "kvarh", "", "Degrees"])
def test_words_that_are_no_units(text):
    assert find_unit(text) is None


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("AEP_MW", "MW"),
        ("irradiance_Wm-2", "W/m2"),
        ("ghi_w_m2", "W/m2"),
        ("Energy (kWh/15min)", "kWh"),
        ("Daily irradiation(Energy)(kWh/㎡)", "kWh/m2"),
        ("Station (w/ POA), Sun", None),
        ("Phase C current", None),
        ("Power of the 8 kW roof", None),
        ("pv_8kW", None),
        ("ACkW", "kW"),
        ("PkW", "kW"),
        ("TotW", "W"),
        ("PeakW", "W"),
        ("WeekWh", None),
    ],
)
def test_units_in_names(name, unit):
    assert unit_in_name(name) == UNITS.get(unit)


def test_conversions():
    assert convert(-40, UNITS["F"], UNITS["C"]) == pytest.approx(-40)
    assert convert(1, UNITS["knots"], UNITS["km/h"]) == pytest.approx(1.852)
    assert convert(250, UNITS["Wh"], UNITS["kW"], hours=0.25) == 1


def test_capacities():
    assert Capacity.parse("1.5MWp") == Capacity(1.5, "MW")
    assert Capacity.parse("8 KW") == Capacity(8, "kW")
    for text in ("8", "0 kW", "8 kWh", "1,500 kW"):
        with pytest.raises(ValueError, match="not a capacity"):
            Capacity.parse(text)
