"""Flags, gaps and resampling, all using only what was known at the time."""
