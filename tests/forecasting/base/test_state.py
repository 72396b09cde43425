import io
import zipfile

import numpy as np
import pytest

from fahsai.forecasting.base.errors import StorageError
from fahsai.forecasting.base.files import replacing
from fahsai.forecasting.base.state import Blob, read_state, write_state


def test_state_comes_back_bit_for_bit(tmp_path):
    array = np.random.default_rng(0).normal(size=(3, 2))
    write_state(
        tmp_path / "s", {"a": [array, {"b": Blob("ubj", b"\0x")}], "n": np.int64(3), "f": 0.1 + 0.2}
    )
    state = read_state(tmp_path / "s")
    assert state["a"][0].tobytes() == array.tobytes()
    assert (state["a"][1], state["n"], state["f"]) == ({"b": Blob("ubj", b"\0x")}, 3, 0.1 + 0.2)


def test_a_pickled_array_is_refused(tmp_path):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}], dtype=object))
    with zipfile.ZipFile(tmp_path / "s", "w") as archive:
        archive.writestr("state.json", '{"a": {"$file": "0.npy"}}')
        archive.writestr("0.npy", buffer.getvalue())
    with pytest.raises(StorageError, match="damaged"):
        read_state(tmp_path / "s")


def test_a_flipped_byte_is_noticed(tmp_path):
    write_state(tmp_path / "s", {"a": np.random.default_rng(0).normal(size=1000)})
    content = bytearray((tmp_path / "s").read_bytes())
    content[len(content) // 2] ^= 1
    (tmp_path / "s").write_bytes(content)
    with pytest.raises(StorageError, match="damaged"):
        read_state(tmp_path / "s")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "f") as temporary:
        temporary.write_text("half")
        raise OSError("full")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("f", "old")]
