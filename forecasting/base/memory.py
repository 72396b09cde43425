"""Give freed memory back to the system."""

import ctypes
import sys

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_freed_memory() -> None:
    """Linux's C library keeps freed memory. Without this, each fit starts with more in use."""
    if _TRIM:
        _TRIM(0)
