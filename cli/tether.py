"""Run a command, and end it with all its descendants once standard input closes.

Standard input is a pipe from the process that needs the command, so even `kill -9` of that
process leaves no server behind. Usage: `python -m fahsai.cli.tether GRACE_SECONDS COMMAND...`
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil


def main(grace_seconds: float, command: list[str]) -> int:
    child = psutil.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True)
    over = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: over.set())

    def wait_for_the_pipe() -> None:
        os.read(0, 1)
        over.set()

    threading.Thread(target=wait_for_the_pipe, daemon=True).start()
    while child.poll() is None and not over.wait(0.1):
        pass
    family = []
    with suppress(psutil.Error):
        family = [child, *child.children(recursive=True)]
        child.terminate()
        child.wait(grace_seconds)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    if hasattr(os, "killpg"):  # also reaches those whose parent had died
        with suppress(OSError):
            os.killpg(child.pid, signal.SIGKILL)
    return child.wait() or 0


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), sys.argv[2:]))
