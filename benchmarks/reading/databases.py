"""The figures of docs/databases.md: `fahsai forecast` from 5 million rows, one for each minute.

Times are CPU seconds of the whole command, without those of PostgreSQL's server.
"""

import os
import resource
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psycopg
import yaml
from champions import install_champion
from command import run_cli
from made_sites import PLANT, solar_readings
from postgres import postgres_server

from fahsai.forecasting.live.recent import read_for_forecast
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site
from fahsai.forecasting.storage.workspace import Workspace

YEARS, YEAR_SECONDS = 10, 365 * 86400
END = pd.Timestamp.now("UTC").floor("D")


def last_year() -> list[tuple[int, float]]:
    quarters = solar_readings(days=365, start=f"{END - pd.Timedelta(days=365):%Y-%m-%d}")
    known = quarters["time"].array.as_unit("s").asi8 + 450
    seconds = np.arange(int(END.timestamp()) - YEAR_SECONDS, int(END.timestamp()), 60)
    power = np.interp(seconds + 30, known, quarters["P"]).round(3)
    return list(zip(seconds.tolist(), power.tolist(), strict=True))


def repeated(as_time: str) -> str:
    """The statement that makes the table `readings` of ten copies of the table `year`."""
    copies = (
        f"SELECT {as_time.format(f'seconds - {back * YEAR_SECONDS}')} AS ts, p FROM year"
        for back in reversed(range(YEARS))
    )
    return f"CREATE TABLE readings AS {' UNION ALL '.join(copies)}"


def measure(name: str, site_file: Path, workspace: Path) -> None:
    site = load_site(site_file)
    began, wall = time.process_time(), time.perf_counter()
    readings = read_for_forecast(site, Workspace.open(workspace).folder(site))
    reading, wall = time.process_time() - began, time.perf_counter() - wall
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_cli("forecast", site_file, "--workspace", workspace)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(
        f"{name}: command {command:.1f} s; reading {len(readings.measured['power']):,} rows "
        f"{reading:.1f} s ({wall:.1f} s on the clock)"
    )


def main() -> None:
    rows = last_year()
    with tempfile.TemporaryDirectory() as name:
        site_file, workspace = Path(name) / "site.yaml", Path(name) / "workspace"
        source = {"database": "PLANT_DB", "table": "readings", "label": "start"}
        source |= {"columns": {"power": "p"}, "units": {"power": "kW"}}
        site_file.write_text(yaml.safe_dump(PLANT | {"sources": [source]}))
        site = load_site(site_file)

        os.environ["PLANT_DB"] = "sqlite:///plant.db"
        with closing(sqlite3.connect(Path(name) / "plant.db")) as database:
            database.execute("CREATE TABLE year (seconds integer, p real)")
            database.executemany("INSERT INTO year VALUES (?, ?)", rows)
            database.execute(repeated("{}"))
            database.commit()
            began = time.process_time()
            readings = read_sources(site)
            count = len(readings.measured["power"])
            print(
                f"SQLite: all {count:,} rows, as for training, {time.process_time() - began:.1f} s"
            )
            recent = readings.between(END - pd.Timedelta(days=60), None)
            folder = Workspace.open(workspace).folder(site)
            install_champion(site, recent, folder, "blend")
            measure("SQLite, no index", site_file, workspace)
            database.execute("CREATE INDEX by_time ON readings (ts)")
            measure("SQLite", site_file, workspace)

        with postgres_server() as url, psycopg.connect(url, autocommit=True) as server:
            os.environ["PLANT_DB"] = url
            server.execute("CREATE TABLE year (seconds bigint, p numeric)")
            with server.cursor().copy("COPY year FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            server.execute(repeated("to_timestamp({})"))
            measure("PostgreSQL, no index", site_file, workspace)
            server.execute("CREATE INDEX ON readings (ts); ANALYZE readings")
            measure("PostgreSQL", site_file, workspace)


if __name__ == "__main__":
    main()
