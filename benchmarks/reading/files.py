"""Time the reader beside pandas.read_csv, and with its cache on ten years of 1-minute data.

python -m benchmarks.reading.files [clean] [european] [growing] [daily]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

SITE = """
name: bench
kind: load
timezone: Europe/Berlin
sources:
- {path: "*.csv", label: start, columns: {load: kW, temperature: air}, units: {load: kW}}
"""
ROWS = 5_000_000
TEN_YEARS = 3653 * 1440
# Each reading runs in a process of its own, which no earlier one has warmed or swollen.
MEASURE = """
import sys, threading, time, pandas, psutil
from fahsai.forecasting.reading.sources import read_sources
from fahsai.forecasting.site import load_site
site, process = load_site(sys.argv[1]), psutil.Process()
before = peak = process.memory_info().rss

def read():
    global seconds
    began = time.perf_counter()
    {call}
    seconds = time.perf_counter() - began

reading, cpu = threading.Thread(target=read), time.process_time()
reading.start()
while reading.is_alive():
    peak = max(peak, process.memory_info().rss)
    time.sleep(0.02)
print(seconds, (peak - before) / 1e6, time.process_time() - cpu)
"""
OURS = "read_sources(site)"
CACHED = "read_sources(site, site.folder / 'cache')"
PANDAS = "pandas.read_csv(site.folder / 'log.csv', parse_dates=['time']{})"


def lines(first: int, rows: int, european: bool = False) -> bytes:
    """Rows of a 1-minute log on Berlin's clock, with its skipped and repeated hours."""
    rng = np.random.default_rng(first)
    start = pd.Timestamp("2014-12-31 23:00", tz="UTC") + pd.Timedelta(minutes=first)
    times = pd.date_range(start, periods=rows, freq="min", unit="s")
    stamps = pa.array(times.tz_convert("Europe/Berlin").tz_localize(None)).cast(pa.string())
    cells = [pa.array(rng.uniform(0, top, rows).round(2)).cast(pa.string()) for top in (900, 30)]
    if european:
        stamps = pc.replace_substring_regex(stamps, r"(....)-(..)-(..) (.....)...", r"\3.\2.\1 \4")
        cells = [pc.replace_substring(column, ".", ",") for column in cells]
    joined = pc.binary_join_element_wise(stamps, *cells, ";" if european else ",")
    return ("\n".join(joined.to_pylist()) + "\n").encode()


def write_log(folder: Path, rows: int, european: bool = False) -> Path:
    with (folder / "log.csv").open("wb") as file:
        file.write(b"time;kW;air\n" if european else b"time,kW,air\n")
        for first in range(0, rows, 500_000):
            file.write(lines(first, min(500_000, rows - first), european))
    return write_site(folder)


def write_site(folder: Path) -> Path:
    (folder / "site.yaml").write_text(SITE)
    return folder / "site.yaml"


def measure(site: Path, call: str) -> list[float]:
    """Seconds by the clock, the rise in memory [MB], and CPU seconds of all threads."""
    command = [sys.executable, "-P", "-c", MEASURE.format(call=call), str(site)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    if done.stderr:
        raise RuntimeError(done.stderr)
    return [float(figure) for figure in done.stdout.split()]


def compare(site: Path, options: str = "", repeats: int = 5) -> None:
    """The median of alternating runs."""
    runs = [[measure(site, c) for c in (OURS, PANDAS.format(options))] for _ in range(repeats)]
    ours, theirs = np.median(runs, axis=0)
    for title, n in (("wall time", 0), ("CPU time", 2)):
        ratio = ours[n] / theirs[n]
        print(f"  {title}: Fahsai {ours[n]:.2f} s, pandas {theirs[n]:.2f} s, ratio {ratio:.2f}")


def clean(folder: Path) -> None:
    """5 million clean rows"""
    for rows in (ROWS // 4, ROWS // 2, ROWS):
        site = write_log(folder, rows)
        print(f"  {rows:,} rows: peak memory {measure(site, OURS)[1]:.0f} MB")
    compare(site)


def european(folder: Path) -> None:
    """5 million rows with 31.12.2024 and decimal commas"""
    site = write_log(folder, ROWS, european=True)
    compare(site, ", sep=';', decimal=',', date_format='%d.%m.%Y %H:%M'", repeats=1)


def with_cache(folder: Path, file: Path) -> None:
    site = write_site(folder)
    print(f"  first reading {measure(site, CACHED)[2]:.2f} s of CPU")
    with file.open("ab") as log:
        log.write(lines(TEN_YEARS, 30))
    print(f"  after 30 new rows {measure(site, CACHED)[2]:.2f} s of CPU")


def growing(folder: Path) -> None:
    """Ten years in one growing file"""
    write_log(folder, TEN_YEARS)
    with_cache(folder, folder / "log.csv")


def daily(folder: Path) -> None:
    """Ten years in 3,653 files"""
    for day in range(TEN_YEARS // 1440):
        (folder / f"{day:04d}.csv").write_bytes(b"time,kW,air\n" + lines(day * 1440, 1440))
    with_cache(folder, folder / f"{day:04d}.csv")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (clean, european, growing, daily)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases)}; all by default")
    for name in parser.parse_args().cases or cases:
        print(cases[name].__doc__, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            cases[name](Path(scratch))
