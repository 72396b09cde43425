# For editors. This folder is installed as `fahsai`, with package/__init__.py at its top.
__version__: str
