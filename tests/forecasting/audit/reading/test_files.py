import pandas as pd
import pytest
from audit_cases import SOLAR, ZONE, at, demand, issued, write_site
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fahsai.forecasting.audit.forecasts import named_apart
from fahsai.forecasting.audit.options import AuditOptions, FileOptions, checked
from fahsai.forecasting.audit.reading.files import files_by_site, read_forecasts
from fahsai.forecasting.base.errors import FahsaiError, ReadError, SiteError
from fahsai.forecasting.models.table import to_csv
from fahsai.forecasting.site import load_site

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path, demand(1), **SOLAR))


@pytest.fixture
def read(tmp_path, site):
    def read_text(text, **options):
        path = tmp_path / "vendor.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return read_forecasts(path, site, FileOptions(**options))

    return read_text


def shown(parts, zone=ZONE):
    """The rows of the only model, as "issue start-end value" with days of the month."""
    (part,) = parts

    def local(time, form):
        return "?" if pd.isna(time) else time.tz_convert(zone).strftime(form)

    return [
        f"{local(issue, '%d %H:%M')} > {local(start, '%d %H:%M')}-{local(end, '%H:%M')} {value:g}"
        for issue, start, end, value in part.table.itertuples(index=False)
    ]


D = "2024-03-15"
TWO = ["15 09:15 > 15 10:00-10:30 1", "15 09:15 > 15 10:30-11:00 2"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"issue_time,start,forecast|{D} 09:15,{D} 10:00,1|{D} 09:15,{D} 10:30,2", {}),
        (f"start,forecast,issue_time|{D}T03:00Z,1,{D}T02:15Z|{D}T03:30Z,2,{D}T02:15Z", {}),
        (f"Run,Valid,P (W)|{D} 09:15,{D} 10:00,1000|{D} 09:15,{D} 10:30,2000", {}),
        (f"issued,start,forecast,unit|{D} 09:15,{D} 10:00,.5,kWh|{D} 09:15,{D} 10:30,.002,MW", {}),
        (f"issued,period_end,forecast|{D} 09:15,{D} 10:30,1|{D} 09:15,{D} 11:00,2", {}),
        (f"issued,t,kw|{D} 09:15,{D} 10:30,1|{D} 09:15,{D} 11:00,2", {"label": "end"}),
        (f"issued,t,kw|{D} 09:15,{D} 10:15,1|{D} 09:15,{D} 10:45,2", {"label": "instant"}),
        (f"issued,t,kw|{D} 02:15,{D} 03:00,1|{D} 02:15,{D} 03:30,2", {"timezone": "UTC"}),
        (f"issued,t,x|{D} 09:15,{D} 10:00,1e3|{D} 09:15,{D} 10:30,2e3", {"unit": "W"}),
        (f"Issue date,Issue time,Date,Time,x|{D},09:15,{D},10:00,1|{D},09:15,{D},10:30,2", {}),
        (f"issue_time,step,forecast|{D} 09:15,2,1|{D} 09:15,3,2", {}),
        (f"issue_time,lead_minutes,forecast|{D} 09:15,45,1|{D} 09:15,75,2", {}),
        (f"time,lead (h),forecast|{D} 10:00,0.75,1|{D} 10:30,1.25,2", {}),
        (f"issued,t,actual,p10,p50|{D} 09:15,{D} 10:00,9,0,1|{D} 09:15,{D} 10:30,9,0,2", {}),
        (
            f"a,b,c,d|{D} 09:15,{D} 10:00,7,1|{D} 09:15,{D} 10:30,7,2",
            {"column": {"issue_time": "a", "start": "b", "forecast": "d"}},
        ),
        (f"issue_time,10:00,10:30|{D} 09:15,1,2", {}),
        ("Zeit;10:00;10:30|15.03.2024 09:15;1,0;2,0", {}),
        (f"Date,Time,10:00,10:30|{D},09:15,1,2", {}),
        (f"issue_time,10:30,11:00|{D} 09:15,1,2", {"label": "end"}),
        (f"issue_time,10:00-10:30,10:30-11:00|{D} 09:15,1,2", {}),
        (f"issue_time,+45min,+1.25h|{D} 09:15,1,2", {}),
        (f"issue_time,step_2,step_3|{D} 09:15,1,2", {}),
        (f"forecast_time,target,f|{D} 09:15,{D} 10:00,1|{D} 09:15,{D} 10:30,2", {}),
    ],
)
def test_every_layout_gives_the_same_forecasts(read, text, options):
    assert shown(read(text, **options)) == TWO


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"issue_time,10:00,10:30|{D} 18:00,1,2", {"days_ahead": 1}),
        (f"issue_time,D+1 10:00,D+1 10:30|{D} 18:00,1,2", {}),
        (f"issue_time,date,10:00,10:30|{D} 18:00,2024-03-16,1,2", {}),
        (f"issue_time,days_ahead,10:00,10:30|{D} 18:00,1,1,2", {}),
        (f"issue_time,10:00,10:30,10:00,10:30|{D} 18:00,8,9,1,2", {}),
    ],
)
def test_a_wide_file_can_reach_later_days(read, text, options):
    expected = ["15 18:00 > 16 10:00-10:30 1", "15 18:00 > 16 10:30-11:00 2"]
    assert shown(read(text, **options))[-2:] == expected


