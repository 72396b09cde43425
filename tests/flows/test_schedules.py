import asyncio
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from made_sites import PLANT
from prefect.server.schemas.schedules import CronSchedule, IntervalSchedule

from fahsai.flows.deployments import site_deployments
from fahsai.forecasting.base.errors import SiteError
from fahsai.forecasting.site import make_site
from fahsai.forecasting.storage.workspace import Workspace

YEAR = pd.Timestamp.now().year + 1
SOURCE = {"path": "a.csv", "label": "start", "columns": {"power": "P"}}


def site_with(folder, **keys):
    return make_site({**PLANT, "sources": [SOURCE], **keys}, folder / "site.yaml")


def run_times(site, job, start, end):
    """The times at which Prefect's server would run a deployment, from start to before end."""
    deployments = site_deployments(site, Workspace(site.folder))
    times = []
    for entry in next(d for d in deployments if d.flow_name == job).schedules:
        given = entry.schedule.model_dump()
        schedule = (CronSchedule if "cron" in given else IntervalSchedule)(**given)
        dates = schedule.get_dates(start=start.to_pydatetime(), end=end.to_pydatetime())
        times += [pd.Timestamp(date.timestamp(), unit="s", tz="UTC") for date in asyncio.run(dates)]
    return sorted(time for time in times if time < end)


def around_clock_changes(timezone):
    days = pd.date_range(f"{YEAR}-01-01", f"{YEAR}-12-31", tz="UTC")
    offsets = pd.Series([day.astimezone(ZoneInfo(timezone)).utcoffset() for day in days])
    changes = days[offsets.diff().abs() > pd.Timedelta(0)]
    assert len(changes) == 2
    return [(day - pd.Timedelta(days=2), day + pd.Timedelta(days=2)) for day in changes]


@pytest.mark.parametrize("timezone", ["Europe/Madrid", "Australia/Adelaide"])
@pytest.mark.parametrize("resolution", ["15min", "45min", "1h", "2h", "24h"])
def test_each_interval_is_forecast_as_it_starts_across_clock_changes(
    tmp_path, timezone, resolution
):
    site = site_with(tmp_path, timezone=timezone, resolution=resolution)
    for start, end in around_clock_changes(timezone):
        edges = [edge for edge in site.grid.edges(start, end) if start <= edge < end]
        assert run_times(site, "forecast", start, end) == edges


@pytest.mark.parametrize("timezone", ["Europe/Madrid", "Australia/Adelaide", "America/St_Johns"])
def test_a_line_for_every_hour_runs_in_the_repeated_hour_too(tmp_path, timezone):
    site = site_with(tmp_path, timezone=timezone, schedules={"forecast": "5,20 * * * *"})
    for start, end in around_clock_changes(timezone):
        times = run_times(site, "forecast", start, end)
        assert len(times) == 2 * 24 * 4
        assert {time.tz_convert(timezone).minute for time in times} == {5, 20}


@pytest.mark.parametrize(
    ("job", "keys", "expected"),
    [
        ("forecast", {"issue_times": ["10:00", "6:00", "16:30"]}, ["06:00", "10:00", "16:30"]),
        (
            "forecast",
            {"issue_times": ["10:00"], "schedules": {"forecast": "5 10 * * *"}},
            ["10:05"],
        ),
        ("monitor", {"issue_times": ["10:00"]}, ["00:30"]),
        ("check", {"schedules": {"check": "@daily"}}, ["00:00"]),
        ("forecast", {"schedules": {"forecast": "off"}}, []),
        ("audit", {}, []),
    ],
)
def test_daily_times_are_local_in_summer_and_winter(tmp_path, job, keys, expected):
    site = site_with(tmp_path, **keys)
    for month in (1, 7):
        start = pd.Timestamp(YEAR, month, 10).tz_localize(site.timezone).tz_convert("UTC")
        times = run_times(site, job, start, start + pd.Timedelta(days=1))
        assert [f"{time.tz_convert(site.timezone):%H:%M}" for time in times] == expected


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("daily at six", "not a cron line"),
        ("0 2 * * 1 *", "not a cron line"),
        ("0 2 * * 1 0 2030", "not a cron line"),
        ("0 0 31 2 *", "no day that exists"),
        ("0 0 31 apr,jun *", "no day that exists"),
    ],
)
def test_a_wrong_line_is_named(tmp_path, line, problem):
    with pytest.raises(SiteError, match=rf"site\.yaml: schedules\.monitor: .*{problem}"):
        site_deployments(site_with(tmp_path, schedules={"monitor": line}), Workspace(tmp_path))


def test_a_line_for_leap_days_is_accepted(tmp_path):
    site = site_with(tmp_path, schedules={"audit": "0 12 29 2 *"})
    times = run_times(site, "audit", *pd.to_datetime(["2027-01-01", "2030-01-01"], utc=True))
    assert times == [pd.Timestamp("2028-02-29 11:00Z")]


@pytest.mark.parametrize(
    ("train", "expected"),
    [
        ("0 3 * * 2", [("0 3 * * 2", None)]),
        (False, []),
        ({"cron": "@weekly", "tune": "none"}, [("@weekly", "none")]),
        (
            ["0 2 * * 1", {"cron": "0 4 1 * *", "tune": "full"}],
            [("0 2 * * 1", None), ("0 4 1 * *", "full")],
        ),
    ],
)
def test_each_training_schedule_can_choose_its_effort(tmp_path, train, expected):
    site = site_with(tmp_path, schedules={"train": train})
    schedules = site_deployments(site, Workspace(tmp_path))[0].schedules
    assert [(each.schedule.cron, each.parameters.get("tune")) for each in schedules] == expected
    assert all(each.parameters["only_if_changed"] for each in schedules)


def test_a_wrong_effort_is_named(tmp_path):
    with pytest.raises(SiteError, match=r"schedules\.train\[1\]\.tune: .*'fast'"):
        site_with(tmp_path, schedules={"train": {"cron": "@daily", "tune": "fast"}})
