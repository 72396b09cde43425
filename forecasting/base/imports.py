"""Find what a site file names by its import path."""

import re
from pkgutil import resolve_name
from typing import Any

from .errors import SiteError, describe_failure

_PATH = re.compile(r"\w+(\.\w+)*[.:]\w+(\.\w+)*")


def is_import_path(text: str) -> bool:
    """Whether a text has the form `package.module.Name` or `package.module:Name`."""
    return bool(_PATH.fullmatch(text))


def imported(path: str) -> Any:
    """The object at an import path. Importing runs its module's code."""
    try:
        return resolve_name(path)
    except Exception as error:
        raise SiteError(
            f"{path} cannot be imported ({describe_failure(error)}). Check its spelling, and "
            "install its package beside Fahsai or put its folder on PYTHONPATH."
        ) from None