@pytest.mark.parametrize(
    "text", [f"time,forecast|{D} 10:00,1|{D} 11:00,-9999", f"date,10:00,11:00|{D},1,"]
)
def test_a_series_without_issue_times(read, text):
    assert shown(read(text)) == ["? > 15 10:00-11:00 1", "? > 15 11:00-12:00 nan"]


def test_large_values_are_not_taken_for_a_spreadsheets_dates(read):
    text = f"time,forecast|{D} 10:00,45100|{D} 11:00,45200|{D} 12:00,45000"
    assert shown(read(text))[0] == "? > 15 10:00-11:00 45100"


def test_two_unnamed_times_are_told_apart_by_their_order(read):
    rows = "|".join(f"{D} 1{hour}:00,{D} 09:15,1" for hour in range(3))
    assert shown(read(f"a,b,c|{rows}"))[0] == "15 09:15 > 15 10:00-11:00 1"


def test_an_issue_may_grow_coarser_and_skip_the_night(read):
    times = ["08:00", "08:15", "08:30", "08:45", "09:00", "10:00", "11:00", "12:00", "23:00"]
    (part,) = read("issue_time,start,forecast|" + "|".join(f"{D} 07:00,{D} {t},1" for t in times))
    minutes = (part.table["end"] - part.table["start"]).dt.total_seconds() / 60
    assert minutes.tolist() == [15, 15, 15, 15, 60, 60, 60, 60, 60]


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_local_stamps_pass_through_both_clock_changes(read, start):
    table = issued(demand(3, start=start, zone="Europe/London"), leads=range(6, 30))
    table = table[table["issue_time"].dt.hour == 18].sort_values(["issue_time", "start"])
    naive = table.assign(**{c: table[c].dt.tz_localize(None) for c in ("issue_time", "start")})
    (part,) = read(naive.drop(columns="end").to_csv(index=False), timezone="Europe/London")
    for column in ("issue_time", "start", "end"):
        assert part.table[column].tolist() == table[column].tolist()


def test_our_own_tables_are_split_by_model_and_version(tmp_path, site):
    values = demand(2)
    table = pd.concat(
        [
            issued(values[24:], model="blend", model_version="10-blend"),
            issued(values[:24], model="blend", model_version="9-blend"),
            issued(values, model="linear", model_version="9-linear"),
        ]
    ).assign(site="site", step=1, q05=0.0, q50=1.0, unit="kW", status="ok", observed=2.0)
    table.to_parquet(tmp_path / "ours.parquet")
    (tmp_path / "ours.csv").write_text(to_csv(table))
    for name in ("ours.parquet", "ours.csv"):
        parts = read_forecasts(tmp_path / name, site, FileOptions())
        assert [(p.name, p.superseded, len(p.table)) for p in parts] == [
            ("blend@9-blend", True, 24),
            ("blend@10-blend", False, 24),
            ("linear", False, 48),
        ]
        assert parts[2].table["forecast"].tolist() == values.tolist()
        assert parts[2].table["end"].iloc[0] == at("2024-03-01 01:00")
        assert not parts[2].clock_assumed


def test_a_workbook_with_times_as_headers(tmp_path, site):
    clocks = [pd.Timestamp(text).time() for text in ("10:00", "10:30")]
    table = pd.DataFrame([[pd.Timestamp(f"{D} 09:15"), 1, 2]], columns=["Issued", *clocks])
    table.to_excel(tmp_path / "wide.xlsx", index=False)
    assert shown(read_forecasts(tmp_path / "wide.xlsx", site, FileOptions())) == TWO


def test_several_columns_of_forecasts_are_several_models(read):
    parts = read(f"t,a,b|{D} 10:00,1,3|{D} 11:00,2,4", column={"forecast": ["a", "b"]})
    assert {p.name: p.table["forecast"].tolist() for p in parts} == {"a": [1, 2], "b": [3, 4]}


