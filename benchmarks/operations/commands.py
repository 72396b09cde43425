"""Time and peak memory of whole commands, side by side with another version of Fahsai.

    python -m benchmarks.operations.commands OTHER [check] [train] [demo] [--repeats N]

OTHER is that version's Python program, or a folder that holds its `fahsai` package. `check` and
`train` read the data sets in FAHSAI_DATA. Each run has a new workspace, the versions take turns,
and the medians are shown. Memory is the peak of the sum over the command and its servers.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

SOLAR = Path(os.environ.get("FAHSAI_DATA", "")).absolute() / "solar"
COMMANDS = {
    "check": ["check", str(SOLAR / "hebei-07" / "site.yaml")],
    "train": ["train", str(SOLAR / "devon" / "site.yaml"), "--models", "blend"],
    "demo": ["demo"],
}
OTHER_STORES = ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "FAHSAI_WORKSPACE")


@dataclass(frozen=True)
class Version:
    python: str
    environment: dict[str, str]

    def compile(self) -> None:
        """Write the bytecode that an installation has, so that no timed run has to."""
        code = (
            "import compileall, fahsai.cli as c, pathlib\n"
            "for name in 'cli conf expectations flows forecasting servers tasks'.split():\n"
            "    compileall.compile_dir(pathlib.Path(c.__file__).parents[1] / name, quiet=2)"
        )
        subprocess.run([self.python, "-P", "-c", code], env=self.environment, check=True)

    def measure(self, arguments: list[str]) -> tuple[float, float, float]:
        """Wall time [s], CPU time [s] and peak memory [MB] of one run."""
        command = [self.python, "-P", "-m", "fahsai.cli", *arguments]
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
            started, cpu, peak = time.perf_counter(), children_cpu_seconds(), 0
            process = psutil.Popen(
                command, cwd=folder, env=self.environment, stdout=output, stderr=output
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                time.sleep(0.1)
            seconds = time.perf_counter() - started
            output.seek(0)
            text = output.read().decode(errors="replace")
            if process.returncode or " failed: " in text:
                sys.exit(text)
        return seconds, children_cpu_seconds() - cpu, peak / 1e6


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("commands", nargs="*", default=list(COMMANDS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    environment = {name: value for name, value in os.environ.items() if name not in OTHER_STORES}
    other = str(options.other.absolute())
    versions = [
        Version(sys.executable, environment | {"PYTHONPATH": other})
        if options.other.is_dir()
        else Version(other, environment | {"PYTHONPATH": ""}),
        Version(sys.executable, environment),
    ]
    for version in versions:
        version.compile()
    print(f"{'':<20}{'other':>8}{'this':>8}{'ratio':>8}")
    for name in options.commands:
        rounds = [[v.measure(COMMANDS[name]) for v in versions] for _ in range(options.repeats)]
        for column, label in enumerate(("wall s", "CPU s", "peak MB")):
            before, after = (median(runs[side][column] for runs in rounds) for side in (0, 1))
            print(f"{name:<8}{label:<12}{before:8.1f}{after:8.1f}{after / before:8.2f}", flush=True)


if __name__ == "__main__":
    main()
