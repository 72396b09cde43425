"""A known table survives any mix of forms, and any damage gives only a clear error."""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exports import channel, read, warnings
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from fahsai.forecasting.base.errors import ReadError

QUICK = settings(derandomize=True, deadline=None, database=None, phases=[Phase.generate])
THAI_DIGITS = str.maketrans("0123456789", "๐๑๒๓๔๕๖๗๘๙")
THAI_MONTHS = [
    "ม.ค.",
    "ก.พ.",
    "มี.ค.",
    "เม.ย.",
    "พ.ค.",
    "มิ.ย.",
    "ก.ค.",
    "ส.ค.",
    "ก.ย.",
    "ต.ค.",
    "พ.ย.",
    "ธ.ค.",
]
EXCEL_ZERO = pd.Timestamp("1899-12-30")
# Each form gives the header's cells, and the cells for one local time.
TIME_FORMS = {
    "iso": (["time"], lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"]),
    "offset": (["time"], lambda t: [t.isoformat()]),
    "day first": (["time"], lambda t: [f"{t:%d/%m/%Y %H:%M}"]),
    "american": (["time"], lambda t: [f"{t.month}/{t.day}/{t:%Y %I:%M} {'AP'[t.hour > 11]}M"]),
    "apart": (["Date", "Time"], lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M}"]),
    "thai": (["time"], lambda t: [f"{t.day} {THAI_MONTHS[t.month - 1]} {t.year + 543} {t:%H:%M}"]),
    "parts": (
        ["Year", "Month", "Day", "Hour", "Minute"],
        lambda t: [str(n) for n in t.timetuple()[:5]],
    ),
    "serial": (
        ["time"],
        lambda t: [f"{(t.tz_localize(None) - EXCEL_ZERO) / pd.Timedelta(days=1):.8f}"],
    ),
    "epoch": (["time"], lambda t: [str(int(t.timestamp()))]),
}
NUMBER_FORMS = {
    "plain": lambda v: f"{v:.2f}",
    "comma": lambda v: f"{v:.2f}".replace(".", ","),
    "grouped": lambda v: f"{v:,.2f}",
    "german": lambda v: f"{v:,.2f}".translate(str.maketrans(".,", ",.")),
    "thai": lambda v: f"{v:.2f}".translate(THAI_DIGITS),
}
PREAMBLES = [
    [],
    [["Monthly report"], []],
    [["# Exported 2024-05-01"]],
    [["From:", "2024-01-01 00:00"], ["Capacity", "8"]],
]
FORMS = st.fixed_dictionaries(
    {
        key: st.sampled_from(list(choices))
        for key, choices in {
            "time": TIME_FORMS,
            "number": NUMBER_FORMS,
            "separator": ",;\t|",
            "line_end": ["\n", "\r\n", "\r"],
            "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp874"],
            "preamble": PREAMBLES,
            "marker": ["", "N/A", "--", "-9999"],
            "zone": ["Asia/Bangkok", "Europe/Berlin", "America/New_York"],
            "day": ["2024-03-09", "2024-03-30", "2024-10-26", "2024-11-02", "2023-12-31"],
            "minutes": [15, 60],
            "label": ["start", "end"],
            "unit": ["kW", "W", "kWh"],
        }.items()
    }
    | dict.fromkeys(["quoted", "unit_row", "total", "reversed", "swapped", "packed"], st.booleans())
)


def known_table(form):
    step = pd.Timedelta(minutes=form["minutes"])
    first = pd.Timestamp(form["day"], tz=form["zone"]).tz_convert("UTC")
    starts = pd.date_range(first, first + pd.Timedelta(hours=40), freq=step, unit="ns")
    numbers = np.random.default_rng(0).integers(0, 9000, len(starts)).astype(float)
    numbers[[11, 17]] = np.nan
    return pd.DataFrame({"start": starts, "end": starts + step, "value": numbers})


def written(form):
    names, spell = TIME_FORMS[form["time"]]
    table = known_table(form)
    factor = {"kW": 1, "W": 1000, "kWh": form["minutes"] / 60}[form["unit"]]
    rows = [
        [*spell(t), form["marker"] if np.isnan(v) else NUMBER_FORMS[form["number"]](v * factor)]
        for t, v in zip(
            table[form["label"]].dt.tz_convert(form["zone"]), table["value"], strict=True
        )
    ][:: -1 if form["reversed"] else 1]
    blanks = [""] * (len(names) - 1)
    if form["unit_row"]:
        rows = [[*names, "Power"], ["", *blanks, form["unit"]], *rows]
    else:
        rows = [[*names, f"Power ({form['unit']})"], *rows]
    rows += [[], ["Total", *blanks, "12"]] * form["total"]
    rows = form["preamble"] + [row[-1:] + row[:-1] if form["swapped"] else row for row in rows]
    separator = form["separator"]
    lines = [
        separator.join(f'"{c}"' if form["quoted"] or separator in c else c for c in row)
        for row in rows
    ]
    content = "".join(line + form["line_end"] for line in lines).encode(form["encoding"])
    return gzip.compress(content, mtime=0) if form["packed"] else content


def read_back(content, form):
    with tempfile.TemporaryDirectory() as folder:
        keys = {"label": form["label"], "columns": {"load": "power"}}
        return read(Path(folder), content, form["zone"], **keys)


@settings(QUICK, max_examples=150)
@given(FORMS)
def test_a_known_table_reads_back_equal(form):
    readings = read_back(written(form), form)
    expected = known_table(form).dropna(ignore_index=True)
    pd.testing.assert_frame_equal(channel(readings).drop(columns="known"), expected)
    assert not warnings(readings)


SCRAPS = st.sampled_from(
    [b'"', b"\n", b",", b";", b"\0", b"\xff", b"9" * 30, b"-", b":", b" - ", b"#", b"e9", b""]
)
DAMAGE = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 40), SCRAPS | st.binary(max_size=6)),
    min_size=1,
    max_size=6,
)


@pytest.mark.filterwarnings("error")
@settings(QUICK, max_examples=250)
@given(FORMS, DAMAGE, st.sampled_from([60, 200, 600, None]))
def test_damage_gives_sound_readings_or_a_clear_error(form, damage, length):
    content = written(form | {"minutes": 60})[:length]
    for share, removed, inserted in damage:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + removed :]
    try:
        found = channel(read_back(content, form))
    except ReadError as error:
        assert "a.csv" in str(error) or "*.csv" in str(error)
        return
    assert np.isfinite(found["value"]).all()
    assert (found["start"] < found["end"]).all()
    assert (found["end"].array[:-1] <= found["start"].array[1:]).all()
