"""The questions that `fahsai init` leaves in a draft, and the refusal of a file that has one."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import yaml

from ..base.errors import SiteError

FILL_IN = "FILL IN"

_QUESTION = re.compile(rf"#\s*{FILL_IN}:?\s*(.*)")
_ONLY_SOME_SITES_NEED = ("latitude", "longitude", "capacity")


@dataclass(frozen=True)
class Unfilled:
    """A key with the value `FILL IN`, or with no value and that comment."""

    line: int
    key: str
    question: str


def unfilled_keys(text: bytes) -> list[Unfilled]:
    """The keys that are still to fill in, in valid YAML."""
    lines = text.decode(errors="replace").splitlines()
    root = yaml.compose(text, yaml.SafeLoader)
    return list(_unfilled(root, lines, set())) if root else []


@contextmanager
def refusing_unfilled(name: str, text: bytes) -> Iterator[None]:
    """Around the checking of a site file: refuse it where a key is still to fill in.

    A key that only some sites need may stay empty, as long as the checking finds nothing wrong.
    """
    unfilled = unfilled_keys(text)
    lines = (
        f"{name}, line {one.line}: {one.key} is still marked {FILL_IN}. Write its value"
        + (f": {one.question}" if one.question else ".")
        for one in unfilled
    )
    refusal = SiteError("\n".join(lines))
    if any(one.key not in _ONLY_SOME_SITES_NEED for one in unfilled):
        raise refusal
    try:
        yield
    except SiteError:
        if unfilled:
            raise refusal from None
        raise


def _unfilled(
    node: yaml.Node, lines: list[str], seen: set[int], key: yaml.Node | None = None
) -> Iterator[Unfilled]:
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
            yield Unfilled(line + 1, key.value, question[1] if question else "")
