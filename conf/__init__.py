"""Defaults and grids."""
