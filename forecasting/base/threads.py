"""How many threads a fit may use. With more threads than cores, small fits are much slower."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from threadpoolctl import threadpool_limits

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
_THREAD = threading.local()


def thread_count() -> int:
    """`OMP_NUM_THREADS` where it is set, as on a Dask worker; else the usable cores, up to 8.

    It is 1 in a job of `on_all_cores`.
    """
    if getattr(_THREAD, "shares_the_cores", False):
        return 1
    setting = os.environ.get("OMP_NUM_THREADS", "")
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, 8)


def on_all_cores(
    work: Callable[[_Job], _Result], jobs: Iterable[_Job], in_turn: bool = False
) -> list[_Result]:
    """Do jobs in one thread for each core. A single job, or each `in_turn`, gets all the cores."""
    jobs, context = list(jobs), copy_context()  # by which Prefect knows whose log a line is
    with warnings.catch_warnings():  # threads that swap the filters may leave the wrong ones
        if in_turn or len(jobs) < 2 or thread_count() == 1:
            return list(map(work, jobs))
        with (
            threadpool_limits(1, "blas"),
            ThreadPoolExecutor(thread_count(), initializer=_share_the_cores) as pool,
        ):
            return list(pool.map(lambda job: context.copy().run(work, job), jobs))


def _share_the_cores() -> None:
    _THREAD.shares_the_cores = True
