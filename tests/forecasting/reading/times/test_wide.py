"""Tables whose times are in the header, in numbered columns, in the title or in the file's name."""

import pytest
import yaml
from exports import minutes, read, said, site_for, times, values, warnings

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.drafting import draft
from fahsai.forecasting.reading.sources import source_files
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.reading.times.stamps import DateHints

pytestmark = pytest.mark.filterwarnings("error")

VALUE = {"columns": {"load": "value"}, "units": {"load": "kW"}}
MONTHLY = {"kind": "peak", "columns": {"demand": "value"}, "units": {"demand": "MW"}}
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def text(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def two_days(names, first=("Date", "2024-03-14", "2024-03-15")):
    count = len(names)
    return text([first[0], *names], [first[1], *range(count)], [first[2], *range(count, 2 * count)])


def read_all(folder, files, zone="UTC", **source):
    for name, content in files.items():
        (folder / name).write_text(content)
    return read_sources(site_for(folder, source, zone=zone), folder / "cache")


@pytest.mark.parametrize(
    ("names", "label"),
    [
        ([f"{h:02d}:00" for h in range(24)], "start"),
        ([f"{h}:00:00" for h in range(1, 25)], "end"),
        ([f"{h % 24}:00" for h in range(1, 25)], "end"),
        ([f"kW {h:02d}.00" for h in range(24)], "start"),
        ([f"{h % 12 or 12} {'AP'[h % 24 > 11]}M" for h in range(1, 25)], "end"),
        ([f"{h:02d}:00-{(h + 1) % 24:02d}:00" for h in range(24)], "end"),
        ([f"HE{h:02d}" for h in range(1, 25)], "start"),
        ([f"HH{n}" for n in range(1, 49)], "end"),
        (range(1, 97), "end"),
        (range(24), "start"),
    ],
)
def test_a_column_per_time_of_day(tmp_path, names, label):
    readings = read(tmp_path, two_days(names), label=label, **VALUE)
    assert values(readings) == list(range(2 * len(names)))
    assert set(minutes(readings)) == {1440 / len(names)}
    assert (times(readings)[0], times(readings, "end")[-1]) == (
        "2024-03-14 00:00",
        "2024-03-16 00:00",
    )
    assert not warnings(readings)


@pytest.mark.parametrize(
    ("first", "keys"),
    [
        (("Year,Month,Day", "2024,3,4", "2024,3,5"), {}),
        (("Date", "20240304", "20240305"), {}),
        (("Date", "03/04/2024", "03/05/2024"), {}),
        (("Date,Total,Peak at", "2024-03-04,9,13:00", "2024-03-05,9,14:00"), {}),
        (("Billed,Day", "2024-04-20,2024-03-04", "2024-04-21,2024-03-05"), {"time": "Day"}),
    ],
)
def test_the_cells_beside_a_days_readings(tmp_path, first, keys):
    readings = read(tmp_path, two_days([f"h{h}" for h in range(1, 25)], first), **VALUE, **keys)
    assert (values(readings), times(readings)[25]) == (list(range(48)), "2024-03-05 01:00")


@pytest.mark.parametrize("filler", ["", 0])
@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 46), ("2024-10-27", 50)])
def test_columns_of_periods_through_a_clock_change(tmp_path, day, count, filler):
    content = text(
        ["Date", *range(1, 51)],
        [day, *range(1, count + 1), *[""] * (50 - count)],
        ["2024-11-01", *[7] * 48, filler, filler],
    )
    readings = read(tmp_path, content, "Europe/London", **VALUE)
    assert values(readings) == [*range(1, count + 1), *[7] * 48]
    assert times(readings)[1:count] == times(readings, "end")[: count - 1]
    assert not warnings(readings)


def test_half_a_row_of_periods_keeps_their_length(tmp_path):
    content = text(["Date", *range(1, 49)], ["2024-03-14", *[1] * 24, *[""] * 24])
    assert minutes(read(tmp_path, content, **VALUE)) == [30] * 24


def test_channels_flags_and_units_of_a_wide_table(tmp_path, monkeypatch):
    monkeypatch.setattr(source_files, "_LARGE_BYTES", 0)
    content = text(
        ["Kind", "Date", "Total kWh", *(f"{n // 2}:{n % 2 * 3}0,Flag" for n in range(48))],
        ["in", "2024-03-14", 96, *["2,A"] * 48],
        ["out", "2024-03-14", 48, *["1,A"] * 48],
    )
    keys = {"columns": {"load": "value"}}
    assert values(read(tmp_path, content, where={"Kind": "in"}, **keys)) == [4] * 48
    with pytest.raises(ReadError, match=r"where: {Kind: in}"):
        read(tmp_path, content, **keys)


