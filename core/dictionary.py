"""The data dictionary, as Markdown: python -m pigtrail.core.dictionary docs/reference/tables.md"""

import sys
from pathlib import Path

from .tables.results import ALL_TABLES
from .tables.schema import Table

_INTRODUCTION = """# Tables

These are the tables of `results.duckdb`, where the same words stand as SQL comments. The first six after `lines` are
also in the lake. Units are metric and stand in the column's name. Unknown is NULL.

No two rows of a table have the same key. A reference holds the key of a row in the table that it points to, or NULL.

The views `overdue` and `dig_status` answer for the day on which they are asked: see the [SQL guide](../guides/sql.md).

This page is generated from the declarations in `core/tables/`:
`python -m pigtrail.core.dictionary docs/reference/tables.md`.
"""


def data_dictionary() -> str:
    """Every table and column, with its type and meaning."""
    parts = [_INTRODUCTION]
    for table in ALL_TABLES:
        parts.append(
            f"## {table.name}\n\n{table.meaning}\n\n{_relations(table)}\n\n| Column | Type | Meaning |\n|---|---|---|"
        )
        parts += [
            f"| `{column.name}` | {column.sql_type}{' or NULL' if column.nullable else ''} | {column.comment} |"
            for column in table.columns
        ]
        parts.append("")
    return "\n".join(parts)


def _relations(table: Table) -> str:
    references = ", ".join(f"`{name}` → [{other}](#{other})" for name, other in table.references.items())
    return f"Key: {', '.join(f'`{name}`' for name in table.key)}." + (
        f" References: {references}." if references else ""
    )


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(data_dictionary(), encoding="utf-8", newline="\n")
