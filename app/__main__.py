"""`python -m pigtrail.app` is the `pigtrail` command."""

from .cli import main

main()
