"""The runs that a project keeps, as Parquet."""

from .parquet import read_lake, write_lake

__all__ = ["read_lake", "write_lake"]
