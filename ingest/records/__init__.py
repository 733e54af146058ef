"""What users enter beside the exports."""

from .project import ProjectRecords, read_records

__all__ = ["ProjectRecords", "read_records"]
