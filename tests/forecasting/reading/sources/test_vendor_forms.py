"""Small files in the shapes that portals, meters and grid operators give."""

import io

import openpyxl
import pytest
from exports import log, minutes, read, said, site_for, times, values, warnings

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.drafting import draft
from fahsai.forecasting.reading.sources import source_files
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.tables import delimited
from fahsai.forecasting.reading.times.stamps import DateHints

pytestmark = pytest.mark.filterwarnings("error")

A, B = "2024-07-15 10:00", "2024-07-15 11:00"
KW = {"units": {"load": "kW"}}


def lines(text):
    return text.replace("|", "\n") + "\n"


def hours(readings):
    return times(readings, form="%H:%M")


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (f"t,UTC offset,kW|{A},+01:00,1|{B},+01:00,2", "09:00"),
        (f"t,utc_offset,kW|{A},-5,1|{B},-5,2", "15:00"),
        (f"t,utc_offset_min,kW|{A},330,1|{B},330,2", "04:30"),
        (f"t,timezoneOffset,kW|{A},-420,1|{B},-420,2", "03:00"),
        (f"t,tz,kW|{A},Europe/Berlin,1|{B},Europe/Berlin,2", "08:00"),
        (f"t,Time Zone,kW|{A},UTC,1|{B},UTC,2", "10:00"),
        (f"t,Zone,kW|{A},WEST,1|{B},WEST,2", "03:00"),
        (f"t_utc,tz,kW|{A},Europe/Berlin,1|{B},Europe/Berlin,2", "10:00"),
        (f"Time (UTC+5.5),kW|{A},1|{B},2", "04:30"),
        (f"Local time (not UTC),kW|{A},1|{B},2", "03:00"),
        (f"Time (CET/CEST),kW|{A},1|{B},2", "08:00"),
        (f"timestamp,Charger|Europe/Amsterdam (+01:00),kW|{A},1|{B},2", "08:00"),
        (f"# Time zone: Asia/Tokyo|t,kW|{A},1|{B},2", "01:00"),
        (f"Source,Time Zone,Local Time Zone|NSRDB,0,7|t,kW,x|{A},1,0|{B},2,0", "10:00"),
        (f"lat,utc_offset_seconds,timezone|13.7,0,GMT||t,kW|{A},1|{B},2", "10:00"),
    ],
)
def test_a_zone_that_the_file_names_is_used(tmp_path, text, first):
    assert hours(read(tmp_path, lines(text), "Asia/Bangkok"))[0] == first


@pytest.mark.parametrize("key", [{"timezone": "Asia/Bangkok"}, {"ignore_offsets": True}])
@pytest.mark.parametrize(
    "text", [f"t,tz,kW|{A},UTC,1|{B},UTC,2", f"Timezone,Asia/Tokyo|t,kW|{A},1|{B},2"]
)
def test_the_site_file_overrules_that_zone(tmp_path, text, key):
    assert hours(read(tmp_path, lines(text), "Asia/Bangkok", **key))[0] == "03:00"


@pytest.mark.parametrize("head", ["Time (EST),kW", "Time zone,-5|t,kW"])
def test_winter_time_named_for_a_summer_file_is_a_doubt(tmp_path, head):
    readings = read(tmp_path, lines(f"{head}|{A},1|{B},2"), "America/New_York")
    assert hours(readings)[0] == "14:00"
    assert "timezone: Etc/GMT+5" in said(readings, "zone")


def test_the_note_on_a_repeated_hour_names_the_files_own_zone(tmp_path):
    text = "Time (CET/CEST),kW|D 01:00,1|D 02:00,2|D 02:00,3|D 03:00,4"
    readings = read(tmp_path, lines(text.replace("|D", "|2024-10-27")), "Europe/Helsinki")
    (note,) = (finding for finding in readings.findings if finding.topic == "repeated_hour")
    assert "the clock in CET repeats" in note.text


@pytest.mark.parametrize(
    "text",
    [
        "t,Time Zone,kW|D 01:00,EST,3|D 00:00,EDT,1|D 02:00,EST,4|D 01:00,EDT,2",
        "t,kW,DSTFlag|D 01:00,3,Y|D 00:00,1,N|D 02:00,4,N|D 01:00,2,N",
        "Date,Hour,kW|D,00,1|D,01,2|D,01X,3|D,02,4",
        "Date,From,To,tz,kW|D,0:00,1:00,EDT,1|D,1:00,1:00,EDT,2|D,1:00,2:00,EST,3|D,2:00,3:00,EST,4",
        "Date,Time,kW|D,00:00,1|D,1A:00,2|D,1B:00,3|D,02:00,4",
    ],
)
def test_marks_of_the_repeated_hour(tmp_path, text):
    text = lines(text.replace("|D", "|2024-11-03"))
    readings = read(tmp_path, text, "America/New_York")
    assert (hours(readings), values(readings)) == (
        ["04:00", "05:00", "06:00", "07:00"],
        [1, 2, 3, 4],
    )


