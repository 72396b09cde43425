"""Run `fahsai serve` for a benchmark, and measure it together with all its processes."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import pandas as pd
import psutil

from fahsai.servers.ports import claim_port

FAHSAI = [sys.executable, "-P", "-m", "fahsai.cli"]


@dataclass
class Usage:
    processes: int = 0
    open_files: int = 0
    memory_mb: float = 0  # resident memory, summed: shared libraries count in each process
    cpu_seconds: float = 0  # since the start, with that of processes that have ended


@dataclass(frozen=True)
class Served:
    process: psutil.Popen
    overview: str
    prefect: httpx.Client

    def usage(self) -> Usage:
        total = Usage()
        for member in [self.process, *self.process.children(recursive=True)]:
            with suppress(psutil.Error):
                total.memory_mb += member.memory_info().rss / 1e6
                total.open_files += member.num_fds()
                total.cpu_seconds += sum(member.cpu_times()[:4])
                total.processes += 1
        return total

    def runs(self, flow: str, first: pd.Timestamp, last: pd.Timestamp) -> list[dict]:
        """A flow's runs that were due from `first` to `last`."""
        due = {"after_": first.isoformat(), "before_": last.isoformat()}
        query = {"flows": {"name": {"any_": [flow]}}, "flow_runs": {"expected_start_time": due}}
        found: list[dict] = []
        while page := self.ask("/flow_runs/filter", query | {"offset": len(found)}):
            found += page
        return found

    def ask(self, path: str, body: dict) -> list[dict]:
        return self.prefect.post(path, json=body).raise_for_status().json()


@contextmanager
def serving(folder: Path, sites: list[Path]) -> Iterator[Served]:
    """Serve sites from a folder's default workspace, on free ports."""
    ports = [f"--{name}={claim_port()}" for name in ("port", "prefect-port", "mlflow-port")]
    command = [*FAHSAI, "serve", *map(str, sites), *ports]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            overview, prefect = (process.stdout.readline().split()[-1] for _ in range(2))
            with httpx.Client(base_url=f"{prefect}/api", timeout=120) as client:
                yield Served(process, overview, client)
        finally:
            process.terminate()


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")
