"""`python -m fahsai` runs the `fahsai` command."""

from .cli.main import main

main()
