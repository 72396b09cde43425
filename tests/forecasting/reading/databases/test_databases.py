"""Sources in SQLite and in a real PostgreSQL."""

import re
import socket
import sqlite3
import traceback
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg
import pytest
import yaml
from command import wait_for
from made_sites import PLANT
from postgres import PASSWORD, free_port, postgres_server, programs

from fahsai.forecasting.base.errors import ReadError
from fahsai.forecasting.reading.databases import cells
from fahsai.forecasting.reading.sources import source_database
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site.site_file import make_site

# Madrid's clock repeats an hour on 27 October.
TIMES = pd.date_range("2024-10-20", periods=48 * 12, freq="30min", tz="UTC", unit="ns")
LOCAL = TIMES.tz_convert(PLANT["timezone"])
POWER = np.arange(len(TIMES)) % 37 / 4
SINCE = pd.Timestamp("2024-10-30 12:00", tz="UTC")


@pytest.fixture(scope="module")
def postgres():
    if not programs():
        pytest.skip("PostgreSQL is not installed")
    with postgres_server() as url, psycopg.connect(url, autocommit=True) as connection:
        yield url, connection


class Database:
    def __init__(self, connection, folder):
        self.connection, self.folder = connection, folder
        self.is_sqlite = isinstance(connection, sqlite3.Connection)

    def run(self, statement):
        return self.connection.execute(statement)

    def create(self, columns, *values, table="readings"):
        self.run(f"CREATE TABLE {table} ({columns})")
        marks = ", ".join(["?" if self.is_sqlite else "%s"] * len(values))
        rows = list(zip(*(np.asarray(v, object).tolist() for v in values), strict=True))
        self.run("BEGIN")
        self.connection.cursor().executemany(f"INSERT INTO {table} VALUES ({marks})", rows)
        self.run("COMMIT")

    def create_plain(self):
        self.create("ts bigint, p float8", TIMES.asi8 // 10**9, POWER)

    def site(self, **keys):
        source = {
            "database": "PLANT_DB",
            "label": "start",
            "columns": {"power": "p"},
            "units": {"power": "kW"},
            **({} if "query" in keys else {"table": "readings"}),
            **keys,
        }
        return make_site({**PLANT, "sources": [source]}, self.folder / "site.yaml")

    def power(self, since=None, **keys):
        channel = read_sources(self.site(**keys), since=since).measured["power"]
        return channel.set_index("start")["value"]


@pytest.fixture
def sqlite(tmp_path, monkeypatch):
    monkeypatch.setenv("PLANT_DB", "sqlite:///my plant #1.db")
    with closing(sqlite3.connect(tmp_path / "my plant #1.db", isolation_level=None)) as connection:
        yield Database(connection, tmp_path)


@pytest.fixture
def server(postgres, tmp_path, monkeypatch):
    url, connection = postgres
    monkeypatch.setenv("PLANT_DB", url)
    connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return Database(connection, tmp_path)


@pytest.fixture(params=["sqlite", "server"])
def database(request):
    return request.getfixturevalue(request.param)


def assert_power(found, values=POWER, times=TIMES):
    np.testing.assert_array_equal(found.index.asi8, times.asi8)
    np.testing.assert_allclose(found, values)


@pytest.mark.parametrize(
    ("column", "stamps"),
    [
        ("timestamptz", [time.isoformat() for time in LOCAL]),
        ("timestamp", LOCAL.strftime("%Y-%m-%d %H:%M:%S")),
        ("text", TIMES.strftime("%Y-%m-%dT%H:%M:%SZ")),
        ("integer", TIMES.asi8 // 10**9),
        ("float8", TIMES.asi8 / 1e9),
        ("numeric(16, 3)", TIMES.asi8 / 1e9),
        ("bigint", TIMES.asi8 // 10**6),
        ("bigint", TIMES.asi8),
    ],
    ids=["zoned", "local", "text", "seconds", "float", "decimal", "milliseconds", "nanoseconds"],
)
def test_each_form_of_time_is_read_whole_and_from_a_time_on(database, column, stamps):
    database.create(f"ts {column}, p numeric(8, 2)", stamps, POWER)
    assert_power(database.power())
    recent = database.power(SINCE, time="ts")
    assert len(recent) in (48 * 4, 48 * 4 + 2)  # from midnight in UTC, or on the local clock
    assert_power(recent, POWER[-len(recent) :], TIMES[-len(recent) :])


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%Y%m%d%H%M"])
def test_times_that_cannot_be_compared_are_all_read(database, form):
    database.create(
        f"ts {'text' if '/' in form else 'bigint'}, p real", TIMES.strftime(form), POWER
    )
    assert_power(database.power(SINCE, timezone="UTC"))


def test_a_date_and_a_time_of_day(database):
    days, clocks = LOCAL.strftime("%Y-%m-%d"), LOCAL.strftime("%H:%M:%S")
    database.create("day date, clock time, p real", days, clocks, POWER)
    assert_power(database.power(time=["day", "clock"]))
    assert database.power(SINCE).index[0] == pd.Timestamp("2024-10-28", tz=PLANT["timezone"])


def test_rows_in_any_order_with_nulls(database, monkeypatch):
    monkeypatch.setattr(cells, "_ROWS_AT_ONCE", 7)
    order = np.random.default_rng(0).permutation(len(TIMES))
    missing = np.isin(np.arange(len(TIMES)), order[:20])
    values = np.where(missing, None, POWER)
    database.create("ts bigint, p numeric", TIMES.asi8[order] // 10**9, values[order])
    database.run("INSERT INTO readings VALUES (NULL, 1)")
    assert_power(database.power(), POWER[~missing], TIMES[~missing])


def test_words_among_numbers_are_gaps(sqlite):
    sqlite.create_plain()
    sqlite.run("UPDATE readings SET p = 'unavailable' WHERE rowid = 5")
    assert_power(sqlite.power(), np.delete(POWER, 4), TIMES.delete(4))


def test_late_and_corrected_rows_are_seen_and_change_the_fingerprint(database):
    database.create_plain()
    late, wrong = TIMES[[-30, -60]].asi8 // 10**9
    database.run(f"DELETE FROM readings WHERE ts = {late}")
    site, cache = database.site(), database.folder / "cache"
    before = read_sources(site, cache, since=SINCE)
    assert read_sources(site, cache, since=SINCE).fingerprint == before.fingerprint
    database.run(f"INSERT INTO readings VALUES ({late}, 7.75)")
    database.run(f"UPDATE readings SET p = 6.5 WHERE ts = {wrong}")
    after = read_sources(site, cache, since=SINCE)
    assert after.measured["power"]["value"].iloc[[-30, -60]].tolist() == [7.75, 6.5]
    assert after.fingerprint != before.fingerprint


def test_of_two_rows_for_one_time_the_higher_key_wins(database):
    seconds = np.r_[TIMES.asi8[9], TIMES.asi8] // 10**9
    keys = np.r_[9999, np.arange(len(TIMES))]
    database.create("id bigint PRIMARY KEY, ts bigint, p real", keys, seconds, np.r_[8.5, POWER])
    assert database.power(time="ts").iloc[9] == 8.5


def test_without_recent_rows_the_newest_days_are_read(database):
    database.create_plain()
    found = database.power(SINCE + pd.Timedelta(days=90))
    assert_power(found, POWER[48 * 9 :], TIMES[48 * 9 :])


def test_odd_names_and_values_stay_text(database):
    devices = ["o'; DROP TABLE x; --", "Roof 50%", "other"]
    database.create(
        '"Time: UTC" bigint, "order" text, "กำลัง ""P"" (W)" real',
        np.repeat(TIMES.asi8 // 10**9, 3),
        devices * len(TIMES),
        np.outer(POWER, [1000, 500, 9]).ravel(),
        table='"Plant; A.1"',
    )
    keys = {"table": "plant; a.1", "columns": {"power": 'กำลัง "P" (W)'}, "units": {}}
    where = {"ORDER": [devices[0], "roof 50%"]}
    assert_power(database.power(where=where, sum_over="order", **keys), 1.5 * POWER)
    with pytest.raises(ReadError, match="Did you mean 'other'"):
        database.power(SINCE, where={"order": "otter"}, **keys)
    with pytest.raises(ReadError, match="They differ in 'order'"):
        database.power(**keys)


@pytest.mark.parametrize(
    ("column", "cell", "written"),
    [
        ("integer", 7, 7),
        ("numeric(5, 2)", 7, 7),
        ("boolean", True, "true"),
        ("uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11"),
        ("place", "roof", "roof"),
    ],
)
def test_where_on_typed_columns_in_a_schema(server, column, cell, written):
    server.run("CREATE TYPE place AS ENUM ('roof')")
    values = TIMES.asi8 // 10**9, [cell] * len(TIMES), POWER, ['{"a": 1}'] * len(TIMES)
    server.create(f"ts bigint, device {column}, p real, extra json", *values)
    server.run("INSERT INTO readings SELECT ts, NULL, 99, NULL FROM readings")
    assert_power(server.power(table="public.readings", where={"device": written}))


def test_a_query_with_colons_percent_signs_and_a_comment(database):
    database.create_plain()
    cast = "" if database.is_sqlite else "::numeric"
    query = f"SELECT ts, 2 * p{cast} AS p FROM readings WHERE ' :a 12:30' LIKE '%:30' -- doubled\n;"
    assert_power(database.power(SINCE, query=query), 2 * POWER[48 * 8 :], TIMES[48 * 8 :])


def test_a_counter_and_curtailment(database):
    counts, limited = 5000 + np.cumsum(POWER) / 2, np.arange(len(TIMES)) == 500
    database.create("ts bigint, p float8, held boolean", TIMES.asi8 // 10**9, counts, limited)
    site = database.site(units={"power": "kWh"}, counter={"power": True}, curtailed="held")
    readings = read_sources(site, since=SINCE)
    np.testing.assert_allclose(readings.measured["power"]["value"], POWER[48 * 8 + 1 :])
    assert readings.curtailed["start"].tolist() == [TIMES[500]]


def test_the_documented_query_reads_home_assistant(database):
    """Its `start_ts` opens the hour, and `sum` is the total at the hour's end."""
    page = (Path(__file__).parents[4] / "docs" / "databases.md").read_text("utf-8")
    [text] = [b for b in re.findall(r"```yaml\n(.*?)```", page, re.S) if "statistics_meta" in b]
    [source] = yaml.safe_load(text)["sources"]
    hours, energy = TIMES[::2], POWER[::2]
    names = ["sensor.solar_energy", "sensor.other"]
    database.create("id integer, statistic_id text", [1, 2], names, table="statistics_meta")
    database.create(
        "metadata_id integer, start_ts float8, mean float8, state float8, sum float8",
        np.tile([1, 2], len(hours)),
        np.repeat(hours.asi8 / 1e9, 2),
        [None] * 2 * len(hours),
        [0.0] * 2 * len(hours),
        np.outer(np.cumsum(energy), [1, 3]).ravel(),
        table="statistics",
    )
    assert_power(database.power(**source | {"database": "PLANT_DB"}), energy[1:], hours[1:])


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM readings RETURNING ts, p",
        "SELECT * FROM readings; DELETE FROM readings",
        "WITH gone AS (DELETE FROM readings RETURNING *) SELECT * FROM gone",
    ],
)
def test_a_query_that_writes_is_refused(database, query):
    database.create_plain()
    with pytest.raises(ReadError, match="Cannot read the query of PLANT_DB"):
        database.power(query=query)
    assert database.run("SELECT count(*) FROM readings").fetchone()[0] == len(TIMES)


def test_a_function_cannot_write_either(server):
    server.create_plain()
    server.run("CREATE SEQUENCE numbers")
    with pytest.raises(ReadError, match="read-only transaction"):
        server.power(query="SELECT ts, nextval('numbers') AS p FROM readings")


def test_a_slow_query_is_ended(database, monkeypatch):
    monkeypatch.setattr(source_database, "PATIENT_SECONDS", 0.3)
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT max(i) FROM n"
    with pytest.raises(ReadError, match=r"no answer within 0\.3 s"):
        database.power(query=endless)
    if not database.is_sqlite:
        running = "SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND query ~ 'FETCH'"
        wait_for(lambda: database.run(running).fetchone()[0] == 1, 30)  # this query itself


def test_a_silent_server_is_given_up(sqlite, monkeypatch):
    monkeypatch.setattr(source_database, "PATIENT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("PLANT_DB", f"postgresql://a:b@127.0.0.1:{silent.getsockname()[1]}/c")
        with pytest.raises(ReadError, match="no answer within"):
            sqlite.power()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": "reading"}, "no table 'reading'. Did you mean 'readings'"),
        ({"columns": {"power": "pp"}}, "no column 'pp'.*\\bp\\b"),
        ({"time": "tss"}, "no column 'tss'. Did you mean 'ts'"),
        ({"query": "SELECT * FROM readings WHERE p < 0"}, "has no rows"),
        ({"query": "SELECT power FROM readings"}, "column.*power"),
    ],
)
def test_a_mistake_is_named(database, keys, message):
    database.create_plain()
    with pytest.raises(ReadError, match=message):
        database.power(**keys)


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("", "PLANT_DB is not set"),
        (f"host=127.0.0.1 password={PASSWORD}", "does not hold a database's URL"),
        (f"postgresql://plant:a@{PASSWORD}@127.0.0.1/x", "write @ as %40"),
        (f"postgres://plant:{PASSWORD}@127.0.0.1:PORT/x", "Check that the database is running"),
        (f"postgresql+absent://plant:{PASSWORD}@127.0.0.1:PORT/x", r"fahsai\[postgres\]"),
        (f"oracle://plant:{PASSWORD}@127.0.0.1:PORT/x", "cannot open read-only"),
        ("sqlite:///absent.db", "does not exist"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(sqlite, monkeypatch, url, message):
    monkeypatch.setenv("PLANT_DB", url.replace("PORT", str(free_port())))
    with pytest.raises(ReadError, match=message) as refusal:
        sqlite.power()
    assert PASSWORD not in "".join(traceback.format_exception(refusal.value))
    assert not (sqlite.folder / "absent.db").exists()


def test_a_refused_login_for_inputs_is_a_warning_in_a_forecast(sqlite, postgres, monkeypatch):
    sqlite.create_plain()
    monkeypatch.setenv("MAST_DB", postgres[0].replace(PASSWORD, "wr0ng-word"))
    mast = {"database": "MAST_DB", "table": "m", "label": "end", "columns": {"temperature": "t"}}
    content = sqlite.site().model_dump(exclude_defaults=True)
    site = make_site(content | {"sources": [*content["sources"], mast]}, sqlite.folder / "s.yaml")
    readings = read_sources(site, lenient=True)
    [warning] = [finding for finding in readings.findings if finding.topic == "source_left_out"]
    assert "authentication failed" in warning.text
    assert "wr0ng" not in warning.text
    assert readings.measured["temperature"].empty
    with pytest.raises(ReadError, match="authentication failed"):
        read_sources(site)
