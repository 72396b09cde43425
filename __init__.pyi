# For editors. This folder is installed as `fahsai`, with package/__init__.py at its top.
from .package.notebook import ComparisonResult, FahsaiError, compare, features

__version__: str
__all__ = ["ComparisonResult", "FahsaiError", "compare", "features"]
