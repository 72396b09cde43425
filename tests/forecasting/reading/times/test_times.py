"""Stamps, clocks and intervals."""

import numpy as np
import pandas as pd
import pytest
from exports import channel, log, minutes, read, said, site_for, times, values, warnings

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.times.clock import locate
from fahsai.forecasting.reading.times.stamps import Stamps


def rows(*stamps, header="time"):
    return f"{header};kW\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


SPELLINGS = [
    ("time", "2024-03-15T23:00:00", "2024-03-16T00:00:00"),
    ("time", "2024-03-15T16:00:00.000Z", "2024-03-15T17:00:00.000Z"),
    ("time", "2024-03-15 21:30+0530", "2024-03-15 12:00 -05:00"),
    ("time", "2024-03-15 17:00 CET", "2024-03-15 17:00 UTC"),
    ("Time (UTC)", "2024-03-15 16:00", "2024-03-15 17:00"),
    ("time", "15/03/2024 23:00", "15/03/2024 24:00"),
    ("time", "3/15/24 11:00 PM", "3/16/24 12:00 AM"),
    ("time", "3/15/2024 11 p.m.", "3/16/2024 12 a.m."),
    ("time", "15.03.2024 23.00", "16.03.2024 00.00"),
    ("time", "15-Mar-24 23:00", "16-Mar-24"),
    ("time", "Friday, March 15th, 2024 at 11:00 pm", "Saturday, March 16th, 2024 at 12:00 am"),
    ("time", "Fri Mar 15 23:00:00 2024", "Sat Mar 16 00:00:00 2024"),
    ("time", "23:00 15/03/2024", "00:00 16/03/2024"),
    ("time", "15/03/2567 23:00", "16/03/2567 00:00"),
    ("time", "2567-03-15 23:00:00", "2567-03-16 00:00:00"),
    ("time", "15/03/67 23:00", "16/03/67 00:00"),
    ("เวลา", "15 มี.ค. 67 23.00 น.", "16 มี.ค. 67 00.00 น."),
    ("เวลา", "๑๕ มีนาคม พ.ศ. ๒๕๖๗ ๒๓:๐๐", "๑๖ มีนาคม พ.ศ. ๒๕๖๗ ๐๐:๐๐"),
    ("time", "2024年3月15日 23:00", "2024年3月16日 0:00"),
    ("time", "202403152300", "202403160000"),
    ("time", "2024031523", "2024031600"),
    ("time", "20240315:2300", "20240316:0000"),
    ("time", "20240315T230000", "20240316T000000"),
    ("time", "2024-03-15 23", "2024-03-16 00"),
    ("time", "45366,958333333", "45367"),
    ("time", "1710518400", "1710522000"),
    ("time", "1710518400000", "1710522000000"),
    ("time", "1710518400000000000", "1710522000000000000"),
    ("date;time", "15/03/2024;23:00", "16/03/2024;00:00"),
    ("time;date", "11:00 PM;2024-03-15 00:00:00", "12:00 AM;2024-03-16 00:00:00"),
    ("date;time", "45366;0,958333333", "45367;0"),
    ("date;time", "20240315;2300", "20240316;0"),
    ("Date;Hour", "2024-03-15;23", "2024-03-15;24"),
    ("YEAR;MO;DY;HR", "2024;3;15;23", "2024;3;16;0"),
    ("Year;DOY;Hour;Minute", "2024;75;23;0", "2024;76;0;0"),
    ("time", "15.03.2024 23:00 - 16.03.2024 00:00", "16.03.2024 00:00 - 16.03.2024 01:00"),
    ("time", "2024-03-15 23:00-00:00", "2024-03-16 00:00-01:00"),
    ("time", "2024-03-15T16:00Z/2024-03-15T17:00Z", "2024-03-15T17:00Z/2024-03-15T18:00Z"),
    ("date;period", "2024-03-15;23:00 - 23:59", "2024-03-16;00:00 - 00:59"),
    ("date;from;to", "2024-03-15;23:00;00:00", "2024-03-16;00:00;01:00"),
    ("end;start", "2024-03-16 00:00;2024-03-15 23:00", "2024-03-16 01:00;2024-03-16 00:00"),
    ("exported;time", "2024-04-01 09:30;2024-03-15 23:00", "2024-04-01 09:30;2024-03-16 00:00"),
    ("local;time_utc", "2024-03-15 11:00;2024-03-15 16:00", "2024-03-15 12:00;2024-03-15 17:00"),
]