@pytest.mark.parametrize(("name", "per_hour"), [("Hour", 1), ("SETTLEMENT_PERIOD", 2), ("PTU", 4)])
@pytest.mark.parametrize(
    ("days", "first"),
    [
        ({"2024-03-30": 24, "2024-03-31": 23, "2024-04-01": 24}, "2024-03-29 23:00"),
        ({"2024-10-26": 24, "2024-10-27": 25, "2024-10-28": 24}, "2024-10-25 22:00"),
    ],
)
def test_numbers_that_run_straight_through_a_clock_change(tmp_path, name, per_hour, days, first):
    rows = [f"{day},{n + 1}" for day, count in days.items() for n in range(count * per_hour)]
    text = f"Date,{name},kW\n" + "".join(f"{row},{n}\n" for n, row in enumerate(rows))
    readings = read(tmp_path, text, "Europe/Madrid", label="end", **KW)
    assert values(readings) == list(range(len(rows)))
    assert (times(readings)[0], set(minutes(readings))) == (first, {60 / per_hour})
    assert times(readings)[1:] == times(readings, "end")[:-1]
    assert not warnings(readings)


ROWS = "<tr><td>15/07/2567 10.00</td><td>1</td></tr><tr><td>15/07/2567 11.00<td>2&nbsp;</tr>"
XML = "".join(
    f'<Row><Cell><Data>{t}</Data></Cell><Cell ss:Index="3"><Data>{v}</Data></Cell></Row>'
    for t, v in (("t", "kW"), (A, 1), (B, 2))
)


def one_column(text):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in text.split("|"):
        book.active.append([line])
    book.save(saved)
    return saved.getvalue()


