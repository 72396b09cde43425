"""Fahsai: scored, scheduled forecasts for solar plants and electricity demand.

The flows in `fahsai.flows` are the Python interface. See docs/python.md.
"""

from importlib.metadata import version as _version

__version__ = _version("fahsai")
