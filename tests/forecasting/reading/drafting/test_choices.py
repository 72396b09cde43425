"""Which column, unit, clock and label a draft takes, and when it asks."""

import numpy as np
import pandas as pd
import pytest
from drafts import LOAD, SOLAR, csv, days, drafted
from exports import channel, values

DAYS = days()
SUN, HOME = DAYS["sun"], DAYS["home"]
BATTERY = (SUN - HOME).clip(-1, 2)  # above zero while it charges
BOUGHT, SOLD = (HOME - SUN).clip(lower=0), (SUN - HOME).clip(lower=0)
DAYTIME = pd.Series((DAYS.index.hour >= 7) & (DAYS.index.hour < 22), DAYS.index)
VOLTS = 230 + HOME


def counter(kw):
    return 5000 + (kw / 4).cumsum().shift(fill_value=0)


def mean_kw(draft):
    rows = channel(draft.read())
    in_watts = draft.site["kind"] == "load" and draft.source["units"]["load"] in ("W", "Wh")
    return np.average(rows["value"], weights=(rows["end"] - rows["start"]).dt.seconds) / (
        1000 if in_watts else 1
    )


PLANTS = {
    "AC before DC": (
        {"Ppv(W)": 1050 * SUN, "Vac(V)": VOLTS, "Pac(W)": 1000 * SUN, "Etotal(kWh)": counter(SUN)},
        "Pac(W)",
    ),
    "a hybrid inverter's panels": (
        {
            "AC output power (kW)": SUN - BATTERY,
            "PV power (kW)": SUN,
            "Battery power (kW)": BATTERY,
        },
        "PV power (kW)",
    ),
    "a hybrid inverter's strings": (
        {
            "Pac(W)": 1e3 * (SUN - BATTERY),
            "Ppv1(W)": 600 * SUN,
            "Ppv2(W)": 400 * SUN,
            "SOC(%)": 50 + BATTERY,
        },
        ["Ppv1(W)", "Ppv2(W)"],
    ),
    "output at night, with no battery named": (
        {"Active power (kW)": SUN - BATTERY, "PV power (kW)": SUN},
        "PV power (kW)",
    ),
    "production, not what is sold": (
        {
            "Exported to Grid (Wh)": 250 * SOLD,
            "Energy Consumed (Wh)": 250 * HOME,
            "Energy Produced (Wh)": 250 * SUN,
        },
        "Energy Produced (Wh)",
    ),
    "in German": (
        {
            "Netzeinspeisung [kW]": SOLD,
            "Direktverbrauch [kW]": SUN - SOLD,
            "PV-Erzeugung [kW]": SUN,
        },
        "PV-Erzeugung [kW]",
    ),
    "phases": (
        {f"Power L{n} (kW)": SUN / 3 for n in (1, 2, 3)},
        [f"Power L{n} (kW)" for n in (1, 2, 3)],
    ),
    "inverters": ({"INV1 (kW)": 0.55 * SUN, "INV2 (kW)": 0.45 * SUN}, ["INV1 (kW)", "INV2 (kW)"]),
    "no names, but daylight": ({"ch A": HOME, "ch B": SUN}, "ch B"),
    "a counter without a unit": (
        {"Serial": 0 * SUN + 7, "Total yield": counter(SUN)},
        "Total yield",
    ),
    "watts by the capacity": ({"pv": 1000 * SUN}, "pv"),
}
METERS = {
    "equal phases": (
        {f"Active energy Wh ({phase})": HOME * 250 / 3 for phase in "ABC"},
        [f"Active energy Wh ({phase})" for phase in "ABC"],
    ),
    "the home, not the grid": ({"Grid (kW)": HOME - SUN, "Home (kW)": HOME}, "Home (kW)"),
    "OBIS registers": (
        {
            "1.8.1 [kWh]": counter(HOME * DAYTIME),
            "1.8.2 [kWh]": counter(HOME * ~DAYTIME),
            "2.8.1 [kWh]": counter(SOLD),
        },
        ["1.8.1 [kWh]", "1.8.2 [kWh]"],
    ),
    "named tariffs": (
        {"Peak kWh": HOME * DAYTIME / 4, "Off-peak kWh": HOME * ~DAYTIME / 4, "Cost": HOME},
        ["Peak kWh", "Off-peak kWh"],
    ),
    "the sum of the regions": (
        {"N (kW)": 0.3 * HOME, "All (kW)": HOME, "S (kW)": 0.7 * HOME},
        "All (kW)",
    ),
    "active, not reactive or apparent": (
        {"kVA": 1.2 * HOME, "kvar": HOME / 2, "PF": 0 * HOME + 0.9, "kW": HOME},
        "kW",
    ),
    "the mean, not the maximum": (
        {"Power max (W)": 1500 * HOME, "Power avg (W)": 1000 * HOME},
        "Power avg (W)",
    ),
    "the house, not its heat pump": (
        {"Heat pump consumption (kW)": HOME / 3, "Consumption (kW)": HOME},
        "Consumption (kW)",
    ),
}


