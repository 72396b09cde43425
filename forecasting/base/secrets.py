"""Remove passwords and keys from text before it is shown or stored."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import quote, quote_plus, unquote

_HIDDEN = "***"
_SECRET_VARIABLE = re.compile(
    r"(?:^|_)(?:API_?KEY|ACCESS_KEY|TOKEN|SECRET|SECRET_KEY|AUTH_STRING)$|PASS(?:WORD|WD)$", re.I
)
# A password may hold "@" or "/" unescaped, so it lasts until the last "@". A user name without a
# password is often a token.
_CREDENTIALS = re.compile(r"(?<=://)(?:[^\s/:@]*:(?!\d+/|[/\\])(?:(?!://)\S)*|[^\s/?#'\"]+)(?=@)")
_WHOLE_URL_PASSWORD = re.compile(r"[\w+.-]+://[^/:]*:(?!\d+/|[/\\])(.+)@", re.S)
_PARAMETER = re.compile(
    r"((?:(?<![a-z])(?:api[_-]?key|token|secret|pwd)|passw(?:or)?d|(?<=[?&])(?:key|sig|signature))"
    r"=)(\{[^}]*\}|'[^']*'|[^\s&;'\")]+)",
    re.I,
)
_SHORTEST_SECRET = 4  # a shorter one would match parts of ordinary messages
_LONGEST_WORD = 12


def remove_secrets(text: str) -> str:
    """Replace passwords and keys in a message with `***`.

    It finds the user and password of a URL, parameters such as `apikey=` and `password=`, and
    the secrets in the environment: the values of variables such as `OPEN_METEO_API_KEY`, and the
    passwords of the URLs that any variable holds.

    >>> remove_secrets("No answer from https://ann:p@ss/1@example.org/v1?apikey=abc&days=2")
    'No answer from https://***@example.org/v1?apikey=***&days=2'
    """
    for secret in sorted(set(_secrets_in_environment()), key=len, reverse=True):
        if len(secret) < _SHORTEST_SECRET or secret not in text:
            continue
        if secret.isalnum() and len(secret) <= _LONGEST_WORD:  # "postgres" is in "postgresql"
            text = re.sub(rf"(?<![^\W_]){secret}(?![^\W_])", _HIDDEN, text)
        else:
            text = text.replace(secret, _HIDDEN)
    return _PARAMETER.sub(rf"\1{_HIDDEN}", _CREDENTIALS.sub(_HIDDEN, text))


@contextmanager
def errors_without_secrets() -> Iterator[None]:
    """Remove secrets from an error that is raised inside. It keeps its type where it can."""
    try:
        yield
    except Exception as error:
        if any(map(_holds_secret, _causes(error))):
            error.__cause__ = error.__context__ = None
        if _holds_secret(error):
            error.args = tuple(
                remove_secrets(str(arg)) if _holds_secret(arg) else arg for arg in error.args
            )
        if _holds_secret(error):  # it builds its message from other attributes
            raise RuntimeError(remove_secrets(f"{type(error).__name__}: {error}")) from None
        raise


def clean_record(record: logging.LogRecord) -> logging.LogRecord:
    """Remove secrets from a log record's message and traceback."""
    with suppress(TypeError, ValueError):  # `logging` reports a wrong format string itself
        if _holds_secret(message := record.getMessage()):
            record.msg, record.args = remove_secrets(message), ()
    error = record.exc_info[1] if isinstance(record.exc_info, tuple) else None
    if error and any(map(_holds_secret, [error, *_causes(error)])):
        traceback = logging.Formatter().formatException((type(error), error, error.__traceback__))
        record.msg, record.args = remove_secrets(f"{record.getMessage()}\n{traceback}"), ()
        record.exc_info = None
    return record


def _holds_secret(value: object) -> bool:
    return remove_secrets(str(value)) != str(value)


def _causes(error: BaseException) -> list[BaseException]:
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    return chain[1:]


def _secrets_in_environment() -> Iterator[str]:
    for name, value in list(os.environ.items()):
        secrets = []
        if _SECRET_VARIABLE.search(name):
            secrets += [value, value.partition(":")[2]]  # Prefect's is "user:password"
        if url := _WHOLE_URL_PASSWORD.match(value):
            # A library that splits the URL at the wrong place prints a part of the password.
            secrets += [url[1], *re.split(r"[@/?#]", url[1])]
        if "://" in value:
            secrets += [match[2] for match in _PARAMETER.finditer(value)]
        for secret in secrets:
            encoded = secret.encode(errors="replace")
            yield from (secret, unquote(secret), quote(encoded, safe=""), quote_plus(encoded))
