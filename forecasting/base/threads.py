"""How many threads a fit may use. With more threads than cores, small fits are much slower."""

import os


def thread_count() -> int:
    """`OMP_NUM_THREADS` where it is set, as on a Dask worker; else the usable cores, up to 8."""
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 8)
