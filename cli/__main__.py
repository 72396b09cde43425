"""`python -m fahsai.cli`"""

from .main import main

main()
