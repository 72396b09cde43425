"""The trials of an unfinished search, kept so that it goes on after a kill."""

import json
import math
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from threading import Lock

from ..models.search import Trial

_KEPT_SECONDS = 30 * 86400


class TrialLog:
    """One line of JSON per finished trial. The file's name stands for the data and the model."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, Lock()

    def read(self) -> list[Trial]:
        trials = []
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # a kill may have cut it short
                    trials.append(Trial(**json.loads(line)))
        return trials

    def add(self, trial: Trial) -> None:
        """A trial without a score is left out, so it is tried again."""
        if math.isfinite(trial.score):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._lock, self._path.open("a", encoding="utf-8") as file:
                file.write(f"\n{json.dumps(asdict(trial), default=repr)}")

    def remove(self) -> None:
        """Also remove the logs beside it that were given up long ago."""
        for path in self._path.parent.glob("*.jsonl"):
            if path == self._path or time.time() - path.stat().st_mtime > _KEPT_SECONDS:
                path.unlink()
