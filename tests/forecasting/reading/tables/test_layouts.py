"""Containers, encodings, separators and headers."""

import gzip
import io
import lzma
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt
from exports import log, read, said, site_for, times, values, warnings

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.tables.opening import open_tables
from fahsai.forecasting.reading.text import limits

A, B, C = STAMPS = ["2024-03-01 00:00", "2024-03-01 01:00", "2024-03-01 02:00"]
BODY = f"{A},1.5\n{B},2.5\n{C},3.5\n"
CLEAN = f"time,kW\n{BODY}"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    sheet.write(0, 0, "time")
    sheet.write(0, 1, "kW")
    for n in range(3):
        sheet.write(n + 1, 0, datetime(2024, 3, 1, n), xlwt.easyxf(num_format_str="D/M/YY h:mm"))
        sheet.write(n + 1, 1, n + 1.5)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def parquet_in_zone(zone):
    table = pa.table({"time": pa.array([0], pa.timestamp("s", zone)), "kW": [1]})
    pq.write_table(table, saved := io.BytesIO())
    return saved.getvalue()


def archive(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return saved.getvalue()


ROWS = [["time", "kW"], *([datetime(2024, 3, 1, n), n + 1.5] for n in range(3))]
FRAME = pd.DataFrame({"kW": [1.5, 2.5, 3.5]}, pd.DatetimeIndex(STAMPS, name="time"))
LAYOUTS = {
    "no last line break": CLEAN.strip(),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "spaces, date and time named": "date time kW\n" + BODY.replace(",", "   "),
    "aligned names with spaces": "Local time        kW  air temp\n"
    + BODY.replace(",", "  ").replace("\n", "  20\n"),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "space after separator": CLEAN.replace(",", ", "),
    "space before quotes": "time, kW\n" + BODY.replace(",", ', "').replace("\n", '"\n'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Plant 7, March\n\n" + CLEAN,
    "metadata like data": f"Exported,{A}\nLatitude,13.7\n{C},4\n" + CLEAN,
    "long preamble": "".join(f"Key {n},{n}\n" for n in range(120)) + CLEAN,
    "comments": f'# a 5" logger, v2\ntime,kW\n{A},1.5\n# rebooted,7\n{B},2.5\n{C},3.5\n# end\n',
    "commented header": "# made by a logger\n# time,kW\n" + BODY,
    "rule and total": f"time,kW\n-----,---\n{A},1.5\n\n,\n{B},2.5\n{C},3.5\nTotal,7.5\n",
    "header repeated": f"time,kW\n{A},1.5\ntime,kW\n{B},2.5\n{C},3.5\n",
    "short rows": f"time,kW,note\n{A},1.5\n{B},2.5,checked\n{C},3.5\n",
    "trailing separators": "time,kW\n" + BODY.replace("\n", ",,\n"),
    "line break in a cell": f'time,kW,note\n{A},1.5,"a\nb, c"\n{B},2.5,\n{C},3.5,\n',
    "footnotes": "Height (m):\t250\n"
    + CLEAN
    + "\nT2m: air at 2 m\nWS10m: wind at 10 m\nG: 1 sun\nInt: 1 if filled\n",
    "numbered rows": f'"#","time","kW"\n1,{A},1.5\n2,{B},2.5\n3,{C},3.5\n',
    "time last": f"n,kW,time\n1,1.5,{A}\n2,2.5,{B}\n3,3.5,{C}\n",
    "unnamed time": ",kW\n" + BODY,
    "case and width": "TIME, ＫＷ \n" + BODY,
    "NUL padding": CLEAN + "\0" * 300,
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without BOM": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": archive(
        {
            "../up.csv": f"time,kW\n{A},1.5\n{B},2.5\n",
            "b.csv": f"time,kW\n{C},3.5\n",
            "__MACOSX/._b.csv": "\1",
            "README.txt": "Hello",
        }
    ),
    "xlsx": workbook(notes=[["Made on", A], ["Rows", 3]], data=[["Report"], [], *ROWS]),
    "xlsx, date and time apart": workbook(
        a=[["Date", "Time", "kW"], *([date(2024, 3, 1), time(n), n + 1.5] for n in range(3))]
    ),
    "xlsx, numbers and text mixed": workbook(a=[ROWS[0], ROWS[1], [B, "2,5"], [C, "3,5"]]),
    "zipped xlsx": archive({"a.xlsx": workbook(a=ROWS)}),
    "xls": old_workbook(),
    "Parquet": FRAME.to_parquet(),
    "Parquet with a zone": FRAME.tz_localize("UTC")
    .tz_convert("Asia/Bangkok")
    .astype("float32")
    .to_parquet(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_clean_reading(tmp_path, layout):
    readings = read(tmp_path, LAYOUTS[layout])
    assert (times(readings), values(readings), warnings(readings)) == (STAMPS, [1.5, 2.5, 3.5], [])
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("กำลังไฟฟ้า (kW)", "cp874"),
        ("Wärme (kW)", "cp1252"),
        ("功率(kW)", "gbk"),
        ("Мощность, kW", "cp1251"),
    ],
)
def test_a_code_page_is_found(tmp_path, name, encoding):
    content = f'time,"{name}"\n{BODY}'.encode(encoding)
    assert values(read(tmp_path, content, columns={"load": name})) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("name", "encoding"), [("กำลังไฟฟ้า", "cp874"), ("Température °C", "cp1252")]
)
def test_thai_and_western_text_are_told_apart_without_a_hint(tmp_path, name, encoding):
    (tmp_path / "a.csv").write_bytes(f"time,{name}\n{BODY}".encode(encoding))
    assert open_tables(tmp_path / "a.csv", None, None)[0].names == ["time", name]


def test_a_unit_row_gives_the_unit(tmp_path):
    readings = read(tmp_path, f"time,P\n,W\n,Avg\n{BODY}", columns={"load": "p"})
    assert values(readings) == [0.0015, 0.0025, 0.0035]


def test_repeated_names_are_told_apart_by_the_row_above(tmp_path):
    text = f",East,,West,\ntime,kW,V,kW,V\n{A},1,230,5,231\n{B},2,230,6,231\n"
    assert values(read(tmp_path, text, columns={"load": "West kW"})) == [5, 6]
    with pytest.raises(ReadError, match="Name one of 'East kW', 'West kW'"):
        read(tmp_path, text)


def test_a_file_without_a_header_has_numbered_columns(tmp_path):
    assert values(read(tmp_path, BODY, columns={"load": "column 2"})) == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("cut", ["2024-03-01 0", f"{C}", f"{C},3", f"{C},3.", f'{C},"3.5'])
def test_a_last_line_still_being_written_is_left_out(tmp_path, cut):
    readings = read(tmp_path, f"time,kW\n{A},1.5\n{B},2.5\n{cut}")
    assert values(readings) == [1.5, 2.5]
    assert "unfinished" in said(readings, "last_line")


@pytest.mark.parametrize(("last", "rows"), [("13", 4), ("990", 5), ("1340", 5)])
def test_a_whole_number_cut_short_is_told_from_a_small_one(tmp_path, last, rows):
    assert len(values(read(tmp_path, log([1300, 1200, 1100, 1010, last]).strip()))) == rows


def test_two_rows_run_together_are_left_out_and_named(tmp_path):
    readings = read(tmp_path, log(range(9)).replace("02:00,2\n", "02:00,2"))
    assert values(readings) == [0, 1, 4, 5, 6, 7, 8]
    assert "first line 4" in said(readings, "unreadable_rows")


def test_a_time_cell_of_24_00_closes_the_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "kW"])
    for row, hour in enumerate((22, 23, 24), 2):
        book.active.append([date(2024, 3, 1), hour / 24, 1])
        book.active.cell(row, 2).number_format = "h:mm"
    book.save(saved := io.BytesIO())
    assert times(read(tmp_path, saved.getvalue(), label="end"), "end")[-1] == "2024-03-02 00:00"


