"""The folders of a workspace, and the locks that let several processes share it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from filelock import FileLock, Timeout

from ..base.errors import StorageError
from ..base.files import read_json, require_format, write_json
from ..site import Site

FORMAT_VERSION = 1
DEFAULT_WORKSPACE = "fahsai-workspace"
DEFAULT_PORTS = {"overview": 8400, "prefect": 4200, "mlflow": 5000}


@contextmanager
def locked(path: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold a lock that the system frees when its process dies. `on_wait` is told of a queue."""
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait()
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def claimed(path: Path, on_taken: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Hold a lock that others may ask about with `claimant`. Only a kill leaves its file."""
    with ExitStack() as held:
        with _gate(path):
            held.enter_context(locked(path, on_taken))
        try:
            yield
        finally:
            with _gate(path):
                held.close()
                path.unlink(missing_ok=True)


def claimant(path: Path) -> Literal["none", "alive", "killed"]:
    """What became of the process that claimed a path."""
    with _gate(path):
        if not path.exists():
            return "none"
        try:
            with FileLock(path, blocking=False):
                return "killed"
        except Timeout:
            return "alive"


def _gate(path: Path) -> FileLock:
    """Asking takes the lock for a moment, so it must not meet a claim that begins or ends."""
    return FileLock(path.with_name("gate"))


@dataclass(frozen=True)
class Workspace:
    """One folder with every site's state, and Prefect's and MLflow's stores."""

    root: Path

    @classmethod
    def open(cls, path: str | Path | None = None) -> Self:
        """Open or create the workspace at a path, `FAHSAI_WORKSPACE`, or the default."""
        root = Path(path or os.environ.get("FAHSAI_WORKSPACE") or DEFAULT_WORKSPACE)
        root = root.expanduser().resolve()
        marker = root / "workspace.json"
        if marker.exists():
            version = read_json(marker).get("format_version")
            require_format(version, FORMAT_VERSION, f"The workspace {root}")
        elif root.is_file():
            raise StorageError(f"The workspace {root} is a file. Give --workspace a folder.")
        else:
            write_json(marker, {"format_version": FORMAT_VERSION})
        return cls(root)

    @property
    def mlflow(self) -> Path:
        return self.root / "mlflow"

    @property
    def prefect(self) -> Path:
        return self.root / "prefect"

    @property
    def locks(self) -> Path:
        return self.root / "locks"

    @property
    def serve_claim(self) -> Path:
        return self.locks / "serve.lock"

    def addresses(self) -> dict[str, str]:
        """Where `fahsai serve` shows this workspace's UIs: as last time, or else by default."""
        path = self.root / "serve.json"
        defaults = {name: f"http://127.0.0.1:{port}" for name, port in DEFAULT_PORTS.items()}
        return defaults | (read_json(path) if path.exists() else {})

    def remember_addresses(self, addresses: dict[str, str]) -> None:
        write_json(self.root / "serve.json", addresses)

    def folder(self, site: Site) -> "SiteFolder":
        return SiteFolder(self.root / "sites" / site.name)


@dataclass(frozen=True)
class SiteFolder:
    """One site's part of a workspace."""

    path: Path

    @property
    def cache(self) -> Path:
        return self.path / "cache"

    @property
    def trainings(self) -> Path:
        return self.path / "trainings"

    @property
    def trials(self) -> Path:
        """Those of a training that has not finished."""
        return self.path / "trials"

    @property
    def live(self) -> Path:
        """What models have gained since their fit."""
        return self.path / "live"

    @property
    def forecasts(self) -> Path:
        return self.path / "forecasts"

    def lock(self, name: str) -> Path:
        return self.path / "locks" / f"{name}.lock"