FORMS = {
    "web page": f"<html><table><tr><th colspan=2>Meter<tr><th>t<th>kW</tr>{ROWS}</table>",
    "merged cells": f"<table><tr><td rowspan=2>t<td>Meter<tr><td>kW</tr>{ROWS}</table>",
    "Excel's XML": f'<?xml version="1.0"?><Workbook><Table>{XML}</Table></Workbook>',
    "lines as cells": lines(f'"t,kW"|"{A},""1"""|"{B},2"'),
    "lines in a sheet": one_column(f"t;kW|{A};1|{B};2"),
    "hard spaces": lines(f"t,kW|{A}\xa0to\xa0{B},1|{B}\xa0to\xa02024-07-15 12:00,2"),
    "ranges of hours": lines("Date,Hours,kW|15-07-2024,10 - 11,1|15-07-2024,11 - 12,2"),
    "dashes": lines("t,kW|2024-07-15_10-00-00,1|2024-07-15_11-00-00,2"),
    "day of the year": lines("Year,DOY,HHMM,kW|2024,197,1000,1|2024,197,1100,2"),
    "compact": lines("STN,YYYYMMDD,HH,kW|260,20240715,10,1|260,20240715,11,2"),
    "date once": lines("Date,Time,kW|15/07/2024,10:00,1|,11:00,2"),
    "rounded serials": lines("t,kW|45488.417,1|45488.458,2"),
    "time of storing": lines(f"created_at,t,kW|2024-07-16 02:00,{A},1|2024-07-16 02:07,{B},2"),
    "units in cells": lines(f"t,kW|{A},1000 W|{B},2 kW"),
    "only a time of storing": lines(f"updated,installed,kW|{A},2020-01-01,1|{B},2020-01-01,2"),
    "named hours": lines("OPR_DT,OPR_HR,kW|2024-07-15,10,1|2024-07-15,11,2"),
    "aligned with a blank": lines(f"t                 a  kW  b|{A}  9  1   7|{B}     2   7"),
    "Thai digits in a row": lines("t,kW|๒๕๖๗๐๗๑๕ ๑๐:๐๐,1|๒๕๖๗๐๗๑๕ ๑๑:๐๐,2"),
    "cells padded with tabs": lines(f"t,x,kW|{A}\t,5\t,1\t|{B}\t,5\t,2\t"),
    "typed records": lines(
        f"C,REPORT,x,2024/07/16,04:40,7,8|I,kW,3,t,kW,a,b|D,kW,3,{A},1,0,0|D,kW,3,{B},2,0,0|C,END"
    ),
    "dated totals": lines(f"t,kW|{A},1|{B},2|Total 2024-07-15,3"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_reading(tmp_path, form):
    readings = read(tmp_path, FORMS[form], **KW)
    assert (times(readings), values(readings), minutes(readings)) == ([A, B], [1, 2], [60, 60])
    assert not warnings(readings)


def test_an_unknown_zone_is_pointed_out(tmp_path):
    readings = read(tmp_path, lines(f"t,tz,kW|{A},Pacific Time,1|{B},Pacific Time,2"))
    assert "unknown zone 'Pacific Time'" in said(readings, "zone")


@pytest.mark.parametrize("head", ["Date,Time,Half,kW|D,", "t,Half,kW|D "])
def test_am_and_pm_in_a_column_of_their_own(tmp_path, head):
    row = head[-3:]
    text = f"{head}11:00,AM,1{row}12:00,PM,2{row}1:00,PM,3".replace("|D", "|07/15/2024")
    assert hours(read(tmp_path, lines(text))) == ["11:00", "12:00", "13:00"]


def test_23_59_closes_a_day_of_whole_hours(tmp_path):
    text = lines("t,kW|2024-07-15 22:00,1|2024-07-15 23:00,2|2024-07-15 23:59,3")
    readings = read(tmp_path, text, label="end")
    assert times(readings, "end", "%H:%M") == ["22:00", "23:00", "00:00"]


def test_a_total_with_a_stamp_is_no_reading(tmp_path):
    rows = "|".join(f",2024-07-15 1{n}:00,{n}" for n in range(5))
    text = lines(f"Type,t,kW|{rows}|Total,2024-07-15 14:00,10")
    assert values(read(tmp_path, text)) == [0, 1, 2, 3, 4]


def test_a_total_is_not_summed_with_its_devices(tmp_path):
    text = lines(f"t,id,kW|{A},a,1|{A},b,2|{A},Total,3|{B},a,2|{B},b,2|{B},Total,4")
    assert values(read(tmp_path, text, sum_over="id")) == [3, 4]
    assert values(read(tmp_path, text, where={"id": "Total"})) == [3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"t,kW,C|{A},1,30|t,C,kW|{B},30,2", "line 3: a new header puts 'C' where 'kW' was"),
        (f"t,kW|{A},1|t,W|{B},2000", "a new header"),
        ("Date,Period,kW|2024-07-15,1,5|2024-07-15,2,6", "their length is unknown"),
        ("t,kW|๔๕๔๘๘,1|๔๕๔๘๙,2", "no column of dates"),
        ("t,kW|14-Mar,1|15-Mar,2|16-Mar,3", "Dates need a year"),
        ("t,kW|Mar 14 10:00,1|Mar 14 11:00,2", "Dates need a year"),
        ("<table><tr><td colspan=9999>1</table>", "2,000 columns"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(ReadError, match=message):
        read(tmp_path, lines(text))


def test_a_buddhist_year_that_a_spreadsheet_took_for_1967_is_pointed_out(tmp_path):
    readings = read(tmp_path, log([1, 2, 3], start="1967-03-15"))
    assert "Buddhist year" in said(readings, "stray_times")


@pytest.mark.parametrize("note", ["", '"two\nlines"'])
def test_a_file_read_in_pieces_keeps_its_rows_and_line_numbers(tmp_path, monkeypatch, note):
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 50)
    cells = [f"{n},{note}" for n in range(70)] + ["70", "71,a,b", "72,"]
    readings = read(tmp_path, log(cells, header="time,kW,note"), **KW)
    assert values(readings) == [*range(71), 72]
    assert f"first line {143 if note else 73}." in " ".join(warnings(readings))


@pytest.mark.parametrize(
    ("last", "value"),
    [
        ("2024-04-11 16:00,7.5,0", [7.5]),
        ("2567-04-11 16:00,7.5,0", [7.5]),
        ("2024-04-11 16:00Z,7.5,0", [7.5]),
        ('2024-04-11 16:00,"1,007.5",0', [1007.5]),
        ("2024-04-11 16:00,7.5", [7.5]),
        ("2024-04-11 16:00,off,0", []),
        (",7.5,0", []),
        ("Total,7.5,0", []),
    ],
)
def test_a_large_file_may_end_unlike_its_clean_top(tmp_path, monkeypatch, last, value):
    monkeypatch.setattr(source_files, "_LARGE_BYTES", 0)
    monkeypatch.setattr(source_files, "HEAD_BYTES", 4 * (10 + 40 * 23))  # the top is 40 rows
    readings = read(tmp_path, log(["1.5,0"] * 1000, header="time,kW,x") + lines(last))
    assert values(readings) == [1.5] * 1000 + value
    assert times(readings)[-1] == f"2024-04-11 {15 + len(value)}:00"


@pytest.mark.parametrize(
    ("head", "first"),
    [
        ("Dates: 07/15/2024 through 07/15/2024 in UTC|t,kW", "10:00"),
        ("# Time reference: Universal time (UT)|# t,kW", "10:00"),
        ("All times are GMT+2|t,kW", "08:00"),
        ("Export time: 2024-07-16 09:30 UTC|t,kW", "03:00"),
        ("# time in UTC, local_time in Asia/Bangkok|local_time,kW", "03:00"),
    ],
)
def test_a_remark_may_name_the_clock(tmp_path, head, first):
    assert hours(read(tmp_path, lines(f"{head}|{A},1|{B},2"), "Asia/Bangkok"))[0] == first


def test_a_local_time_goes_before_one_on_an_unnamed_clock(tmp_path):
    text = lines(f"time,local_time,kW|2024-07-15 03:00,{A},1|2024-07-15 04:00,{B},2")
    assert hours(read(tmp_path, text, "Asia/Bangkok"))[0] == "03:00"


def test_a_zone_and_an_offset_that_disagree_are_pointed_out(tmp_path):
    text = lines(f"utc_offset_seconds,timezone|3600,Europe/Berlin||t,kW|{A},1|{B},2")
    assert "Etc/GMT-1" in said(read(tmp_path, text, "Europe/Berlin"), "zone")
    assert not said(read(tmp_path, text.replace("3600", "7200"), "Europe/Berlin"), "zone")


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (["03.12", "03.13"], ["03-12", "03-13"]),
        (["03.04", "03.05", "03.06"], ["03-04", "03-05", "03-06"]),
        (["04.03", "05.03"], ["03-04", "03-05"]),
    ],
)
def test_other_files_tell_more_of_dotted_dates_than_their_style(tmp_path, days, expected):
    for day in days:
        (tmp_path / f"{day}.csv").write_text(lines(f"t,kW|{day}.2024 10:00,1|{day}.2024 11:00,2"))
    assert times(read_sources(site_for(tmp_path)), form="%m-%d")[::2] == expected


