"""The lines of a draft: a value with the reason for it, or a question."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from ...site.unfilled import FILL_IN

GUESS = "GUESS"


@dataclass(frozen=True)
class Question:
    """What the files cannot settle. Without `choices`, the answer is free text."""

    key: str
    text: str
    choices: Sequence[str] = ()


Ask = Callable[[Question], str | None]  # None leaves the question in the draft


@dataclass(frozen=True)
class Entry:
    """One key of a site file. The value is None while it is still to fill in."""

    key: str
    value: Any
    comment: str = ""

    def __str__(self) -> str:
        line = f"{self.key}:" if self.value is None else f"{self.key}: {as_yaml(self.value)}"
        return f"{line}  {comment(self.comment)}" if self.comment else line


def guessed(key: str, value: Any, reason: str = "") -> Entry:
    """A value that the user should check."""
    return Entry(key, value, f"{GUESS}: {reason}" if reason else GUESS)


def unanswered(question: Question) -> Entry:
    """An empty key, with the question and its candidates."""
    choices = f" Candidates: {' | '.join(question.choices)}" if question.choices else ""
    return Entry(question.key, None, f"{FILL_IN}: {question.text}{choices}")


def asked(question: Question, ask: Ask) -> Entry:
    """The user's answer, or else the question."""
    answer = ask(question)
    return unanswered(question) if answer is None else Entry(question.key, answer)


def as_yaml(value: Any) -> str:
    """A value on one line. YAML's writer quotes whatever in a name could mean something else."""
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=10**9)
    if len(text.strip().splitlines()) > 1:
        text = yaml.safe_dump([value], default_flow_style=True, default_style='"', width=10**9)
    return text.strip()[1:-1]


def comment(text: str) -> str:
    """Text as a comment of one line."""
    return "# " + "".join(c if c.isprintable() else " " for c in text)
