"""Keep each site's state in memory, and read it again when its files change."""

import asyncio
import os
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from ..site import Site
from ..storage.workspace import Workspace
from .state import WATCHED, SiteState, read_state

_POLL_SECONDS = 1
_STORING_SECONDS = 5  # the longest that storing one forecast's files is expected to take

Signature = tuple[int, int, int] | None


def signature(path: str | os.PathLike[str]) -> Signature:
    """A file's time of change [ns], size and inode; None if it is absent."""
    try:
        found = os.stat(path)  # noqa: PTH116 (`Path` would double the time of a request)
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size, found.st_ino


class States:
    """The served sites' states. Every answer is checked against the files first."""

    def __init__(self, workspace: Workspace, sites: Sequence[Site]) -> None:
        self.sites = {site.name: (site, workspace.folder(site)) for site in sites}
        self._watched = {
            name: [str(folder.path / file) for file in WATCHED]
            for name, (_, folder) in self.sites.items()
        }
        self._kept: dict[str, tuple[list[Signature], SiteState]] = {}

    def of(self, name: str) -> SiteState:
        found = [signature(path) for path in self._watched[name]]
        known, kept = self._kept.get(name, (None, None))
        if kept and found == known:
            return kept
        state = read_state(*self.sites[name])
        changed = max((file[0] for file in found if file), default=0) / 1e9
        if kept and state.mixed and 0 <= time.time() - changed < _STORING_SECONDS:
            return kept  # the previous forecast is whole, and the new one is not yet
        self._kept[name] = found, state
        return state

    def all(self) -> list[SiteState]:
        return [self.of(name) for name in self.sites]

    async def keep_fresh(self, watch: Callable[[SiteState], None]) -> NoReturn:
        """Read changed sites in the background, so that no request has to read a hundred.

        `watch` gets every site's state each second.
        """
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            for name in self.sites:
                started = time.perf_counter()
                watch(self.of(name))
                if time.perf_counter() - started > 0.001:
                    await asyncio.sleep(0.005)  # time for a waiting request to be answered
