"""Errors that a user can put right. Each message names the cause and the remedy."""

import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

from .secrets import remove_secrets

P = ParamSpec("P")
R = TypeVar("R")

# Messages name a command's options. These are the flows' parameters for them.
_OPTIONS = "apply at coverage dask forecasts live model models out since test-from until workspace"
_FILE_OPTIONS = "column date-order days-ahead decimal encoding label resolution sheet timezone unit"
_PARAMETERS = {
    **{name: name.replace("-", "_") for name in _OPTIONS.split()},
    **{name: f"file_options.{name.replace('-', '_')}" for name in _FILE_OPTIONS.split()},
    **{f"no-{name}": f"{name}=False" for name in ("promote", "refit", "retrain")},
}
# An option in backticks with its value; anything else in backticks or quotes; a bare option.
_OPTION = re.compile(
    r"`--(?P<quoted>[a-z-]+)(?P<value>[^`]*)`|`[^`]*`|(?<!\w)'[^']*'"
    r"|(?<![^\s(])--(?P<bare>[a-z-]+)(?![\w/-]|\.\w)(?: (?:FILE|DATE)\b)?"
)
_in_terminal = False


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


def with_parameter_names(text: str) -> str:
    """A message for a reader in Prefect or Python. A whole command in it is left as it is.

    >>> with_parameter_names("Give a later --test-from DATE, or run `fahsai train a --models b`.")
    'Give a later `test_from`, or run `fahsai train a --models b`.'
    """

    def renamed(match: re.Match[str]) -> str:
        parameter = _PARAMETERS.get(match["quoted"] or match["bare"])
        return f"`{parameter}`{match['value'] or ''}" if parameter else match[0]

    return _OPTION.sub(renamed, text)


def keep_option_names() -> None:
    """Declare that this process is a command, whose user knows options and not parameters."""
    global _in_terminal
    _in_terminal = True


def naming_parameters(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function's errors name parameters in place of options, unless a command called it."""

    @wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        except FahsaiError as error:
            error.args = (for_caller(str(error)),)
            raise

    return run


def for_caller(text: str) -> str:
    """A message with options for a command's user, and with parameters for anyone else."""
    return text if _in_terminal else with_parameter_names(text)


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