@pytest.mark.parametrize(("header", "first", "second"), SPELLINGS)
def test_one_moment_in_every_spelling(tmp_path, header, first, second):
    readings = read(tmp_path, rows(first, second, header=header), "Asia/Bangkok")
    assert times(readings) == ["2024-03-15 16:00", "2024-03-15 17:00"]
    assert minutes(readings) == [60, 60]
    assert bool(warnings(readings)) == second.endswith((" 24:00", ";24"))


def test_time_columns_can_be_named_in_order(tmp_path):
    text = rows("2024;3;15;23", "2024;3;16;0", header="a;b;c;d")
    assert times(read(tmp_path, text, time=list("abcd"))) == [
        "2024-03-15 23:00",
        "2024-03-16 00:00",
    ]


def test_a_date_written_once_a_day_holds_for_its_rows(tmp_path):
    text = rows(
        "2024-03-15;22:00", ";23:00", "2024-03-16;00:00", ";01:00", ";02:00", header="date;time"
    )
    assert times(read(tmp_path, text), form="%d %H") == [
        "15 22",
        "15 23",
        "16 00",
        "16 01",
        "16 02",
    ]


def test_a_year_written_once_holds_for_its_months(tmp_path):
    text = rows("2566;ม.ค.", ";ก.พ.", ";มี.ค.", header="ปี;เดือน")
    assert times(read(tmp_path, text), form="%Y-%m") == ["2023-01", "2023-02", "2023-03"]


def test_midnight_under_the_old_date_closes_that_day(tmp_path):
    text = rows("2024-03-15 22:00", "2024-03-15 23:00", "2024-03-15 00:00", "2024-03-16 01:00")
    assert times(read(tmp_path, text, label="end"), "end", "%d %H") == [
        "15 22",
        "15 23",
        "16 00",
        "16 01",
    ]
    twice = log(range(24)) + log(range(24)).partition("\n")[2]
    assert len(values(read(tmp_path, twice))) == 24


def test_a_wrong_written_offset_can_be_ignored(tmp_path):
    text = rows("2024-07-01T12:00-07:00", "2024-07-01T13:00-07:00")
    assert times(read(tmp_path, text, "America/Denver"), form="%H") == ["19", "20"]
    assert times(read(tmp_path, text, "America/Denver", ignore_offsets=True), form="%H") == [
        "18",
        "19",
    ]


@pytest.mark.parametrize(
    "stamp", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%y-%m-%d %H:%M", "%m.%d.%Y %H:%M"]
)
def test_regularity_tells_day_from_month(tmp_path, stamp):
    readings = read(tmp_path, log(range(72), start="2024-03-04", stamp=stamp))
    assert times(readings)[::71] == ["2024-03-04 00:00", "2024-03-06 23:00"]


def test_the_closing_midnight_tells_day_from_month(tmp_path):
    text = log(range(96), "2024-03-04 00:15", "15min", stamp="%m/%d/%Y %H:%M")
    assert times(read(tmp_path, text, label="end"))[0] == "2024-03-04 00:00"


def test_hour_ending_read_as_a_start_is_warned_of(tmp_path):
    assert "label: end" in said(read(tmp_path, log([1, 2], header="Hour Ending,kW")), "label")


def test_one_day_that_could_be_either_is_asked_about(tmp_path):
    text = log(range(24), start="2024-03-04", stamp="%d/%m/%Y %H:%M")
    with pytest.raises(ReadError, match=r"'04/03/2024'.*date_order: dmy or date_order: mdy"):
        read(tmp_path, text)
    assert times(read(tmp_path, text, date_order="mdy"))[0] == "2024-04-03 00:00"
    assert times(read(tmp_path, text.replace("time", "dd/mm/yyyy")))[0] == "2024-03-04 00:00"


@pytest.mark.parametrize("days", [(4, 5, 6), (12, 13)])
def test_daily_files_settle_day_and_month_together(tmp_path, days):
    for day in days:
        text = log(range(24), start=f"2024-03-{day}", stamp="%m/%d/%Y %H:%M")
        (tmp_path / f"{day}.csv").write_text(text)
    found = times(read_sources(site_for(tmp_path)), form="%m-%d")
    assert found[::24] == [f"03-{day:02d}" for day in days]


