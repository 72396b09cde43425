"""Run mlforecast, the peer of the solar and load benchmarks, in an environment of its own."""

import os
import subprocess
import sys
from pathlib import Path

MLFORECAST_PEER = Path(__file__).with_name("mlforecast_peer.py")
PEER_PACKAGES = ("mlforecast==1.1.0", "lightgbm==4.7.0", "pyarrow")


def peer_python(folder: Path) -> Path:
    """Create mlforecast's environment, which needs an older pandas than ours."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, folder], check=True)
    subprocess.run(["uv", "pip", "install", "-q", "--python", python, *PEER_PACKAGES], check=True)
    return python