@pytest.mark.parametrize(
    "rows",
    [
        [["Time", "03/14/2024", "03/15/2024"], ["00:00", 1, 3], ["12:00", 2, 4]],
        [
            ["id", *(f"2024-03-{d}T{h}:00Z" for d in (14, 15) for h in ("00", 12))],
            ["a", 1, 2, 3, 4],
        ],
    ],
)
def test_a_column_per_date(tmp_path, rows):
    readings = read(tmp_path, text(*rows), **VALUE)
    assert (values(readings), times(readings)[3]) == ([1, 2, 3, 4], "2024-03-15 12:00")


@pytest.mark.parametrize(
    "rows",
    [
        [["Year", *MONTHS, "Peak"], [2023, *range(12), 11], ["2024*", 12, 13, *["-"] * 10, 13]],
        [["ปี", *range(1, 13)], [2566.0, *range(12)], [2567, 12, 13, *[""] * 10]],
        [["Month", 2566, 2567], *([m, n, n + 12 if n < 2 else ""] for n, m in enumerate(MONTHS))],
        [
            ["Date", "value"],
            [2023, ""],
            *zip(MONTHS, range(12), strict=True),
            ["YTD", 66],
            [2024, 25],
            ["Jan", 12],
            ["Feb", 13],
        ],
    ],
)
def test_years_and_months_apart(tmp_path, rows):
    readings = read(tmp_path, text(*rows), **MONTHLY)
    assert values(readings) == list(range(14))
    assert times(readings, form="%Y-%m")[::13] == ["2023-01", "2024-02"]
    assert not warnings(readings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(["Year", *MONTHS[9:], *MONTHS[:9]], [2024, *range(12)]), "one calendar year"),
        (text(["m", 2023, 2024], ["Nov", 1, 2], ["Dec", 1, 2], ["Jan", 1, 2]), "one calendar year"),
        (two_days([f"{h % 24}:00" for h in range(6, 30)]), "through one day"),
        (text(["m", "value"], ["Jan", 1], ["Feb", 2], [2023, 3], ["Jan", 4]), "no column of dates"),
        (two_days([f"{u} {h}:00" for h in range(24) for u in ("kW", "kvar")]), "no column 'value'"),
        (
            two_days(range(1, 25), ("t", "2024-03-14 10:00", "2024-03-14 11:00")),
            "no column 'value'",
        ),
    ],
)
def test_a_wide_table_that_leaves_a_doubt_is_refused(tmp_path, content, message):
    with pytest.raises(ReadError, match=message):
        read(tmp_path, content, **VALUE)


def test_one_column_of_a_wide_table_is_pointed_out(tmp_path):
    readings = read(tmp_path, two_days([f"{h}:00" for h in range(24)]), columns={"load": "9:00"})
    assert "name the column value" in said(readings, "wide_table")


def test_the_name_for_a_wide_tables_columns_is_told_and_drafted(tmp_path):
    with pytest.raises(ReadError, match=r"a column per time of day.*{load: value}"):
        read(tmp_path, two_days([f"{h}:00" for h in range(1, 25)]))
    exports = draft.survey_files([tmp_path / "a.csv"], tmp_path, None, None, DateHints())
    (source,) = yaml.safe_load(draft.draft_site(exports, "load", {"name": "a"}, {}))["sources"]
    assert (source["columns"], source["label"]) == ({"load": "value"}, "end")


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-03-14", range(1, 25)),
        ("2024-03-14", range(24)),
        ("2024-03-10", range(1, 24)),
        ("2024-03-10", [1, 2, *range(4, 25)]),
        ("2024-11-03", range(1, 26)),
        ("2024-11-03", [1, 2, *range(2, 25)]),
    ],
)
def test_an_hour_and_its_quarter(tmp_path, day, hours):
    rows = [[day, hour, q + 1, 4 * n + q] for n, hour in enumerate(hours) for q in range(4)]
    readings = read(tmp_path, text(["Date", "Hour", "Interval", "kW"], *rows), "America/Chicago")
    assert values(readings) == list(range(len(rows)))
    assert times(readings)[0] == f"{day} {'06' if day == '2024-03-10' else '05'}:00"
    assert times(readings)[1:] == times(readings, "end")[:-1]
    assert set(minutes(readings)) == {15}


