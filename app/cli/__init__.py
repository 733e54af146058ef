"""The command line. Each command imports what it needs, so that `--help` is quick."""

from .program import app, main

__all__ = ["app", "main"]
