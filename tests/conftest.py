import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets that docs/benchmarks.md describes."""
    if not os.environ.get("FAHSAI_DATA"):
        pytest.skip("FAHSAI_DATA is not set")
    return Path(os.environ["FAHSAI_DATA"]).absolute()
