"""Fahsai: scored, scheduled forecasts for solar plants and electricity demand.

`features` and `compare` take a DataFrame and start no server. The flows in `fahsai.flows` also
store, track and schedule. See docs/python.md.
"""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING

__version__ = _version("fahsai")
__all__ = ["ComparisonResult", "FahsaiError", "compare", "features"]

if TYPE_CHECKING:
    from fahsai.notebook import ComparisonResult, FahsaiError, compare, features
else:

    def __getattr__(name: str) -> object:
        """Import them when they are first used, so that commands start without pandas."""
        if name not in __all__:
            raise AttributeError(f"module 'fahsai' has no attribute {name!r}")
        from fahsai import notebook

        return getattr(notebook, name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