@pytest.mark.parametrize(
    "text",
    [
        f"Unit : Wh|t,E|{A},1000|{B},2000",
        f"t,E (energy in watt-hours)|{A},1000|{B},2000",
        f"t,E,u|{A},0.001,megawatthours|{B},0.002,megawatthours",
    ],
)
def test_units_in_titles_and_in_words(tmp_path, text):
    readings = read(tmp_path, lines(text), columns={"load": "E"})
    assert (values(readings), warnings(readings)) == ([1, 2], [])


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("first", ["10:00:00Z", "17:00:00+07:00", "05:00:00-0500"])
@pytest.mark.parametrize("last", ["11:00:00Z", "13:00:00+02:00", "11:00:00", "12:00 CET"])
def test_iso_stamps_may_change_how_they_give_their_offset(
    tmp_path, monkeypatch, first, last, large
):
    monkeypatch.setattr(source_files, "_LARGE_BYTES", 0 if large else 1000)
    text = lines(f"t,kW|2024-07-15T{first},1|2024-07-15T{last},2")
    assert times(read(tmp_path, text)) == [A, B]


def test_tariffs_are_drafted_as_one_load_and_a_serial_number_as_none(tmp_path):
    cells = [f"77,{5 + n},," if n % 3 else f"77,,,{5 + n}" for n in range(9)]
    (tmp_path / "a.csv").write_text(log(cells, header="t,Meter number,RATE A,RATE B,RATE C"))
    exports = draft.survey_files([tmp_path / "a.csv"], tmp_path, None, None, DateHints())
    assert "load: [RATE A, RATE C]" in draft.draft_site(exports, "load", {"name": "a"}, {})


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("first_rows", [1, 70])
def test_a_column_of_units_may_change(tmp_path, monkeypatch, first_rows, large):
    monkeypatch.setattr(source_files, "_LARGE_BYTES", 0 if large else 10**6)
    text = log(["900.5,W,20"] * first_rows + ["1.234,kW,20", ",kW,20"], header="t,P,unit,air")
    readings = read(tmp_path, text, columns={"load": "P", "temperature": "air"}, **KW)
    assert set(readings.measured["temperature"]["value"]) == {20}
    assert (values(readings), warnings(readings)) == ([0.9005] * first_rows + [1.234], [])


@pytest.mark.parametrize(
    ("clock", "cause"),
    [([10, 11, 12, 1, 2], "AM and PM"), ([22, 23, 0, 1], "past midnight"), ([9, 10, 3, 4], "")],
)
def test_a_clock_that_starts_again_within_a_date_is_pointed_out(tmp_path, clock, cause):
    text = "t,kW\n" + "".join(f"2024-07-15 {hour:02d}:00,1\n" for hour in clock)
    warning = said(read(tmp_path, text), "wrapped_clock")
    assert cause in warning if cause else not warning