@pytest.mark.parametrize("name", [*PLANTS, *METERS])
def test_the_target_is_found_without_a_question(tmp_path, name):
    (columns, expected), solar = (PLANTS | METERS)[name], name in PLANTS
    draft = drafted(tmp_path, csv(columns), **(SOLAR if solar else LOAD))
    assert (next(iter(draft.source["columns"].values())), draft.questions) == (expected, {})
    assert mean_kw(draft) == pytest.approx((SUN if solar else HOME).mean(), rel=0.01)


@pytest.mark.parametrize(
    ("columns", "site", "key", "choices"),
    [
        ({"value": HOME * 40}, LOAD, "load", ["W", "kW", "MW", "Wh", "kWh", "MWh"]),
        ({"pv": SUN / 4}, SOLAR, "power", ["kW", "kWh"]),
        ({"pv (kW)": SUN * 1000}, SOLAR, "power", ["kW", "W"]),
        ({"Shop kW": HOME, "Office kW": 3 * HOME}, LOAD, "load", ["Shop", "Office"]),
        ({"House1 kW": HOME, "House2 kW": HOME}, LOAD, "load", ["House1", "House2"]),
        ({"Consumption kW": HOME}, SOLAR, "power", ["Consumption"]),
    ],
)
def test_what_the_file_cannot_settle_is_asked(tmp_path, columns, site, key, choices):
    draft = drafted(tmp_path, csv(columns), **site)
    assert [choice.split()[0] for choice in draft.questions[key]] == choices
    assert ":  # FILL IN" in draft.path.read_text("utf-8")


def test_the_answer_decides_the_column_and_its_unit(tmp_path):
    text = csv({"Shop kW": HOME, "Office W": 3000 * HOME})
    source = drafted(tmp_path, text, answers={"load": "Office"}, **LOAD).source
    assert (source["columns"], source["units"]) == ({"load": "Office W"}, {"load": "W"})


@pytest.mark.parametrize(
    ("name", "celsius", "is_air"),
    [
        ("Temperature (C)", 30, False),
        ("Ambient temp (C)", 30, True),
        ("Radiator temp (C)", 30, False),
    ],
)
def test_an_inverters_temperature_is_not_the_airs(tmp_path, name, celsius, is_air):
    draft = drafted(tmp_path, csv({"Pac (kW)": SUN, name: celsius + SUN}), **SOLAR)
    assert ("temperature" in draft.source["columns"]) == is_air


def test_measured_irradiance_comes_before_that_of_a_clear_sky(tmp_path):
    draft = drafted(tmp_path, csv({"ghi_clear": 260 * SUN, "ghi": 120 * SUN}), **SOLAR)
    assert draft.source["columns"] == {"irradiance": "ghi"}


