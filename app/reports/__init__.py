"""The pages, workbooks and CSV files in `reports/`."""

from .files import write_reports

__all__ = ["write_reports"]
