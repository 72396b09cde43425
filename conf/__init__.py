"""Defaults, search grids and the demos' site files."""

from pathlib import Path

FOLDER = Path(__file__).parent
