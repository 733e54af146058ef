"""`results.duckdb`, and the SQL that reads it."""

from .database import query, query_arrow, reading

__all__ = ["query", "query_arrow", "reading"]
