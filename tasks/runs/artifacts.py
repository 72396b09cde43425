"""What a run shows on its page in the Prefect UI."""

import hashlib
import re
from collections.abc import Sequence
from html import escape

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from ...forecasting.base.errors import with_parameter_names
from ...forecasting.base.secrets import remove_secrets
from ...forecasting.html.page import Table
from ...forecasting.site import Site

_MARKUP = re.compile(r"[\\`*_\[\]|#!~]")


def plain(text: object) -> str:
    """Text that Markdown and HTML leave alone. Prefect's older UI does not read `&#95;`."""
    return _MARKUP.sub(r"\\\g<0>", escape(" ".join(str(text).split()), quote=False))


def markdown_table(frame: pd.DataFrame) -> str:
    table = Table(frame)
    lines = [
        [plain(name) for name in frame.columns],
        ["---:" if numeric else "---" for numeric in table.numeric],
        *([plain(cell) for cell in row] for row in table.rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(
    site: Site,
    topic: str,
    lines: Sequence[str],
    table: pd.DataFrame | None = None,
    mlflow_url: str | None = None,
) -> None:
    """Attach paragraphs, a link and a table to the run, under the key `SITE-TOPIC`."""
    key, markdown = page(site, topic, lines, table, mlflow_url)
    create_markdown_artifact(markdown, key=key, description=topic)


def page(
    site: Site,
    topic: str,
    lines: Sequence[str],
    table: pd.DataFrame | None = None,
    mlflow_url: str | None = None,
    comparison_url: str | None = None,
) -> tuple[str, str]:
    """The key `SITE-TOPIC`, and Markdown with paragraphs, links and a table."""
    parts = [f"## {plain(site.name)}: {topic}"]
    parts += [plain(with_parameter_names(remove_secrets(line))) for line in lines]
    if mlflow_url:
        parts.append(f"[Open in MLflow]({mlflow_url})")
    if comparison_url:
        parts.append(f"[Compare the models in MLflow]({comparison_url})")
    if table is not None and len(table):
        parts.append(markdown_table(table))
    slug = re.sub(r"[^a-z0-9]+", "-", site.name.lower()).strip("-")
    if slug != site.name:  # keys allow only these characters, and two names must not share one
        slug = f"{slug}-{hashlib.sha256(site.name.encode()).hexdigest()[:6]}".strip("-")
    return f"{slug}-{topic}", "\n\n".join(parts)
