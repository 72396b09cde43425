"""Any name or value, in a form that MLflow accepts."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

PARAM_LENGTH, TAG_LENGTH = 6000, 8000
_NAME_LENGTH = 250


def safe_name(name: object) -> str:
    """A name that MLflow would refuse gets a hash at its end, so that two never become one.

    >>> safe_name("features.lags"), safe_name("weights[0]")
    ('features.lags', 'weights_0_-4c1d24')
    """
    safe = re.sub(r"[^\w. -]|^\.|^$", "_", text := str(name))
    if safe == text and len(text) <= _NAME_LENGTH:
        return text
    return f"{safe[: _NAME_LENGTH - 7]}-{hashlib.sha256(ascii(text).encode()).hexdigest()[:6]}"


def safe_texts(values: Mapping[Any, Any], length: int) -> dict[str, str]:
    """Parameters or tags as text of at most some length. Nested mappings get names with dots.

    >>> safe_texts({"features": {"lags": 2}, "layers": [[8, 8], [4]]}, 10)
    {'features.lags': '2', 'layers': '[[8, 8]...'}
    """
    texts: dict[str, str] = {}
    for name, value in values.items():
        if isinstance(value, Mapping) and value:
            texts |= safe_texts({f"{name}.{key}": inner for key, inner in value.items()}, length)
        else:
            text = str(value).replace("\0", " ").encode(errors="replace").decode()
            texts[safe_name(name)] = text if len(text) <= length else f"{text[: length - 3]}..."
    return texts
