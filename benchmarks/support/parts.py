"""The command line of a benchmark that has several parts."""

import argparse
from collections.abc import Callable
from pathlib import Path


def run_parts(description: str | None, functions: list[Callable[[Path], None]]) -> None:
    """Run the parts that the command line names, or else all."""
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        parts[name](arguments.data)
