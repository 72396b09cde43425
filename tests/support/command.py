"""Run the `fahsai` command as a user does."""

import io
import os
import subprocess
import sys
import time

import forked
import pandas as pd

FAHSAI = [sys.executable, "-P", "-m", "fahsai.cli"]


def environment(**changes):
    """This process's environment with some variables set, or removed where they are None."""
    merged = {**os.environ, **changes}
    return {name: str(value) for name, value in merged.items() if value is not None}


def run_python(code, *arguments, cwd=None, **variables):
    """Run code in a process of its own. With `variables`, it is a new Python, not a fork."""
    arguments, merged = list(map(str, arguments)), environment(**variables)
    if forked.AVAILABLE and not variables:
        return forked.run_forked(code, arguments, cwd, merged, timeout=600)
    return subprocess.run(
        [sys.executable, "-P", "-c", code, *arguments],
        capture_output=True,
        encoding="utf-8",
        stdin=subprocess.DEVNULL,
        env=merged,
        cwd=cwd,
        timeout=600,
    )


def run_cli(*arguments, expect=0, cwd=None, **variables):
    """Run a command to its end, and check its exit code and that it showed no traceback."""
    done = run_python("import fahsai.cli.__main__", *arguments, cwd=cwd, **variables)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr
    return done


def read_forecast(text):
    table = pd.read_csv(io.StringIO(text))
    times = {name: pd.to_datetime(table[name], utc=True) for name in ("issue_time", "start", "end")}
    return table.assign(**times)


def wait_for(condition, seconds=180):
    """Poll until a condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return result
