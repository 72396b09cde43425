"""Find the cause in what a failed Python process printed."""

import re

_RAISED = re.compile(r"^[\w.]*(?:Error|Exception): (.+)", re.MULTILINE)


def last_error(output: str) -> str:
    """The message of the last traceback, or else the last line."""
    lines = _RAISED.findall(output) or output.strip().splitlines() or ["no output"]
    return str(lines[-1]).strip()
