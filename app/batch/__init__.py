"""The nightly batch: what has changed, the work on each line, and the record of it."""

from .nightly import Batch, run_project

__all__ = ["Batch", "run_project"]