def test_a_days_periods_beside_their_hours(tmp_path):
    rows = [["2024-03-14", n // 2 + 1, n + 1, n] for n in range(48)]
    readings = read(
        tmp_path, text(["Date", "Hour", "Period", "kW"], *rows, ["Total", 600, 1176, 9])
    )
    assert (values(readings), times(readings)[3]) == (list(range(48)), "2024-03-14 01:30")


def day_of_periods(day, count, hourly):
    numbers = (f"{n // 2 + 1},{n % 2 + 1}" if hourly else n + 1 for n in range(count))
    header = "Date,Hour,Interval,kW" if hourly else "Date,Period,kW"
    return text([header], *([f"{day:02d}/03/2024", number, 1] for number in numbers))


@pytest.mark.parametrize("hourly", [False, True])
@pytest.mark.parametrize("so_far", [2, 7, 24, 25])
def test_todays_periods_are_as_long_as_yesterdays(tmp_path, so_far, hourly):
    counts = {4: 48, 5: 48, 6: so_far}
    files = {f"{day}.csv": day_of_periods(day, n, hourly) for day, n in counts.items()}
    readings = read_all(tmp_path, files)
    assert minutes(readings) == [30] * (96 + so_far)
    assert times(readings)[96] == "2024-03-06 00:00"


@pytest.mark.parametrize("counts", [[24, 24, 96, 96], [48, 48, 24, 24]])
def test_daily_files_may_change_their_periods(tmp_path, counts):
    files = {f"{n}.csv": day_of_periods(14 + n, count, False) for n, count in enumerate(counts)}
    assert minutes(read_all(tmp_path, files)) == [1440 / n for n in counts for _ in range(n)]


CLOCKS = "Time,kW\n10:00,1\n11:00,2\n"


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("roof_2024-03-14.csv", ""),
        ("Day_2024_03_14.csv", ""),
        ("inv1234567_20240314.csv", ""),
        ("14-03-2567.csv", ""),
        ("14 Mar 2024.csv", ""),
        ("a.csv", "Date,14.03.2024\nExported,20.03.2024\n\n"),
        ("export_20240320_101500.csv", "Report for March 14, 2024\n"),
        ("2024-03-14.csv", "From,2024-03-14 00:00,To,2024-03-15 00:00\n"),
    ],
)
def test_the_date_is_in_the_name_or_the_title(tmp_path, name, title):
    readings = read_all(tmp_path, {name: title + CLOCKS})
    assert times(readings) == ["2024-03-14 10:00", "2024-03-14 11:00"]
    assert "time from the date " in said(readings, "file")


def test_names_settle_day_and_month_together_and_count_in_the_fingerprint(tmp_path):
    before = read_all(tmp_path, {"03-12-2024.csv": CLOCKS, "03-13-2024.csv": CLOCKS}, time="Time")
    assert times(before)[::2] == ["2024-03-12 10:00", "2024-03-13 10:00"]
    (tmp_path / "03-13-2024.csv").rename(tmp_path / "03-14-2024.csv")
    assert read_all(tmp_path, {}, time="Time").fingerprint != before.fingerprint


def test_clock_times_kept_as_text_with_blank_first_readings(tmp_path):
    content = ' ;x;kW\n"=""23:30""";;1\n"=""23:45""";5;2\n"=""00:00""";5;3\n'
    readings = read_all(tmp_path, {"2024-03-14.csv": content}, label="end")
    assert (values(readings), times(readings, "end")[-1]) == ([1, 2, 3], "2024-03-15 00:00")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("export_20240314_101500.csv", CLOCKS, "date in its name"),
        ("2024-03-14_2024-03-15.csv", CLOCKS, "give several"),
        ("2024-03-20.csv", f"Date,2024-03-14\n{CLOCKS}", "give several"),
        ("2024-03-14.csv", "Time,kW\n22:00,1\n23:00,2\n00:00,3\n01:00,4\n", "through one day"),
        ("2024-03-01.csv", "Day,Time,kW\n1,10:00,1\n2,11:00,2\n", "through one day"),
        ("a.csv", f"Date,2024-03-14\n{CLOCKS}Date,2024-03-15\n12:00,3\n", "through one day"),
        ("03-04-2024.csv", CLOCKS, "date_order"),
    ],
)
def test_a_doubtful_date_outside_the_rows_is_refused(tmp_path, name, content, message):
    with pytest.raises(ReadError, match=message):
        read_all(tmp_path, {name: content})