def test_a_file_that_is_also_a_source_keeps_that_sources_clock(tmp_path):
    (tmp_path / "both.csv").write_text(f"t,forecast,actual\n{D} 03:00,1,1\n{D} 04:00,2,2\n")
    source = {"path": "both.csv", "label": "end", "timezone": "UTC", "columns": {"load": "actual"}}
    site = load_site(write_site(tmp_path, demand(1), sources=[source]))
    parts = read_forecasts(tmp_path / "both.csv", site, FileOptions())
    assert shown(parts)[0] == "? > 15 09:00-10:00 1"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (f"t,a,b|{D} 10:00,1,3|{D} 11:00,2,4", "--column forecast=NAME"),
        (f"t,actual|{D} 10:00,1|{D} 11:00,2", "--column forecast=NAME"),
        (f"a,b,c|{D} 09:00,{D} 10:00,1|{D} 10:00,{D} 11:00,2", "--column issue_time=NAME"),
        (f"issue_time,forecast|{D} 10:00,1|{D} 11:00,2", "--column start=NAME"),
        ("a,forecast|1,2|3,4", "--column start=NAME"),
        ("t,forecast|03/04/2024 10:00,1|03/04/2024 11:00,2", "--date-order dmy"),
        (f"t,forecast,unit|{D} 10:00,1,W/m2|{D} 11:00,2,W/m2", "--unit"),
        (f"t,forecast|{D} 12:00,1|2024-03-16 12:00,2", "--resolution"),
        (f"t,site,forecast|{D} 10:00,north,1|{D} 10:00,south,2", "'north', 'south'"),
    ],
)
def test_an_ambiguous_file_names_what_settles_it(read, text, remedy):
    with pytest.raises(ReadError, match=remedy):
        read(text)


def test_files_go_to_the_sites_that_they_name_or_else_in_order(tmp_path):
    sites = [load_site(write_site(tmp_path, demand(1), name)) for name in ("a", "b")]
    both, one, two = (tmp_path / f"{name}.csv" for name in ("both", "one", "two"))
    both.write_text(f"t,site,forecast\n{D} 10:00,a,1\n{D} 10:00,B,2\n")
    for path in (one, two):
        path.write_text(f"t,forecast\n{D} 10:00,1\n")
    assert files_by_site([both], sites, FileOptions()) == [[both], [both]]
    assert read_forecasts(both, sites[1], FileOptions())[0].table["forecast"].tolist() == [2]
    assert files_by_site([two, one], sites, FileOptions()) == [[two], [one]]
    with pytest.raises(SiteError, match="one file per site"):
        files_by_site([one], sites, FileOptions())


def test_files_of_one_name_stay_apart(tmp_path, site):
    parts = []
    for folder in ("old", "new"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "f.csv").write_text(f"t,forecast\n{D} 10:00,1\n")
        parts += read_forecasts(tmp_path / folder / "f.csv", site, FileOptions())
    assert [part.name for part in named_apart(parts)] == ["old/f.csv", "new/f.csv"]


@pytest.mark.parametrize(
    ("options", "given", "message"),
    [
        (AuditOptions, {"coverage": 1.0}, "--coverage: 1 is out of range"),
        (FileOptions, {"date_order": "dym"}, "--date-order: "),
        (FileOptions, {"column": {"isue_time": "x"}}, "Did you mean 'issue_time'"),
        (FileOptions, {"unit": "horse"}, "--unit: 'horse' is not a unit"),
    ],
)
def test_a_bad_option_is_named_as_its_flag(options, given, message):
    with pytest.raises(SiteError, match=message):
        checked(options, **given)


HEADERS = ["issue_time", "start", "end", "forecast", "model", "step", "lead_h", "10:00", "25:61"]
CELLS = [f"{D} 10:00", f"{D} 10:30", f"{D}T05:00Z", D, "09:15", "1", "2.5", "1e99", "", "x"]


@settings(
    derandomize=True,
    max_examples=150,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(HEADERS), st.lists(st.sampled_from(CELLS), min_size=1, max_size=3)
        ),
        min_size=2,
        max_size=5,
    )
)
def test_any_table_is_read_or_refused_with_a_message(read, columns):
    rows = [[cells[n % len(cells)] for _, cells in columns] for n in range(4)]
    try:
        parts = read("|".join(map(",".join, [[name for name, _ in columns], *rows])))
    except FahsaiError:
        return
    for part in parts:
        timed = part.table.dropna(subset="start")
        assert (timed["end"] > timed["start"]).all()


