"""Share a few warm processes among many sites, so that a slow site does not hold up the others."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Self

import psutil

from . import process
from .process import Outcome, Request

SLOW_SECONDS = 5.0
TIME_LIMIT_SECONDS = 600.0

_IDLE_CPU_SECONDS = 0.015  # a process that uses less between two checks is waiting for something
_EXTRA_PROCESSES = 4  # for slow forecasts
_MAX_MEMORY_BYTES = 600_000_000  # a process that has grown beyond this is replaced
_MAX_ANSWER_BYTES = 50_000_000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessLost(Exception):
    """A process died, or was stopped at the time limit. The message says which."""


class WarmProcess:
    """One process, which issues one forecast at a time."""

    def __init__(self, child: asyncio.subprocess.Process) -> None:
        self._child = child
        self._answer_due = True
        self.slow = False  # whether the present or last forecast took SLOW_SECONDS

    @classmethod
    async def start(cls) -> Self:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", process.__name__),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            limit=_MAX_ANSWER_BYTES,
        )
        started = cls(child)
        await started._read_line()
        return started

    async def forecast(self, request: Request) -> Outcome:
        """Issue a forecast. Raises `ProcessLost` if no answer comes."""
        assert self._child.stdin
        self._answer_due = True
        self._child.stdin.write(request.model_dump_json().encode() + b"\n")
        return Outcome.model_validate_json(await self._read_line())

    async def until_slow(self) -> None:
        """Return once the process has computed, or waited for data, for `SLOW_SECONDS` from now.

        Waiting for a core does not count: on a busy machine, more processes would only cost memory.
        """
        self.slow, spent, pause = False, 0.0, SLOW_SECONDS / 5
        with suppress(psutil.Error):
            watched = psutil.Process(self._child.pid)
            while spent < SLOW_SECONDS:
                before = sum(watched.cpu_times()[:2])
                await asyncio.sleep(pause)
                used = sum(watched.cpu_times()[:2]) - before
                spent += pause if used < _IDLE_CPU_SECONDS else used
            self.slow = True

    @property
    def reusable(self) -> bool:
        if self._answer_due or self._child.returncode is not None:
            return False
        with suppress(psutil.Error):
            return bool(0 < psutil.Process(self._child.pid).memory_info().rss < _MAX_MEMORY_BYTES)
        return False

    def stop(self) -> None:
        """Kill the process. Files are replaced atomically, so none is left half written."""
        with suppress(ProcessLookupError):
            self._child.kill()

    async def close(self) -> None:
        self.stop()
        await self._child.wait()

    async def _read_line(self) -> bytes:
        assert self._child.stdout
        try:
            line = await asyncio.wait_for(self._child.stdout.readline(), TIME_LIMIT_SECONDS)
            self._answer_due = not line.endswith(b"\n")
        except TimeoutError:
            raise ProcessLost(
                f"The forecast was stopped after {TIME_LIMIT_SECONDS:g} seconds. Check that the "
                "site's files and databases can be read."
            ) from None
        finally:
            if self._answer_due:
                self.stop()
        if self._answer_due:
            raise ProcessLost(
                f"The forecast's process ended with code {await self._child.wait()}. Check the "
                "machine's free memory, and logs/worker.log in the workspace."
            )
        return line


class Pool:
    """Gives out processes, `size` at a time, in the order of the requests.

    A process whose forecast is slow no longer counts, and another is started beside it.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._slots = asyncio.Semaphore(size)
        self._processes = asyncio.Semaphore(size + _EXTRA_PROCESSES)
        self._idle: list[WarmProcess] = []

    async def __aenter__(self) -> Self:
        self._idle += await asyncio.gather(*(WarmProcess.start() for _ in range(self._size)))
        return self

    async def __aexit__(self, *_: object) -> None:
        while self._idle:
            await self._idle.pop().close()

    @asynccontextmanager
    async def borrow(self) -> AsyncIterator[WarmProcess]:
        async with self._processes:
            await self._slots.acquire()
            try:
                taken = await self._take()
            except BaseException:
                self._slots.release()
                raise
            slot = asyncio.create_task(taken.until_slow())
            slot.add_done_callback(lambda _: self._slots.release())
            try:
                yield taken
            finally:
                slot.cancel()
                self._give_back(taken)

    async def _take(self) -> WarmProcess:
        while self._idle:
            if (waiting := self._idle.pop()).reusable:
                return waiting
            waiting.stop()
        return await WarmProcess.start()

    def _give_back(self, taken: WarmProcess) -> None:
        if taken.reusable and len(self._idle) < self._size:
            self._idle.append(taken)
        else:
            taken.stop()
