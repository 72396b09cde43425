"""`python -m fahsai` runs the `fahsai` command."""

from fahsai.cli.main import main

main()
