"""The measurements behind the manual's figures.

Run one from the repository's root, as in `python -m benchmarks.solar.field DATA energy`. DATA is
the folder of public data sets that docs/benchmarks.md describes.
"""

import sys
from pathlib import Path

# The benchmarks share the tests' made-up sites and local servers.
sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
