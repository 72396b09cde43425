"""Time an audit of a year of 8-step forecasts, one ten times the size, and the stable fit.

python -m benchmarks.scoring.audit [library] [command] [stable]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import levy_stable

from fahsai.forecasting.audit.analysis import audit_site, audit_tables
from fahsai.forecasting.audit.options import AuditOptions, FileOptions
from fahsai.forecasting.audit.reading.files import read_forecasts
from fahsai.forecasting.audit.report.sections import audit_report
from fahsai.forecasting.estimators.stable import fit_stable
from fahsai.forecasting.models.kinds import kind_of
from fahsai.forecasting.reading.sources.all_sources import read_sources
from fahsai.forecasting.site import load_site

SITE = """
name: bench
kind: load
timezone: Asia/Bangkok
resolution: 30min
sources: [{path: load.csv, label: start, columns: {load: mw}, units: {load: MW}}]
"""
STEPS = 8


def write_case(folder: Path, days: int) -> tuple[Path, Path]:
    """A load, as all 48 of its times of day are scored, and forecasts with heavy-tailed errors."""
    rng = np.random.default_rng(0)
    times = pd.date_range("2010-01-01", periods=48 * days + STEPS, freq="30min")
    load = 100 + 20 * np.sin(np.arange(len(times)) * np.pi / 24) + rng.normal(size=len(times))
    pd.DataFrame({"time": times, "mw": load.round(3)}).to_csv(folder / "load.csv", index=False)
    issue, lead = np.divmod(np.arange(48 * days * STEPS), STEPS)
    forecast = load[issue + lead] + np.sqrt(lead + 1) * rng.standard_t(4, len(lead))
    table = {
        "issue_time": times[issue],
        "start": times[issue + lead],
        "forecast": forecast.round(3),
    }
    pd.DataFrame(table).to_csv(folder / "vendor.csv", index=False)
    (folder / "site.yaml").write_text(SITE)
    return folder / "site.yaml", folder / "vendor.csv"


def library(folder: Path) -> None:
    for days in (365, 3650):
        site_file, forecast_file = write_case(folder, days)
        began = time.process_time()
        site = load_site(site_file)
        history = kind_of(site).prepare(site, read_sources(site))
        forecasts = read_forecasts(forecast_file, site, FileOptions())
        read = time.process_time()
        audit = audit_site(history, forecasts, AuditOptions())
        tables = audit_tables([audit])
        analysed = time.process_time()
        audit_report([audit])
        ended = time.process_time()
        print(
            f"{tables['scores']['n'][0]:,} forecasts in {len(tables['reserve'])} cells: "
            f"{ended - began:.1f} s of CPU (reading {read - began:.1f}, "
            f"analysis {analysed - read:.1f}, report {ended - analysed:.1f})"
        )


def command(folder: Path) -> None:
    site_file, forecast_file = write_case(folder, 365)
    program = Path(sys.executable).with_name("fahsai")
    arguments = ["--forecasts", forecast_file, "--workspace", folder / "workspace"]
    began, before = time.perf_counter(), os.times()
    subprocess.run([program, "audit", site_file, *arguments], check=True, capture_output=True)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    print(f"fahsai audit, new workspace: {time.perf_counter() - began:.1f} s ({cpu:.1f} s of CPU)")


def stable(folder: Path) -> None:
    """SciPy's own density judges both fits. Our first fit also builds its quadrature."""
    levy_stable.parameterization = "S0"
    for alpha, beta in ((1.5, 0.3), (1.1, -0.5), (1.8, 0.0)):
        sample = levy_stable.rvs(alpha, beta, 1, 2, size=100, random_state=1)
        began = time.process_time()
        fit = fit_stable(sample)
        between = time.process_time()
        theirs = levy_stable.fit(sample)
        our_time, their_time = between - began, time.process_time() - between
        ours = (*fit.shape, fit.location, fit.scale)
        our_value, their_value = (levy_stable.logpdf(sample, *p).sum() for p in (ours, theirs))
        print(
            f"alpha {alpha}, beta {beta}, n 100: {1000 * our_time:.1f} ms against "
            f"{their_time:.1f} s ({their_time / our_time:,.0f} times); log-likelihood "
            f"{our_value:.5f} against {their_value:.5f}"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (library, command, stable)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    for name in parser.parse_args().parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