def test_sheets_with_the_same_columns_must_be_chosen(tmp_path):
    content = workbook(March=ROWS, April=[ROWS[0], [datetime(2024, 3, 1, 3), 9]])
    with pytest.raises(ReadError, match=r"'March', 'April'.*sheet"):
        read(tmp_path, content)
    assert values(read(tmp_path, content, sheet="april")) == [9]
    assert values(read(tmp_path, content, sheet=1)) == [1.5, 2.5, 3.5]
    assert values(read(tmp_path, content, sheet="*")) == [1.5, 2.5, 3.5, 9]
    with pytest.raises(ReadError, match="Did you mean 'April'"):
        read(tmp_path, content, sheet="Aprl")


REFUSED = {
    "is empty": "",
    "no rows of data": "time,kW\n",
    "no column 'kW'. Did you mean 'kWh'": "time,kWh\n" + BODY,
    "no column of dates": "n,kW\n45001,5\n45002,6\n",
    "more cells in its rows": "time,kW\n" + BODY.replace(".", ","),
    "line 3: a quote opens": f'time,kW,note\n{A},1.5,\n{B},2.5,"oops\n{C},3.5,\n',
    "HTML": "<html><p>Please log in</p></html>",
    "not a table": bytes(range(256)) * 9,
    "damaged": gzip.compress(CLEAN.encode())[:-12],
    "damaged or incomplete": FRAME.to_parquet()[:-9],
    "Mars/Base": parquet_in_zone("Mars/Base"),
    "2,000 columns": "time" + ",a" * 2001 + f"\n{A}" + ",1" * 2001 + "\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, message):
    with pytest.raises(ReadError, match=message):
        read(tmp_path, REFUSED[message])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: archive({"a.csv": content})])
def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    with pytest.raises(ReadError, match="100,000 bytes when unpacked"):
        read(tmp_path, pack(b"0" * 200_000))


def test_a_sheet_with_one_far_cell_is_refused_before_it_is_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(saved := io.BytesIO())
    with pytest.raises(ReadError, match="limit"):
        read(tmp_path, saved.getvalue())


def test_a_path_that_matches_nothing_suggests_a_file(tmp_path):
    (tmp_path / "meter.csv").write_text(CLEAN)
    with pytest.raises(ReadError, match=r"Did you mean 'meter.csv'"):
        read_sources(site_for(tmp_path, {"path": "metre.csv"}))


def test_brackets_in_a_folder_or_a_file_name_are_not_a_pattern(tmp_path):
    (folder := tmp_path / "site [1]").mkdir()
    (folder / "a [2].csv").write_text(CLEAN)
    (folder / "~$a [2].csv").write_text("a lock file")
    for path in ("a [2].csv", "*.csv", "."):
        readings = read_sources(site_for(folder, {"path": path}))
        assert (len(values(readings)), warnings(readings)) == (3, [])
