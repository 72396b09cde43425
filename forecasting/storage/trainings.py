"""A site's finished trainings, and which of their models is the champion."""

import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from ..base.errors import StorageError
from ..base.files import PARTIAL_SUFFIX, read_json, write_json
from .workspace import SiteFolder, locked

RECORD = "training.json"
BACKTEST = "backtest.parquet"
FEATURES = "features.parquet"
LEADERBOARD = "leaderboard.csv"
TRIALS = "trials.csv"
REPORT = "report.html"

_ABANDONED_SECONDS = 86400

_Record = TypeVar("_Record", bound=BaseModel)


class StoredModel(BaseModel):
    """One model of one training."""

    model_config = ConfigDict(frozen=True)

    training: int
    name: str
    refitted: bool = False  # on all the data, after it was scored
    fitted_until: str  # ISO 8601
    scores: dict[str, float] = {}  # on the test period, of the model before any refit
    mlflow_experiment: str
    mlflow_run: str
    mlflow_model: str
    chosen_by_hand: str | None = None  # when a user made it the champion; ISO 8601

    @property
    def folder_name(self) -> str:
        return f"{self.name}-refit" if self.refitted else self.name

    @property
    def version(self) -> str:
        """What stored forecasts name it by, such as `7-blend-refit`."""
        return f"{self.training}-{self.folder_name}"


class Training(BaseModel):
    """The record of a finished training."""

    model_config = ConfigDict(frozen=True)

    number: int
    finished: str  # ISO 8601
    fingerprint: str  # of the data, the site file and the options
    options: dict[str, Any]
    models: list[StoredModel]
    mlflow_run: str

    @property
    def is_experiment(self) -> bool:
        """Whether it was told to promote nothing."""
        return self.options.get("promote") is False


class _Succession(BaseModel):
    champions: list[StoredModel]


class _Started(BaseModel):
    number: int


class Trainings:
    """Each training is a numbered folder that appears whole or not at all."""

    def __init__(self, folder: SiteFolder) -> None:
        self._site_folder = folder
        self._champions = folder.path / "champions.json"

    def numbers(self) -> list[int]:
        folders = self._site_folder.trainings.glob("*")
        return sorted(int(folder.name) for folder in folders if folder.name.isdecimal())

    def claim_number(self) -> int:
        """A number that no training has had, not even a failed one. Hold the training lock."""
        path, used = self._site_folder.path / "last_started.json", [0, *self.numbers()]
        with suppress(StorageError):
            used.append(_parse(_Started, path).number)
        write_json(path, {"number": max(used) + 1})
        return max(used) + 1

    def folder(self, number: int) -> Path:
        return self._site_folder.trainings / f"{number:04d}"

    def model_folder(self, model: StoredModel) -> Path:
        return self.folder(model.training) / "models" / model.folder_name

    def progress_file(self, model: StoredModel) -> Path:
        """Named for this very fit, since a training's number can recur after a restore."""
        return self._site_folder.live / f"{model.version}-{model.mlflow_model[-8:]}.zip"

    def record(self, number: int) -> Training:
        return _parse(Training, self.folder(number) / RECORD)

    def latest(self, experiments: bool = True) -> Training | None:
        """The newest training whose record can be read, with or without the experiments."""
        return next((t for t in self._readable() if experiments or not t.is_experiment), None)

    def experiments(self) -> list[int]:
        """The numbers of the trainings that are experiments, oldest first."""
        return sorted(training.number for training in self._readable() if training.is_experiment)

    def models(self) -> list[StoredModel]:
        """Every stored model, newest training first."""
        return [model for training in self._readable() for model in training.models]

    def add_model(self, model: StoredModel) -> None:
        """Record a later fit in its training. Call it only under the training lock."""
        record = self.record(model.training)
        record.models.append(model)
        write_json(self.folder(model.training) / RECORD, record.model_dump())

    def models_named(self, name: str) -> list[StoredModel]:
        """Every stored model of one name, or else the one of that version.

        The newest is first, and a refit is before the scored fit. Those of experiments are last,
        unless one is the champion.
        """
        stored, aside = self.models(), set(self.experiments())
        with suppress(StorageError):
            if (champion := self.champion()) and champion.name == name:
                aside.discard(champion.training)
        found = [m for m in stored if m.name == name] or [m for m in stored if m.version == name]
        return sorted(found, key=lambda m: (m.training in aside, -m.training, not m.refitted))

    def scored_fit(self, model: StoredModel) -> StoredModel:
        """The same model as it was backtested, before any refit."""
        twins = (m for m in self.models_named(model.name) if m.training == model.training)
        return next((twin for twin in twins if not twin.refitted), model)

    def champions(self) -> list[StoredModel]:
        """The champion last, after those that it succeeded."""
        return _parse(_Succession, self._champions).champions if self._champions.exists() else []

    def champion(self) -> StoredModel | None:
        return next(reversed(self.champions()), None)

    def has_champion(self) -> bool:
        """Whether one was ever named. Unlike `champion`, it does not fail on a damaged file."""
        return self._champions.exists()

    def promote(self, model: StoredModel) -> None:
        with locked(self._site_folder.lock("champions")):
            self._write_champions([*self.champions(), model])

    def roll_back(self) -> tuple[StoredModel, StoredModel]:
        """Restore the previous champion. Returns the one removed and the one restored."""
        with locked(self._site_folder.lock("champions")):
            champions = self.champions()
            if len(champions) < 2:
                raise StorageError(
                    f"{self._site_folder.path.name} has no previous champion to restore: "
                    + (
                        f"{champions[0].version} is its earliest."
                        if champions
                        else "train it first."
                    )
                )
            self._write_champions(champions[:-1])
        return champions[-1], champions[-2]

    def expired(self, keep: int, experiments: bool = False) -> list[int]:
        """Trainings older than the newest `keep`, but never the champion's or its predecessor's.

        It counts either the experiments or the others, so that neither push the others out.
        """
        tried = self.experiments()
        counted = [number for number in self.numbers() if (number in tried) == experiments]
        protected = {model.training for model in self.champions()[-2:]}
        return [number for number in counted[:-keep] if number not in protected]

    def remove(self, number: int) -> None:
        with locked(self._site_folder.lock("champions")):
            self._write_champions([m for m in self.champions() if m.training != number])
        self.folder(number).rename(self.folder(number).with_suffix(PARTIAL_SUFFIX))
        for progress in self._site_folder.live.glob(f"{number}-*"):
            progress.unlink(missing_ok=True)
        self.sweep()

    def sweep(self) -> None:
        """Delete what interrupted runs left. Call it only under the training lock."""
        for leftover in self._site_folder.trainings.glob(f"*{PARTIAL_SUFFIX}"):
            shutil.rmtree(leftover, ignore_errors=True)
        for pattern in (f".*{PARTIAL_SUFFIX}", f"*/.*{PARTIAL_SUFFIX}"):
            for file in self._site_folder.path.glob(pattern):
                with suppress(OSError):  # a forecast may be writing a recent one
                    if time.time() - file.stat().st_mtime > _ABANDONED_SECONDS:
                        file.unlink()

    def _readable(self) -> Iterator[Training]:
        for number in reversed(self.numbers()):
            with suppress(StorageError):
                yield self.record(number)

    def _write_champions(self, champions: list[StoredModel]) -> None:
        write_json(self._champions, _Succession(champions=champions).model_dump())


def _parse(shape: type[_Record], path: Path) -> _Record:
    try:
        return shape.model_validate(read_json(path))
    except ValidationError:
        raise StorageError(f"{path} is damaged. Restore it from a backup, or delete it.") from None
