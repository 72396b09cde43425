"""Import large libraries faster."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Pause the garbage collector, and keep what was loaded out of its later passes.

    Imports make a million objects that stay for good. Searching them again and again for garbage
    takes a quarter of the import time. Do not read data inside: its memory might not be freed.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
