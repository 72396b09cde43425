"""The questions that `fahsai init` leaves in a draft, and the refusal of a file that has one."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import yaml

from ..base.errors import SiteError

FILL_IN = "FILL IN"

_QUESTION = re.compile(rf"#\s*{FILL_IN}:?\s*(.*)")
_ONLY_SOME_SITES_NEED = ("latitude", "longitude", "capacity")


@contextmanager
def refusing_unfilled(name: str, text: bytes) -> Iterator[None]:
    """Around the checking of a site file's valid YAML: refuse it where a key is still to fill in.

    Such a key has the value `FILL IN`, or no value and that comment. A key that only some sites
    need may stay empty, as long as the checking inside finds nothing wrong.
    """
    lines = text.decode(errors="replace").splitlines()
    unfilled = list(_unfilled(yaml.compose(text, yaml.SafeLoader), lines, set()))
    refusal = SiteError(
        "\n".join(
            f"{name}, line {line}: {key} is still marked {FILL_IN}{question}. Write its value."
            for line, key, question in unfilled
        )
    )
    if any(key not in _ONLY_SOME_SITES_NEED for _, key, _ in unfilled):
        raise refusal
    try:
        yield
    except SiteError:
        if unfilled:
            raise refusal from None
        raise


def _unfilled(
    node: yaml.Node, lines: list[str], seen: set[int], key: yaml.Node | None = None
) -> Iterator[tuple[int, str, str]]:
    """The line number, key and question of each."""
    if id(node) in seen:  # an alias
        return
    seen.add(id(node))
    if isinstance(node, yaml.MappingNode):
        for inner_key, value in node.value:
            yield from _unfilled(value, lines, seen, inner_key)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _unfilled(item, lines, seen, key)
    elif key:
        line = node.start_mark.line
        question = _QUESTION.search("".join(lines[line : line + 1]))
        if node.value == FILL_IN or (question and not node.value):
            yield line + 1, key.value, f" ({question[1].rstrip('. ')})" if question else ""
