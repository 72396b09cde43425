"""JSON, NEM12 and Green Button."""

import json
import random

import pytest
from exports import minutes, read, said, times, values, warnings

from fahsai.forecasting.base.errors import ReadError

T = ["2024-03-01T10:00:00Z", "2024-03-01T11:00:00Z"]
UNIX = [1709287200, 1709290800]
V = [1.234, 2]
ROWS = list(zip(T, V, strict=True))
RECORDS = [{"time": t, "kW": v} for t, v in ROWS]
SHAPES = {
    "records": (RECORDS, {}),
    "wrapped": ({"meta": {"made": T[1], "tags": ["a", "b", "c"]}, "result": {"data": RECORDS}}, {}),
    "nested keys": (
        [{"at": {"utc": t}, "ac": {"kW": v}, "phases": [1, 2, 3]} for t, v in ROWS],
        {"columns": {"load": "ac.kW"}},
    ),
    "lists in a list": (
        [[{"id": i, "time": t, "kW": str(v * n)} for t, v in ROWS] for n, i in enumerate("ab", 1)],
        {"where": {"id": "a"}},
    ),
    "a series per meter": (
        {
            "unit": "W",
            "meters": [
                {"type": k, "values": [{"date": t, "value": v * n} for t, v in ROWS]}
                for k, n in (("Import", 1000), ("Export", 7))
            ],
        },
        {"where": {"type": "Import"}, "columns": {"load": "value"}},
    ),
    "series side by side": (
        {"sold": [{"time": t, "kW": 0} for t in T], "bought": RECORDS},
        {"where": {"series": "bought"}},
    ),
    "parallel lists": (
        {"hourly_units": {"time": "iso8601", "p": "W"}, "hourly": {"time": T, "p": [1234, 2000]}},
        {"columns": {"load": "p"}},
    ),
    "named cells": (
        {"columns": ["ts", "kW"], "values": [list(row) for row in zip(UNIX, V, strict=True)]},
        {},
    ),
    "pairs": (
        {"values": [[1000 * t, v] for t, v in zip(UNIX, V, strict=True)]},
        {"columns": {"load": "column 2"}},
    ),
    "index apart": ({"columns": ["kW"], "index": T, "data": [[v] for v in V]}, {}),
    "time as the key": ({"kW": dict(ROWS), "other": dict.fromkeys(T, 9)}, {}),
    "records by time": ({t: {"kW": v} for t, v in ROWS}, {}),
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_json_of_any_shape(tmp_path, shape, indent):
    document, source = SHAPES[shape]
    readings = read(tmp_path, json.dumps(document, indent=indent), "Asia/Bangkok", **source)
    assert (times(readings), values(readings)) == (["2024-03-01 10:00", "2024-03-01 11:00"], V)


def test_json_lines_without_the_line_that_is_being_written(tmp_path):
    lines = "".join(f"{json.dumps(record)}\n" for record in RECORDS)
    readings = read(tmp_path, lines + '{"time": "2024-03-01T12:00:00Z", "kW": 3')
    assert values(readings) == V
    assert said(readings, "last_line")
    with pytest.raises(ReadError, match=r"line 3, character 2: this is not valid JSON"):
        read(tmp_path, lines + "{time}\n" + lines)


def test_a_comment_may_come_before_json(tmp_path):
    assert values(read(tmp_path, f"// from the portal\n{json.dumps(RECORDS)}")) == V


def test_a_day_with_a_list_of_values(tmp_path):
    document = [{"date": "2024-03-01", "values": list(range(48))}]
    readings = read(tmp_path, json.dumps(document), columns={"load": "value"})
    assert (values(readings), set(minutes(readings))) == (list(range(48)), {30})


def any_json(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice([*T, *UNIX, 1.5, None, True, "kW", "", "\ud800", 1e400])
    items = [any_json(rng, depth - 1) for _ in range(rng.randrange(4))]
    keys = ["time", "kW", "columns", "index", "units", *T]
    return items if rng.random() < 0.5 else {rng.choice(keys): item for item in items}


def test_any_json_is_read_or_refused_with_its_name(tmp_path):
    rng, refusals = random.Random(0), []
    for _ in range(200):
        try:
            read(tmp_path, json.dumps([{"time": any_json(rng, 1), "kW": any_json(rng, 4)}] * 2))
        except ReadError as error:
            refusals.append(str(error))
    assert 0 < len(refusals) < 200
    assert all(".csv" in text for text in refusals)


def day(date, value, count=48, quality="A"):
    return f"300,{date},{f'{value},' * count}{quality},,,20240701000000,\n"


def stream(suffix, unit="KWH", length=30, meter="NMI1"):
    return f"200,{meter},E1B1,1,{suffix},N1,77,{unit},{length},\n"


HEADER = "100,NEM12,202407010000,FROM,TO\n"
E1 = {"columns": {"load": "E1"}}


@pytest.mark.parametrize(
    ("zone", "first"),
    [("Australia/Sydney", "14:00"), ("Australia/Adelaide", "14:00"), ("Australia/Perth", "16:00")],
)
def test_nem12_keeps_the_markets_time_in_summer(tmp_path, zone, first):
    text = HEADER + stream("B1") + day(20240110, 9) + stream("E1") + day(20240110, 0.25) + "900"
    readings = read(tmp_path, text, zone, **E1)
    assert (times(readings)[0], values(readings)) == (f"2024-01-09 {first}", [0.5] * 48)
    assert warnings(readings) == []


def test_nem12_null_intervals_are_missing_and_a_day_sent_again_wins(tmp_path):
    text = stream("E1") + day(20240601, 9) + day(20240601, 1, quality="V") + "400,1,40,N,,\n"
    readings = read(tmp_path, text + "400,41,48,A,,\n" + day(20240602, 0, quality="N"), **E1)
    assert (times(readings)[0], values(readings)) == ("2024-06-01 20:00", [2] * 8)


def test_nem12_meters_may_change_their_interval_and_unit(tmp_path):
    text = (
        HEADER + stream("E1") + day(20240601, 0.5) + stream("E1", "WH", 5) + day(20240602, 250, 288)
    )
    assert values(read(tmp_path, text, **E1)) == pytest.approx([1] * 48 + [3] * 288)


def test_a_nem12_day_with_too_few_readings_is_refused(tmp_path):
    with pytest.raises(ReadError, match=r"line 3: .*47 readings, and a day has 48"):
        read(tmp_path, HEADER + stream("E1") + day(20240601, 1, 47), **E1)


def entry(content, own, *related):
    links = [("self", own), *(("related", link) for link in related)]
    links = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links)
    return f"<entry>{links}<content>{content}</content></entry>"


def flow(n, direction, amounts, uom=72, multiplier=0):
    readings = "".join(
        f"<e:IntervalReading><e:cost>5</e:cost><e:timePeriod><e:duration>900</e:duration>"
        f"<e:start>{UNIX[0] + 900 * k}</e:start></e:timePeriod><e:value>{amount}</e:value>"
        "</e:IntervalReading>"
        for k, amount in enumerate(amounts)
    )
    kind = (
        f"<e:ReadingType><e:flowDirection>{direction}</e:flowDirection><e:uom>{uom}</e:uom>"
        f"<e:powerOfTenMultiplier>{multiplier}</e:powerOfTenMultiplier></e:ReadingType>"
    )
    series = f"UsagePoint/1/MeterReading/{n}"
    return (
        entry(f"<e:IntervalBlock>{readings}</e:IntervalBlock>", f"{series}/IntervalBlock/1")
        + entry("<e:MeterReading/>", series, f"ReadingType/{n}")
        + entry(kind, f"ReadingType/{n}")
    )


def feed(*flows):
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<feed {spaces}>{"".join(flows)}</feed>'


@pytest.mark.parametrize(
    ("column", "watts"), [("import (Wh)", [1000, 2000]), ("export (Wh)", [4, 8])]
)
def test_green_button_xml_gives_each_flow_its_own_multiplier(tmp_path, column, watts):
    flows = flow(1, 1, [250000, 500000], multiplier=-3), flow(11, 19, [1, 2]), flow(3, 1, [7], 169)
    readings = read(tmp_path, feed(*flows), "America/New_York", columns={"load": column})
    assert (times(readings), values(readings)) == (["2024-03-01 10:00", "2024-03-01 10:15"], watts)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (feed(flow(1, 1, [1]))[:-20], "incomplete"),
        (feed(flow(1, 1, [1], 169)), "no readings of elec"),
    ],
)
def test_green_button_xml_that_cannot_be_read(tmp_path, text, message):
    with pytest.raises(ReadError, match=message):
        read(tmp_path, text, columns={"load": "import"})
