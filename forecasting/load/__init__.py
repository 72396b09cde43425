"""Hourly load, learned online."""
