"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    """An option whose help text states its own default."""
    return typer.Option(metavar=metavar, help=text, show_default=False)


SiteArgument = Annotated[
    Path, typer.Argument(metavar="SITE", help="A site file.", show_default=False)
]
SitesArgument = Annotated[
    list[Path], typer.Argument(metavar="SITE...", help="Site files.", show_default=False)
]
WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The folder that holds Fahsai's state; ./fahsai-workspace by default.",
        envvar="FAHSAI_WORKSPACE",
        show_default=False,
    ),
]
AtOption = Annotated[
    str | None,
    option("TIME", "ISO 8601 (local without an offset) or 'now'; the end of the data by default."),
]


def split_names(text: str | None) -> list[str]:
    """The names in an option such as `--models a,b`."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]
