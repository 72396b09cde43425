"""Run Python code in a process of its own, without the seconds that the imports take.

The process is a fork of one that has loaded the libraries. So it keeps the settings that they
read from the environment then, such as the address of the tests' Prefect server.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from threading import Lock
from unittest.mock import patch

AVAILABLE = sys.platform == "linux"  # macOS's system libraries are not safe in a fork
_STARTING = Lock()


@cache
def _context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["preloaded"])
    with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent), PYTHONSAFEPATH="1"):
        forkserver.ensure_running()
    return context


def run_forked(code, arguments, cwd, environment, timeout):
    """Like `subprocess.run` of `python -c code`, with the output captured as text."""
    with _STARTING:
        context = _context()
    readers, writers = zip(context.Pipe(False), context.Pipe(False), strict=True)
    process = context.Process(target=_run, args=(code, arguments, cwd, environment, writers))
    process.start()
    for writer in writers:
        writer.close()
    with ThreadPoolExecutor(2) as pool:
        texts = pool.map(_read, readers)
        try:
            process.join(timeout)
        finally:
            process.kill()
            process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _read(pipe):
    with pipe, open(pipe.fileno(), encoding="utf-8", closefd=False) as stream:
        return stream.read()


def _run(code, arguments, cwd, environment, pipes):
    for number, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), number)
    sys.stdout, sys.stderr = (open(number, "w", closefd=False) for number in (1, 2))  # noqa: SIM115
    os.chdir(cwd or ".")
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["fahsai", *arguments]
    try:
        exec(code, {"__name__": "__main__"})
    finally:
        atexit._run_exitfuncs()  # Prefect delivers its last logs there
