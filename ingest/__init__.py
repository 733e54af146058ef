"""Vendor export → validated Parquet."""

from .combine import combine_runs
from .export import Inspection, Intake, read_export
from .inbox import read_inbox
from .lake.parquet import read_lake, write_lake
from .records.failures import read_failure_records
from .records.project import read_records

__all__ = [
    "Inspection",
    "Intake",
    "combine_runs",
    "read_export",
    "read_failure_records",
    "read_inbox",
    "read_lake",
    "read_records",
    "write_lake",
]