@pytest.mark.parametrize(
    "text",
    [
        f"issued,{D} 10:00,{D} 10:30|{D} 09:15,1,2",
        f"t,{D}T03:00Z,{D}T03:30Z|{D} 09:15,1,2",
        f"t,{D} 09:15,{D} 09:45|{D} 10:00,1,|{D} 10:30,2,",
        f"issued,1000,1030|{D} 09:15,1,2",
        f"issued,P_10_00,P_10_30|{D} 09:15,1,2",
        f"Date,issue_time,10:00,10:30|{D},09:15,1,2",
        f"Date,Issue time,Target time,kW|{D},09:15,10:00,1|{D},09:15,10:30,2",
        f"issued,start,tz,kW|{D} 02:15,{D} 03:00,UTC,1|{D} 02:15,{D} 03:30,UTC,2",
        f"issued,tz,03:00,03:30|{D} 02:15,UTC,1,2",
        f"issued,Day,10:00,10:30|{D} 09:15,D+0,1,2",
    ],
)
def test_more_layouts_give_the_same_two_forecasts(read, text):
    assert shown(read(text)) == TWO


def test_an_hour_of_issue_goes_with_its_date(read):
    text = f"run_date,run_hour,start,kW|{D},9,{D} 10:00,1|{D},9,{D} 10:30,2"
    assert shown(read(text))[0] == "15 09:00 > 15 10:00-10:30 1"


HOURS = range(1, 25)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Date,{','.join(map(form.format, HOURS))}|{D},{','.join(map(str, HOURS))}"
            for form in ("{:02}:00", "HE{:02}", "{}", "Hour {}")
        ),
        "Date,Time,kW|" + "|".join(f"{D},{n:02}:00,{n}" for n in HOURS),
        "Date,HE,kW|" + "|".join(f"{D},{n},{n}" for n in HOURS),
    ],
)
def test_hours_that_run_to_24_are_ends(read, text):
    rows = shown(read(text))
    assert (rows[0], rows[-1]) == ("? > 15 00:00-01:00 1", "? > 15 23:00-00:00 24")


def test_numbered_columns_after_an_issue_time_could_be_steps(read):
    numbers = ",".join(map(str, HOURS))
    with pytest.raises(ReadError, match="parts of a day or steps"):
        read(f"issued,{numbers}|{D} 09:15,{numbers}")


def test_the_readers_remedies_are_flags_that_work(read, tmp_path, site):
    text = f"t\tkW|{D} 10:00\t1,500|{D} 10:30\t2,500"
    with pytest.raises(ReadError, match=r'Set --decimal "," or --decimal "\."\.'):
        read(text)
    assert shown(read(text, decimal=","))[0].endswith(" 1.5")
    assert 'with --decimal ","' in read(text.replace("\t", ";"))[0].findings[0].text

    path = tmp_path / "greek.csv"
    path.write_bytes(f"t,Ισχύς\n{D} 10:00,1\n{D} 10:30,2\n".encode("cp1253"))
    column = {"forecast": "Ισχύς"}
    with pytest.raises(ReadError, match="set --encoding"):
        read_forecasts(path, site, FileOptions(column=column))
    assert (
        len(shown(read_forecasts(path, site, FileOptions(column=column, encoding="cp1253")))) == 2
    )


def test_a_sheet_is_named_and_can_be_chosen(tmp_path, site):
    path = tmp_path / "vendor.xlsx"
    with pd.ExcelWriter(path) as book:
        for name, rows in (("long", 3), ("short", 2)):
            starts = pd.date_range(D, periods=rows, freq="30min")
            pd.DataFrame({"t": starts, "kW": rows}).to_excel(book, sheet_name=name, index=False)
    assert "sheet 'long'" in read_forecasts(path, site, FileOptions())[0].findings[0].text
    assert len(shown(read_forecasts(path, site, FileOptions(sheet="short")))) == 2


@pytest.mark.parametrize(
    ("options", "zone"), [({}, "CET"), ({"timezone": "Europe/Lisbon"}, "Europe/Lisbon")]
)
def test_the_zone_in_a_heading_is_used_and_named_unless_another_is_given(read, options, zone):
    parts = read(f"Time (CET/CEST),forecast|{D} 10:00,1|{D} 10:30,2", **options)
    assert shown(parts, zone) == ["? > 15 10:00-10:30 1", "? > 15 10:30-11:00 2"]
    assert f"without an offset are in {zone};" in parts[0].findings[-1].text