def test_dates_half_converted_by_a_spreadsheet_are_refused(tmp_path):
    swapped = [f"2024-{day:02d}-03 00:00" for day in range(8, 13)]
    with pytest.raises(ReadError, match="swapped day and month"):
        read(tmp_path, rows(*swapped, "13/03/2024 00:00", "14/03/2024 00:00"))


def test_broken_stamps_are_counted_and_too_many_are_refused(tmp_path):
    text = log(range(20)).replace("03-01 05", "03-41 05")
    assert "line 7: '2024-03-41 05:00'" in said(read(tmp_path, text), "unreadable_times")
    with pytest.raises(ReadError, match="line 12"):
        read(tmp_path, log(range(20)).replace("03-01 1", "03-41 1"))


@pytest.mark.parametrize("year", ["2042", "2025", "2023", "1970", "2204", "9024", "0024"])
@pytest.mark.parametrize("hour", ["00", "07", "19"])
def test_a_mistyped_year_is_left_out(tmp_path, year, hour):
    readings = read(tmp_path, log(range(20)).replace(f"2024-03-01 {hour}", f"{year}-03-01 {hour}"))
    assert times(readings, form="%Y") == ["2024"] * 19
    assert len(warnings(readings)) == 1


def test_a_mistyped_year_inside_the_data_does_not_replace_a_reading(tmp_path):
    text = log(range(9000), start="2023-01-01").replace("2024-01-05 03", "2023-01-05 03")
    assert values(read(tmp_path, text))[99] == 99


def test_a_span_beyond_the_limit_is_refused(tmp_path):
    text = log(range(99), start="1950-01-01") + log(range(99)).partition("\n")[2]
    with pytest.raises(ReadError, match="from 1950-01-01 to 2024-03-05"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("label", "start", "end", "known"),
    [
        ("start", "00:00", "01:00", "01:00"),
        ("end", "23:00", "00:00", "00:00"),
        ("instant", "23:30", "00:30", "00:00"),
    ],
)
def test_each_label(tmp_path, label, start, end, known):
    readings = read(tmp_path, log([1, 2, 3]), label=label)
    assert [times(readings, c, "%H:%M")[0] for c in ("start", "end", "known")] == [
        start,
        end,
        known,
    ]
    assert set(map(str, channel(readings).dtypes)) == {"datetime64[ns, UTC]", "float64"}


@pytest.mark.parametrize("label", ["start", "end", "instant"])
def test_absent_rows_do_not_stretch_their_neighbours(tmp_path, label):
    readings = read(
        tmp_path, log([1, None, 2, 3, 4, None, 5, *[None] * 40, 6, 7], step="15min"), label=label
    )
    assert minutes(readings) == [15] * 7


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("steps", [(15, 5), (5, 15)])
def test_an_interval_that_changes_midway(tmp_path, label, steps):
    lengths = [steps[0]] * 10 + [steps[1]] * 10
    edges = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.cumsum([0, *lengths]), "min")
    readings = read(tmp_path, rows(*(edges[:-1] if label == "start" else edges[1:])), label=label)
    assert minutes(readings) == lengths


def test_a_logger_that_wakes_a_little_late(tmp_path):
    late = np.random.default_rng(0).integers(0, 8, 50)
    stamps = pd.Timestamp("2024-03-01") + pd.to_timedelta(np.arange(50) * 300 + late, "s")
    assert minutes(read(tmp_path, rows(*stamps))) == pytest.approx([5] * 50, abs=0.15)


def test_a_column_logged_less_often_has_its_own_interval(tmp_path):
    assert minutes(read(tmp_path, log([5, "", "", ""] * 10, step="15min"))) == [60] * 10
    assert minutes(read(tmp_path, log([5, "", 5], step="15min"))) == [15, 15]


