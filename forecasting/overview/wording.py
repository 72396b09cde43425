"""Numbers, times and commands, as the pages write them."""

import math
import shlex
from datetime import datetime, timedelta, tzinfo

from markupsafe import Markup, escape

from ..site import Site

MISSING = "\N{EN DASH}"


def number(value: float | None, like: float | None = None) -> str:
    """A value with the decimals that give it, or `like`, at least three significant digits.

    >>> [number(value) for value in (12345.6, 27.84, 0.01234, 0)]
    ['12,346', '27.8', '0.0123', '0']
    >>> number(0.000121, like=27.84)
    '0.0'
    """
    if value is None:
        return MISSING
    size = abs(like or value)
    decimals = min(max(2 - math.floor(math.log10(size)), 0), 6) if size else 0
    return f"{value:z,.{decimals}f}"


def percent(value: float | None, decimals: int = 1) -> str:
    return MISSING if value is None else f"{value:z,.{decimals}f}\N{NO-BREAK SPACE}%"


def age(span: timedelta) -> str:
    """How long ago something was, rounded down.

    >>> [age(timedelta(minutes=minutes)) for minutes in (-1, 7, 150, 5000)]
    ['just now', '7 min ago', '2 h ago', '3 days ago']
    """
    minutes = int(span.total_seconds() // 60)
    if minutes < 1:
        return "just now"
    if minutes < 120:
        return f"{minutes} min ago"
    return f"{minutes // 60} h ago" if minutes < 48 * 60 else f"{minutes // 1440:,} days ago"


def local_time(time: datetime, zone: tzinfo) -> str:
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M}"


def command(name: str, site: Site) -> str:
    """The command line that does a job for a site."""
    return f"fahsai {name} {shlex.quote(site.path.name)}"


def with_code(text: str) -> Markup:
    """A message as HTML, with what stands between backticks as code.

    >>> str(with_code("Run `a <b>`."))
    'Run <code>a &lt;b&gt;</code>.'
    """
    if text.count("`") % 2:
        return escape(text)
    code, parts = Markup("<code>{}</code>"), text.split("`")
    return Markup().join(code.format(part) if i % 2 else part for i, part in enumerate(parts))
