"""`python -m pigtrail.app` is the `pigtrail` command."""

from .cli.program import main

main()