@pytest.mark.parametrize(
    ("label", "header", "stamps"),
    [
        ("start", "month", ["2024-01", "2024-02"]),
        ("end", "month", ["2024-01", "2024-02"]),
        ("start", "month", ["Jan-24", "Feb-24"]),
        ("start", "month", ["202401", "202402"]),
        ("start", "month", ["ม.ค. 2567", "ก.พ. 2567"]),
        ("start", "month", ["01/01/2024", "01/02/2024"]),
        ("start", "Year;Month", ["2567;January", "2567;February"]),
        ("end", "month", ["2024-01-31", "2024-02-29"]),
        ("end", "month", ["2024-02-01", "2024-03-01"]),
        ("instant", "peak time", ["2024-01-17 19:00", "2024-02-21 20:00"]),
    ],
)
def test_months_follow_the_local_calendar(tmp_path, label, header, stamps):
    text = rows(*stamps, header=header)
    readings = read(tmp_path, text, "Asia/Bangkok", "peak", label=label, columns={"demand": "kW"})
    assert times(readings) == ["2023-12-31 17:00", "2024-01-31 17:00"]
    assert minutes(readings) == [31 * 1440, 29 * 1440]


def test_dated_peaks_of_neighbouring_months_stay_apart(tmp_path):
    text = rows("2024-01-31 19:00", "2024-02-01 20:00", "2024-03-30 20:00", "2024-04-02 20:00")
    readings = read(tmp_path, text, kind="peak", label="instant", columns={"demand": "kW"})
    assert times(readings, form="%m-%d") == ["01-01", "02-01", "03-01", "04-01"]


def test_years_quarters_and_days(tmp_path):
    assert minutes(read(tmp_path, rows(2023, 2024, header="Year"))) == [365 * 1440, 366 * 1440]
    assert minutes(read(tmp_path, rows("2023Q4", "2024Q1"))) == [92 * 1440, 91 * 1440]
    days = rows("2024-03-30", "2024-03-31", "2024-04-01")
    assert minutes(read(tmp_path, days, "Europe/Berlin")) == [1440, 1380, 1440]
    days = rows("2024-09-07", "2024-09-08", "2024-09-09")  # 8 September has no 00:00 in Chile
    assert minutes(read(tmp_path, days, "America/Santiago")) == [1440, 1380, 1440]


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Africa/Casablanca"]
)
def test_a_year_on_the_local_clock_agrees_with_pandas(zone):
    utc = pd.date_range("2023-01-01", "2024-01-01", freq="15min", tz="UTC", unit="ns")
    wall = utc.tz_convert(zone).tz_localize(None).asi8
    assert (locate(Stamps(wall), zone).utc == utc.asi8).all()
    assert (locate(Stamps(wall[::-1]), zone).utc == utc.asi8[::-1]).all()


@pytest.mark.parametrize(
    ("label", "day", "hours", "first_utc"),
    [
        ("start", "11-03", ["00:00", "01:00", "01:00", "02:00", "03:00"], 4),
        ("end", "11-03", ["00:00", "01:00", "01:00", "02:00", "03:00"], 3),
        ("end", "11-03", ["00:00", "01:00", "02:00", "02:00", "03:00"], 3),
        ("end", "11-03", ["00:00", "01:00", "02:00", "02:00 DST", "03:00"], 3),
        ("start", "11-03", ["00:00 DST", "01:00 DST", "01:00", "02:00", "03:00"], 4),
        ("start", "11-03", ["00:00 EDT", "01:00 EDT", "01:00 EST", "02:00 EST", "03:00 EST"], 4),
        ("start", "03-10", ["00:00", "01:00", "03:00", "04:00", "05:00"], 5),
        ("end", "03-10", ["00:00", "01:00", "03:00", "04:00", "05:00"], 4),
        ("end", "03-10", ["00:00", "01:00", "02:00", "04:00", "05:00"], 4),
    ],
)
def test_every_way_to_write_a_clock_change(tmp_path, label, day, hours, first_utc):
    text = rows(*(f"2024-{day} {hour}" for hour in hours))
    readings = read(tmp_path, text, "America/New_York", label=label)
    assert channel(readings)["start"].dt.hour.tolist() == list(range(first_utc, first_utc + 5))
    assert (values(readings), warnings(readings)) == ([0, 1, 2, 3, 4], [])


def test_a_clock_without_summer_time_is_noticed(tmp_path):
    text = log([1] * 6000, start="2024-03-01")
    with pytest.raises(ReadError, match="timezone: Etc/GMT-1"):
        read(tmp_path, text, "Europe/Berlin")
    assert len(values(read(tmp_path, text, "Europe/Berlin", timezone="Etc/GMT-1"))) == 6000
    confirmed = read(tmp_path, text, "Europe/Berlin", timezone="Europe/Berlin")
    assert len(values(confirmed)) == 5999
    assert "line 724" in said(confirmed, "skipped_hour")