def test_a_temperature_above_that_of_any_air_is_left_out(tmp_path):
    draft = drafted(tmp_path, csv({"Power (kW)": SUN, "Temp (C)": 30 + 9 * SUN}), **SOLAR)
    assert list(draft.source["columns"]) == ["power"]


def long(series, header):
    rows = pd.concat(series).round(3).rename_axis([header[0], header[1]]).rename(header[2])
    return rows.to_csv()


def test_each_sensor_of_a_history_becomes_a_source(tmp_path):
    sensors = {"sensor.grid_power": 1e3 * BOUGHT, "sensor.pv_power": 1e3 * SUN}
    sensors |= {"sensor.outdoor_temperature": 25 + SUN}
    draft = drafted(tmp_path, long(sensors, ("entity_id", "last_changed", "state")), **SOLAR)
    read = [(s["where"]["entity_id"], *s["columns"], s["label"]) for s in draft.site["sources"]]
    assert read == [
        ("sensor.pv_power", "power", "change"),
        ("sensor.outdoor_temperature", "temperature", "change"),
    ]
    assert mean_kw(draft) == pytest.approx(SUN.mean(), rel=0.01)


@pytest.mark.parametrize(("capacity", "asks"), [("5 kW", False), ("30 kW", True)])
def test_inverters_are_added_up_where_only_their_sum_fits_the_capacity(tmp_path, capacity, asks):
    text = long({"1BY6W": 0.52 * SUN, "zVJPv": 0.48 * SUN}, ("SOURCE_KEY", "time", "AC_POWER (kW)"))
    draft = drafted(tmp_path, text, **SOLAR | {"capacity": capacity})
    assert bool(draft.questions) == asks
    assert asks or mean_kw(draft) == pytest.approx(SUN.mean(), rel=0.01)


def test_files_for_the_same_period_may_be_devices(tmp_path):
    for n, share in enumerate((0.4, 0.6)):
        (tmp_path / f"inverter{n}.csv").write_text(csv({"Pac (kW)": share * SUN}))
    files = sorted(tmp_path.glob("*.csv"))
    draft = drafted(tmp_path, *files, answers={"sum_over": "files"}, **SOLAR)
    assert mean_kw(draft) == pytest.approx(SUN.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("hours", "zone", "asks"), [(0, None, False), (-7, "UTC", False), (-3, None, True)]
)
def test_daylight_shows_the_files_clock(tmp_path, hours, zone, asks):
    draft = drafted(tmp_path, csv({"PV (kW)": SUN.shift(hours, "h")}), **SOLAR)
    assert (draft.source.get("timezone"), "timezone" in draft.questions) == (zone, asks)


@pytest.mark.parametrize(("minutes", "label"), [(0, "start"), (30, "instant"), (60, "end")])
def test_daylight_shows_the_label_of_hourly_rows(tmp_path, minutes, label):
    sun = days(12, "1h")["sun"].shift(minutes, "min")[3:]
    draft = drafted(tmp_path, csv({"PV (kW)": sun}), **SOLAR)
    assert (draft.source["label"], draft.site["resolution"]) == (label, "1h")


def test_a_clock_without_summer_time_is_asked_about(tmp_path):
    text = csv({"Load (kW)": days(3, "1h", "2024-03-30")["home"]})
    draft = drafted(tmp_path, text, answers={"timezone": "Etc"}, **LOAD)
    assert draft.questions == {"timezone": ["Etc/GMT-1", "UTC", "Europe/Berlin"]}
    assert len(values(draft.read())) == 72


