"""Run a command, and end it with all its descendants once standard input closes.

Standard input is a pipe from the process that needs the command, so even `kill -9` of that
process leaves no server behind. The command's output is passed on without secrets.

Usage: `python -m fahsai.servers.end_with_parent GRACE_SECONDS COMMAND...`
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

import psutil

from ..forecasting.base.secrets import remove_secrets


def main(grace_seconds: float, command: list[str]) -> int:
    child = psutil.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )
    copying = threading.Thread(target=_copy_output, args=[child.stdout], daemon=True)
    copying.start()
    ending = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: ending.set())

    def wait_for_the_pipe() -> None:
        os.read(0, 1)
        ending.set()

    threading.Thread(target=wait_for_the_pipe, daemon=True).start()
    while child.poll() is None and not ending.wait(0.1):
        pass
    processes = []
    with suppress(psutil.Error):
        processes = [child, *child.children(recursive=True)]
        child.terminate()
        child.wait(grace_seconds)
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    if hasattr(os, "killpg"):  # also reaches those whose parent had died
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    copying.join(5)
    return child.wait() or 0


def _copy_output(lines: Iterable[bytes]) -> None:
    for line in lines:
        text = remove_secrets(line.decode(errors="surrogateescape"))
        with suppress(OSError):  # a full disk must not block the command
            os.write(1, text.encode(errors="surrogateescape"))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), sys.argv[2:]))
