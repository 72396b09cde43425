"""Learned state as JSON, NumPy arrays and open model formats. Nothing is ever pickled."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from .errors import StorageError
from .files import replacing

# Nested dicts with text keys and lists, holding JSON values, numeric arrays and blobs. Tuples
# come back as lists.
State = dict[str, Any]

_INDEX = "state.json"


@dataclass(frozen=True)
class Blob:
    """A model in a library's own open format."""

    format: str  # the file ending, such as "ubj" or "treelite"
    content: bytes


def from_state(shape: Any, state: Any) -> Any:
    """The inverse of `dataclasses.asdict`, for nested dataclasses, lists and tuples too."""
    if (sequence := get_origin(shape)) in (list, tuple):
        return sequence(from_state(get_args(shape)[0], item) for item in state)
    if hasattr(shape, "_fields"):  # a named tuple
        return shape(*state)
    if not (isinstance(shape, type) and is_dataclass(shape)):
        return state
    fields = get_type_hints(shape)
    return shape(**{name: from_state(fields[name], value) for name, value in state.items()})


def write_state(path: Path, state: State) -> None:
    """Store state as one zip file: `state.json`, which refers to `.npy` files and blobs.

    Args:
        path: The file. An existing one is replaced only after the new one is complete.
        state: See `State`.

    Raises:
        TypeError: The state holds a value that could be stored only with pickle.
    """
    members: dict[str, bytes] = {}

    def refer(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            buffer = io.BytesIO()
            np.save(buffer, value, allow_pickle=False)
            value = Blob("npy", buffer.getvalue())
        if not isinstance(value, Blob):
            raise TypeError(
                f"State cannot hold {type(value).__name__}. Make the model's `state()` return "
                "only dicts, lists, text, numbers and NumPy arrays."
            )
        name = f"{len(members)}.{value.format}"
        members[name] = value.content
        return {"$file": name}

    index = json.dumps(state, default=refer)
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_INDEX, index)
        for name, content in members.items():
            archive.writestr(name, content)


def read_state(path: Path) -> State:
    """Read what `write_state` stored.

    Raises:
        StorageError: The file is missing, or its checksums show that it is damaged.
    """

    def resolve(entry: dict[str, Any]) -> Any:
        if set(entry) != {"$file"}:
            return entry
        content, ending = archive.read(entry["$file"]), entry["$file"].partition(".")[2]
        if ending == "npy":
            return np.load(io.BytesIO(content), allow_pickle=False)
        return Blob(ending, content)

    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read(_INDEX), object_hook=resolve)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise StorageError(
            f"{path} is missing or damaged ({error}). Train again with `fahsai train`."
        ) from None