def test_sheets_with_the_same_columns_are_asked_about(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        HOME[:8].rename("Load kW").to_excel(book, sheet_name="early")
        HOME[8:20].rename("Load kW").to_excel(book, sheet_name="late")
    draft = drafted(tmp_path, tmp_path / "a.xlsx", answers={"sheet": '"*'}, **LOAD)
    assert draft.questions == {"sheet": ['"*"', "early", "late"]}
    assert len(values(draft.read())) == 20


def test_ambiguous_dates_and_decimal_marks_are_asked_about(tmp_path):
    text = "time\tLoad kW\n03/04/2024 10:00\t1,234\n03/04/2024 11:00\t2,345\n"
    draft = drafted(tmp_path, text, answers={"date_order": "mdy", "decimal": '","'}, **LOAD)
    rows = channel(draft.read())
    assert (rows["start"][0].month, rows["value"].tolist()) == (3, [1.234, 2.345])


@pytest.mark.parametrize(
    ("given", "kind"),
    [
        ({}, "load"),
        ({"capacity": "5 kW"}, "solar"),
        ({"latitude": 13.7}, "solar"),
        ({"latitude": 13.7, "country": "TH"}, "load"),
    ],
)
def test_the_options_decide_the_kind(tmp_path, given, kind):
    text = csv({"Production (kW)": SUN, "Consumption (kW)": HOME})
    assert drafted(tmp_path, text, timezone="Asia/Bangkok", **given).site["kind"] == kind


@pytest.mark.parametrize(("name", "is_net"), [("Consumption (kW)", False), ("Import (kW)", True)])
def test_generation_is_not_taken_from_a_grid_meters_load_again(tmp_path, name, is_net):
    draft = drafted(tmp_path, csv({name: BOUGHT if is_net else HOME, "Solar (kW)": SUN}), **LOAD)
    assert ("generation" in draft.source["columns"]) != is_net


def test_the_horizon_covers_a_last_row_at_23_00_and_a_day_of_25_hours(tmp_path):
    draft = drafted(tmp_path, csv({"Load kW": HOME}), kind="load", timezone="Europe/Berlin")
    assert draft.site["horizon"] == f"{1 + 25 + 24}h"


GREEN_BUTTON = {
    "a column of units": (
        'Name,A B\nAddress,"1 Main St, Town"\nAccount Number,123\nService,Service 1\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
        "Electric usage,2024-06-13,00:00,00:14,0.25,kWh,$0.05,\n"
        "Electric usage,2024-06-13,00:15,00:29,0.50,kWh,$0.10,\n"
    ),
    "import and export": (
        "TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES\n"
        "Electric usage,2024-06-13,00:00,00:14,0.25,0.00,$0.05\n"
        "Electric usage,2024-06-13,00:15,00:29,0.50,0.10,$0.10\n"
    ),
    "a header for each day": (
        'Energy Usage Information\n"For location: 1 MAIN ST"\n\nDetailed Usage\n'
        '"Start date: 2024-06-12 23:00:00  for 2 days"\n\n'
        + "\n".join(
            f'"Data for period starting: 2024-06-{day} 00:00:00  for 24 hours"\n'
            "Energy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality\n"
            + "".join(
                f'"2024-06-{day} {h:02d}:00:00\xa0to 2024-06-{day} {h + 1:02d}:00:00",'
                f'"{1 + h % 2}.000",""\n'
                for h in range(23)
            )
            for day in (13, 14)
        )
    ),
    "a unit above": (
        "Name,A B\nMeter Number,0612\nReading Start,6/13/2024 00:00\nTotal Usage,0.75\nUOM,kWh\n"
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net\n"
        '"0612","6/13/2024","12:00 AM","15","0.2500","","0.2500"\n'
        '"0612","6/13/2024","12:15 AM","15","0.5000","","0.5000"\n'
    ),
}


@pytest.mark.parametrize("form", GREEN_BUTTON)
def test_green_button_csv(tmp_path, form):
    readings = drafted(tmp_path, GREEN_BUTTON[form], timezone="America/Los_Angeles").read()
    assert (str(channel(readings)["start"][0]), values(readings)[:2]) == (
        "2024-06-13 07:00:00+00:00",
        [1, 2],
    )
