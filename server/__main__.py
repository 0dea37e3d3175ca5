"""`python -m hertzfall.server` is the `hertzfall` command."""

from .cli import main

main()
