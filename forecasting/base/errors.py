"""Errors that a user can put right. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

from .secrets import remove_secrets


class FahsaiError(Exception):
    """Base of every error that is reported as a message rather than a traceback.

    Passwords and keys are removed from the message.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(remove_secrets(arg) if isinstance(arg, str) else arg for arg in args))


class SiteError(FahsaiError):
    """The site file, or an option given beside it, is wrong."""


class ReadError(FahsaiError):
    """A data file cannot be read, or could be read in more than one way."""


class DataError(FahsaiError):
    """The data was read but cannot support what was asked."""


class StorageError(FahsaiError):
    """Something kept in the workspace is absent, damaged or from a newer release."""


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return a sentence with the closest choice, or with all of them when none is close.

    >>> did_you_mean("lattitude", ["latitude", "name"])
    "Did you mean 'latitude'?"
    """
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    if close:
        return f"Did you mean {by_folded[close[0]]!r}?"
    names = list(by_folded.values())
    if not names:
        return "None is accepted here."
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def describe_failure(error: BaseException) -> str:
    """The message of a `FahsaiError`, or the type and first line of another, without secrets."""
    if isinstance(error, FahsaiError):
        return str(error)
    first_line = next(iter(remove_secrets(str(error)).splitlines()), "")
    return f"{type(error).__name__}: {first_line}"
